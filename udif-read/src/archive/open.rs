//! Telling archives from images by their content, and opening either.

use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use udif_core::formats::finder::STORE_FILE;
use udif_core::support::{Context, read_padded};
use udif_core::{Disk, DiskReader, EntryKind, Error, ErrorKind, Limit, Result, SECTOR_SIZE, Tree};

use super::builder::TreeBuilder;
use super::handle::Archive;
use super::read_ahead::spool_in_parallel;
use super::{tar, zip};
use crate::image::Image;
use crate::options::OpenOptions;
use crate::source::{Source, open_regular};
use crate::wrapper::compression::Compression;

/// How much of a compressed tar archive [`Archive::peek`] decompresses.
const PEEK_LEN: u64 = 4 << 20;

/// What [`OpenOptions::open_any`] found.
#[derive(Clone, Debug)]
pub enum ImageOrArchive {
    /// A disk image or a raw disk, which may have come packed in gzip, bzip2, xz or zip.
    Image(Image),
    /// A zip or tar archive of files.
    Archive(Archive),
}

impl OpenOptions {
    /// Like [`open`](Self::open), but also opens zip and tar archives.
    ///
    /// A zip archive that holds nothing but one image or one other archive, as artifact stores make
    /// them, stands for what it holds.
    pub fn open_any(&self, path: impl AsRef<Path>) -> Result<ImageOrArchive> {
        let path = path.as_ref();
        if path.is_dir() {
            return self.open(path).map(ImageOrArchive::Image);
        }
        open(Source::from_path(path, self)?, self)
    }

    /// Like [`open_url`](Self::open_url), but also opens zip and tar archives.
    #[cfg(feature = "http")]
    pub fn open_any_url(&self, url: &str) -> Result<ImageOrArchive> {
        open(Source::from_url(url, self)?, self)
    }

    /// Like [`open_disk`](Self::open_disk), but also opens zip and tar archives.
    pub fn open_any_disk(&self, disk: impl Disk + 'static, name: &str) -> Result<ImageOrArchive> {
        open(Source::new(Arc::new(disk), name), self)
    }

    /// Like [`open_stream`](Self::open_stream), but also opens zip and tar archives.
    pub fn open_any_stream(&self, mut stream: impl Read, name: &str) -> Result<ImageOrArchive> {
        open(Source::from_stream(&mut stream, name, self)?, self)
    }
}

impl Archive {
    /// Opens the archive at `path` with the default [`OpenOptions`], whatever it holds.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let options = OpenOptions::new();
        let source = Source::from_path(path.as_ref(), &options)?;
        let open = || match Kind::of(&source.disk, &options)? {
            Some(Kind::Zip) => open_zip(&source, &options),
            Some(Kind::Tar(compression)) => open_tar(&source, compression, &options),
            None => Err(Error::unsupported("it is not a zip or tar archive")),
        };
        open().in_file(&source.name)
    }

    /// A quick look at a regular file: `None` unless it is an archive, and otherwise the unchecked
    /// paths of its members. Of a compressed or damaged archive, those are only the first few.
    pub fn peek(path: impl AsRef<Path>) -> Option<Vec<String>> {
        let options = OpenOptions::new();
        let file: Arc<dyn Disk> = Arc::new(open_regular(path.as_ref()).ok()?);
        Some(match Kind::of(&file, &options).ok()?? {
            Kind::Zip => zip::paths(&file).unwrap_or_default(),
            Kind::Tar(None) => tar::paths(file, &options.limits),
            Kind::Tar(Some(compression)) => {
                let head = decoded_head(&file, compression, PEEK_LEN, &options).ok()?;
                tar::paths(Arc::new(head), &options.limits)
            }
        })
    }
}

#[derive(Clone, Copy)]
enum Kind {
    Zip,
    Tar(Option<Compression>),
}

impl Kind {
    fn of(file: &Arc<dyn Disk>, options: &OpenOptions) -> Result<Option<Self>> {
        // A UDIF image starts with its disk's first bytes, which may be anything.
        if read_padded::<[u8; 4]>(file, file.size().saturating_sub(SECTOR_SIZE))? == *b"koly" {
            return Ok(None);
        }
        let head: [u8; tar::BLOCK_LEN] = read_padded(file, 0)?;
        if tar::is_header(&head) {
            return Ok(Some(Self::Tar(None)));
        }
        if zip::is_start(&head) {
            return Ok(Some(Self::Zip));
        }
        let Some(compression) = Compression::detect(file)? else { return Ok(None) };
        let head = decoded_head(file, compression, tar::BLOCK_LEN as u64, options)?;
        Ok(tar::is_header(&head).then_some(Self::Tar(Some(compression))))
    }
}

/// The first `len` bytes that `file` decompresses to, or those before any damage.
fn decoded_head(
    file: &dyn Disk,
    compression: Compression,
    len: u64,
    options: &OpenOptions,
) -> Result<Vec<u8>> {
    let mut head = Vec::new();
    let decoder = compression.decoder(DiskReader::new(file), &options.limits)?;
    match decoder.take(len).read_to_end(&mut head).map_err(Error::from) {
        Err(error) if error.kind() != ErrorKind::Damaged => Err(error),
        _ => Ok(head),
    }
}

fn open(source: Source, options: &OpenOptions) -> Result<ImageOrArchive> {
    let name = source.name.clone();
    open_nested(source, options, 0).in_file(name)
}

/// `depth` counts the zip archives around `source`.
fn open_nested(source: Source, options: &OpenOptions, depth: u64) -> Result<ImageOrArchive> {
    options.limits.check(Limit::ContainerDepth, depth)?;
    let kind = if options.assume_raw { None } else { Kind::of(&source.disk, options)? };
    let archive = match kind {
        None => return Image::from_source(source, options).map(ImageOrArchive::Image),
        Some(Kind::Tar(compression)) => {
            return open_tar(&source, compression, options).map(ImageOrArchive::Archive);
        }
        Some(Kind::Zip) => open_zip(&source, options)?,
    };
    let Some((name, file)) = only_file(&archive)? else {
        return Ok(ImageOrArchive::Archive(archive));
    };
    let is_inner_archive = match Kind::of(&file, options)? {
        Some(Kind::Tar(_)) => true,
        // Many documents are zip archives inside, and those stay as they are.
        Some(Kind::Zip) => name.to_lowercase().ends_with(".zip"),
        None => match Image::from_source(source.clone(), &quiet(options)) {
            Ok(image) if !image.is_recognised()? => false,
            Ok(image) => return Ok(ImageOrArchive::Image(image)),
            Err(error) if error.kind() == ErrorKind::Unsupported => false,
            Err(error) => return Err(error),
        },
    };
    if !is_inner_archive {
        return Ok(ImageOrArchive::Archive(archive));
    }
    let copy = spool_in_parallel(&mut DiskReader::new(&file), &source.name, options)?;
    file.check(0..file.size(), &options.monitor)?;
    open_nested(source.with_content(copy), options, depth + 1)
}

/// The name and content of the archive's one item, if that is a file.
fn only_file(archive: &Archive) -> Result<Option<(String, Arc<dyn Disk>)>> {
    let mut items = archive.list(&archive.root()?)?;
    items.retain(|item| item.name != STORE_FILE);
    match &items[..] {
        [only] if only.kind == EntryKind::File => {
            Ok(Some((only.name.clone(), archive.open(only)?)))
        }
        _ => Ok(None),
    }
}

/// `options` without warnings, for trying a file that may well be no image.
fn quiet(options: &OpenOptions) -> OpenOptions {
    options.clone().monitor(options.monitor.clone().on_warning(|_| {}))
}

fn open_zip(source: &Source, options: &OpenOptions) -> Result<Archive> {
    // Reading each member from a server would take a request or two.
    let file = if source.is_remote() {
        spool_in_parallel(&mut source.reader(0..source.disk.size()), &source.name, options)?
    } else {
        Arc::clone(&source.disk)
    };
    let mut builder = TreeBuilder::new(options.limits);
    let members = zip::read(file, &source.name, &mut builder, options)?;
    Archive::new(source, builder, members, options)
}

fn open_tar(
    source: &Source,
    compression: Option<Compression>,
    options: &OpenOptions,
) -> Result<Archive> {
    let mut stored = source.reader(0..source.disk.size());
    // The volume is planned from every header before any file is read, so a stream is not enough.
    let file = match compression {
        Some(compression) => {
            let mut decoder = compression.decoder(stored, &options.limits)?;
            spool_in_parallel(&mut decoder, &source.name, options)?
        }
        None if source.is_remote() => spool_in_parallel(&mut stored, &source.name, options)?,
        None => Arc::clone(&source.disk),
    };
    let mut builder = TreeBuilder::new(options.limits);
    tar::read(file, &source.name, &mut builder, options)?;
    Archive::new(source, builder, Vec::new(), options)
}
