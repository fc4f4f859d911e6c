//! Where an image's bytes go.

#[cfg_attr(not(feature = "encryption"), path = "no_encryption.rs")]
mod encryption;
mod sink;
mod staged_file;
mod staged_folder;

use std::fs::{self, File};
use std::io::{Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

pub(crate) use encryption::Keys;
pub(crate) use sink::{Sink, StreamSink};
pub(crate) use staged_file::StagedFile;
pub(crate) use staged_folder::StagedFolder;
use udif_core::support::Context;
use udif_core::{Error, ErrorKind, Result};

use crate::platform;

/// Temporary names start with this, and never bear the output's name.
const TEMPORARY_PREFIX: &str = ".udif-";

/// An output path that has been checked.
#[derive(Clone, Debug)]
pub(crate) struct Target {
    /// As the caller gave it, for errors.
    pub(crate) name: PathBuf,
    /// With a link followed: that is what gets replaced.
    path: PathBuf,
    overwrite: bool,
    /// A device or pipe, which is written in place.
    pub(crate) is_special: bool,
    is_block_device: bool,
}

impl Target {
    pub(crate) fn new(name: &Path, overwrite: bool) -> Result<Self> {
        let existing = fs::metadata(name).ok();
        let is_special = existing.as_ref().is_some_and(|found| !found.is_file() && !found.is_dir());
        let is_block_device = existing.as_ref().is_some_and(platform::is_block_device);
        if (!is_special || is_block_device) && !overwrite && name.symlink_metadata().is_ok() {
            return Err(already_exists(name));
        }
        let follow = name.is_symlink() && existing.is_some() && !is_special;
        let path = if follow { fs::canonicalize(name).in_path(name)? } else { name.into() };
        Ok(Self { name: name.into(), path, overwrite, is_special, is_block_device })
    }

    /// Fails before a block device is touched, if it is too small.
    pub(crate) fn check_room(&self, device: &mut File, needed: u64) -> Result<()> {
        if !self.is_block_device {
            return Ok(());
        }
        let size = device
            .seek(SeekFrom::End(0))
            .and_then(|size| device.rewind().map(|()| size))
            .in_path(&self.name)?;
        if size < needed {
            let cause = format!("the device has {size} bytes, and the disk has {needed}");
            return Err(Error::invalid_input(cause).in_file(self.name.display()));
        }
        Ok(())
    }

    /// A block device may be unplugged as soon as we are done.
    pub(crate) fn settle(&self, device: &File) -> Result<()> {
        if self.is_block_device { device.sync_all().in_path(&self.name) } else { Ok(()) }
    }

    fn folder(&self) -> &Path {
        self.path.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."))
    }
}

fn already_exists(name: &Path) -> Error {
    Error::new(ErrorKind::AlreadyExists, "it already exists")
        .in_file(name.display())
        .with_hint("pass --force to replace it")
}

/// An output that is written, but does not have its name yet.
#[derive(Debug)]
pub(crate) enum Staged {
    File(StagedFile),
    Folder(StagedFolder),
}

impl Staged {
    pub(crate) fn path(&self) -> &Path {
        match self {
            Staged::File(file) => file.path(),
            Staged::Folder(folder) => folder.path(),
        }
    }

    pub(crate) fn commit(self) -> Result<()> {
        match self {
            Staged::File(file) => file.commit(),
            Staged::Folder(folder) => folder.commit(),
        }
    }
}

/// Writes into a new, empty file, encrypting if there are keys.
pub(crate) fn file_sink(file: File, keys: Option<&Keys>) -> Result<Box<dyn Sink>> {
    match keys {
        Some(keys) => keys.sink(file),
        None => Ok(Box::new(sink::FileSink::new(file))),
    }
}

/// Writes a small file whole or not at all. For the `udif` command; not public API.
#[doc(hidden)]
pub fn save_file(path: &Path, bytes: &[u8], overwrite: bool) -> Result<()> {
    let target = Target::new(path, overwrite)?;
    if target.is_special {
        return fs::write(path, bytes).in_path(path);
    }
    let staged = StagedFile::new(target)?;
    staged.file().write_all(bytes).in_path(path)?;
    staged.commit()
}
