//! Where an image's bytes come from.

mod host_files;
#[cfg(feature = "http")]
pub(crate) mod http;
mod resource_fork;
mod spool;

use std::fs::File;
use std::io::{Read, Seek};
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub(crate) use host_files::HostFiles;
pub(crate) use resource_fork::places_searched;
use udif_core::support::Context;
use udif_core::{Disk, Error, ErrorKind, FileDisk, Result};

use crate::{Encryption, OpenOptions};

/// The bytes of one file, and what has been taken off round them so far.
#[derive(Clone)]
pub(crate) struct Source {
    pub(crate) disk: Arc<dyn Disk>,
    pub(crate) name: String,
    pub(crate) origin: Origin,
    /// Bytes in the file, wrappers included.
    pub(crate) file_size: u64,
    /// The one that came in a wrapper.
    pub(crate) resource_fork: Option<Arc<dyn Disk>>,
    pub(crate) wrappers: Vec<&'static str>,
    pub(crate) encryption: Option<Encryption>,
    /// Shared with every companion of this file.
    pub(crate) host_files: HostFiles,
}

/// Where a file's companions are to be looked for.
#[derive(Clone)]
pub(crate) enum Origin {
    Path(PathBuf),
    #[cfg(feature = "http")]
    Url(String),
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
        Ok(Self::new(spool::spool(stream, name, options)?, name))
    }

    /// The file whose name `rename` makes from this one's.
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
                http::open(
                    &format!("{folder}/{}{query}", rename(Path::new(name)).display()),
                    options,
                )
            }
            Origin::Nowhere => {
                let _ = options;
                Err(Error::invalid_input(
                    "it is one of several files, so it must be opened by its name",
                ))
            }
        }
    }
}

/// Opens a file that an image, and not the user, led to. A pipe there would block for ever.
pub(crate) fn open_regular(path: &Path) -> Result<FileDisk> {
    if !path.metadata().in_path(path)?.is_file() {
        return Err(
            Error::new(ErrorKind::NotFound, "it is not a regular file").in_file(path.display())
        );
    }
    FileDisk::new(File::open(path).in_path(path)?, path.display().to_string())
}
