//! One input file, whether it is on the host, on a server or in memory.

use std::fs::File;
use std::io::{Read, Seek};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use udif_core::support::Context;
use udif_core::{Disk, DiskReader, Error, ErrorKind, FileDisk, Format, Result, Slice};

use super::host_files::HostFiles;
#[cfg(feature = "http")]
use super::http;
use super::spool::{spool, spool_in_parallel};
use crate::info::{Encryption, Info};
use crate::options::OpenOptions;

/// The bytes of one file, inside whichever wrappers have been removed so far.
#[derive(Clone)]
pub(crate) struct Source {
    pub(crate) disk: Arc<dyn Disk>,
    pub(crate) name: String,
    pub(super) origin: Origin,
    /// Bytes in the file, wrappers included.
    pub(crate) file_size: u64,
    /// The resource fork that a wrapper carried.
    pub(crate) resource_fork: Option<Arc<dyn Disk>>,
    /// The names of the wrappers that were removed, outermost first.
    pub(crate) wrappers: Vec<&'static str>,
    pub(crate) encryption: Option<Encryption>,
    /// Shared with every companion of this file.
    pub(crate) host_files: HostFiles,
    /// The file on a server, for as long as `disk` reads straight from it.
    #[cfg(feature = "http")]
    remote: Option<Arc<http::RemoteFile>>,
}

#[cfg(feature = "archives")]
pub(crate) type OpenMember = Arc<dyn Fn(&Path) -> Result<Source> + Send + Sync>;

/// Where to look for a file's companions, such as other segments.
#[derive(Clone)]
pub(super) enum Origin {
    Path(PathBuf),
    #[cfg(feature = "http")]
    Url(String),
    /// A file of an archive. The function opens the archive's file at a path.
    #[cfg(feature = "archives")]
    Archive(PathBuf, OpenMember),
    Nowhere,
}

impl Source {
    pub(crate) fn new(disk: Arc<dyn Disk>, name: &str) -> Self {
        let (name, file_size) = (name.into(), disk.size());
        Self {
            disk,
            name,
            origin: Origin::Nowhere,
            file_size,
            resource_fork: None,
            wrappers: Vec::new(),
            encryption: None,
            host_files: HostFiles::default(),
            #[cfg(feature = "http")]
            remote: None,
        }
    }

    pub(crate) fn from_path(path: &Path, options: &OpenOptions) -> Result<Self> {
        let name = path.display().to_string();
        let mut file = File::open(path).in_file(&name)?;
        let source = if file.stream_position().is_ok() {
            let disk = Arc::new(FileDisk::new(file, &name)?);
            Self { origin: Origin::Path(path.into()), ..Self::new(disk, &name) }
        } else {
            Self::from_stream(&mut file, &name, options)?
        };
        source.host_files.add(path);
        Ok(source)
    }

    pub(crate) fn from_stream(
        stream: &mut dyn Read,
        name: &str,
        options: &OpenOptions,
    ) -> Result<Self> {
        Ok(Self::new(spool(stream, name, options)?, name))
    }

    #[cfg(feature = "http")]
    pub(crate) fn from_url(url: &str, options: &OpenOptions) -> Result<Self> {
        let name = http::without_secrets(url);
        let http::Opened { disk, remote } = http::open(url, options).in_file(&name)?;
        Ok(Self { origin: Origin::Url(url.into()), remote, ..Self::new(disk, &name) })
    }

    /// The file that was inside this one.
    pub(crate) fn with_content(&self, disk: Arc<dyn Disk>) -> Self {
        Self {
            disk,
            #[cfg(feature = "http")]
            remote: None,
            ..self.clone()
        }
    }

    /// The file that was inside a wrapper which can carry a resource fork as well.
    pub(crate) fn with_forks(
        &self,
        wrapper: &'static str,
        data_fork: Arc<dyn Disk>,
        resource_fork: Option<Arc<dyn Disk>>,
    ) -> Self {
        let mut inner = self.with_content(data_fork);
        inner.resource_fork = resource_fork.filter(|fork| fork.size() > 0);
        inner.wrappers.push(wrapper);
        inner
    }

    /// Makes this the file at `path` in an archive, whose other files `open` gives.
    #[cfg(feature = "archives")]
    pub(crate) fn in_archive(self, path: &str, open: OpenMember) -> Self {
        Self { origin: Origin::Archive(path.into(), open), ..self }
    }

    /// The file's own name, or its path in the archive that holds it.
    #[cfg(all(feature = "archives", feature = "check"))]
    pub(crate) fn file_name(&self) -> String {
        match &self.origin {
            Origin::Archive(path, _) => path.to_string_lossy().into(),
            _ => Path::new(&self.name).file_name().unwrap_or_default().to_string_lossy().into(),
        }
    }

    /// Copies `stream`, which comes out of this source, to a temporary file.
    pub(crate) fn spool(
        &self,
        stream: &mut dyn Read,
        options: &OpenOptions,
    ) -> Result<Arc<dyn Disk>> {
        spool_in_parallel(stream, &self.name, &self.options_for_copies(options))
    }

    /// `options`, changed so that what was encrypted never lies in a temporary file as plain text.
    pub(crate) fn options_for_copies(&self, options: &OpenOptions) -> OpenOptions {
        #[cfg(feature = "encryption")]
        if self.encryption.is_some() {
            return options.clone().encrypt_temporary_copy(true);
        }
        options.clone()
    }

    /// The facts about an image of this format that the file and its wrappers give.
    pub(crate) fn info(&self, format: Format) -> Info {
        Info {
            file_size: self.file_size,
            wrappers: self.wrappers.clone(),
            encryption: self.encryption,
            ..Info::new(format)
        }
    }

    /// Whether the file is read from a server, where each scattered read costs a request.
    pub(crate) fn is_remote(&self) -> bool {
        #[cfg(feature = "http")]
        if let Origin::Url(_) = self.origin {
            return self.remote.is_some() || self.wrappers.is_empty();
        }
        false
    }

    /// Reads `range` from start to end. From a server, that takes one request.
    pub(crate) fn reader(&self, range: Range<u64>) -> Box<dyn Read + '_> {
        #[cfg(feature = "http")]
        if let Some(remote) = &self.remote {
            return Box::new(remote.download(range));
        }
        Box::new(DiskReader::new(Slice::new(&self.disk, range)))
    }

    /// Opens the file whose name `rename` makes from this one's.
    #[cfg_attr(not(feature = "http"), expect(unused_variables))]
    pub(crate) fn companion(
        &self,
        rename: impl Fn(&Path) -> PathBuf,
        options: &OpenOptions,
    ) -> Result<Self> {
        match &self.origin {
            Origin::Path(path) => {
                let path = rename(path);
                let file = Self::new(Arc::new(open_regular(&path)?), &path.display().to_string());
                self.host_files.add(&path);
                Ok(Self { origin: Origin::Path(path), host_files: self.host_files.clone(), ..file })
            }
            #[cfg(feature = "http")]
            Origin::Url(url) => {
                let (address, query) = url.split_at(url.find(['?', '#']).unwrap_or(url.len()));
                let (folder, name) = address.rsplit_once('/').unwrap_or(("", address));
                let name = rename(Path::new(name));
                Self::from_url(&format!("{folder}/{}{query}", name.display()), options)
            }
            #[cfg(feature = "archives")]
            Origin::Archive(path, open) => open(&rename(path)),
            Origin::Nowhere => Err(Error::invalid_input(
                "it is one of several files, so it must be opened by its name",
            )),
        }
    }
}

/// Opens a file that an image led to, and the user did not name. It must be a regular file,
/// because opening a pipe could block for ever.
pub(crate) fn open_regular(path: &Path) -> Result<FileDisk> {
    if !path.metadata().in_path(path)?.is_file() {
        return Err(
            Error::new(ErrorKind::NotFound, "it is not a regular file").in_file(path.display())
        );
    }
    FileDisk::new(File::open(path).in_path(path)?, path.display().to_string())
}
