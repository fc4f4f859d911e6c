//! An output of one file or of several, before it has its name.

use std::fs::File;
use std::path::Path;

use udif_core::Result;

use super::encryption::Keys;
use super::sink::{FileSink, Sink};
use super::staged_file::StagedFile;
use super::staged_folder::StagedFolder;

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
        None => Ok(Box::new(FileSink::new(file))),
    }
}
