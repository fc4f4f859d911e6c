//! Where an image's bytes go.

#[cfg_attr(not(feature = "encryption"), path = "no_encryption.rs")]
mod encryption;
mod protected;
mod sink;
mod staged_file;
mod staged_folder;
mod target;

use std::fs::{self, File};
use std::io::Write;
use std::path::Path;

pub(crate) use encryption::Keys;
pub(crate) use sink::{Sink, StreamSink};
pub(crate) use staged_file::StagedFile;
pub(crate) use staged_folder::StagedFolder;
pub(crate) use target::Target;
use udif_core::Result;
use udif_core::support::Context;

/// Temporary names start with this, and never bear the output's name.
const TEMPORARY_PREFIX: &str = ".udif-";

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

/// Writes `bytes` to `path` with the care that an image gets: the file appears whole or not at all,
/// and an existing one is replaced only if `overwrite` is set. A device or pipe is written in place.
pub fn save_file(path: &Path, bytes: &[u8], overwrite: bool) -> Result<()> {
    let target = Target::new(path, overwrite, &[])?;
    if target.is_special {
        return fs::write(path, bytes).in_path(path);
    }
    let staged = StagedFile::new(target)?;
    staged.file().write_all(bytes).in_path(path)?;
    staged.commit()
}
