//! A file that takes its name only when it is whole.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use tempfile::TempPath;
use udif_core::support::Context;
use udif_core::{Error, Result};

use super::target::already_exists;
use super::{TEMPORARY_PREFIX, Target};
use crate::platform::{self, unnamed};

/// A file beside its target. Dropping it leaves nothing.
#[derive(Debug)]
pub(crate) struct StagedFile {
    file: File,
    place: Place,
    target: Target,
}

#[derive(Debug)]
enum Place {
    Unnamed(PathBuf),
    Named(TempPath),
}

impl StagedFile {
    pub(crate) fn new(target: Target) -> Result<Self> {
        if target.path.is_dir() {
            return Err(Error::invalid_input("it is a folder").in_file(target.name.display()));
        }
        let (file, place) = match unnamed::create(target.folder()) {
            Some((file, path)) => (file, Place::Unnamed(path)),
            None => {
                // Opened here, because tempfile's own files are private to their owner.
                let create = |path: &Path| File::create_new(path);
                let made = temporary().make_in(target.folder(), create).in_path(&target.name)?;
                let (file, path) = made.into_parts();
                (file, Place::Named(path))
            }
        };
        Ok(Self { file, place, target })
    }

    pub(crate) fn file(&self) -> &File {
        &self.file
    }

    /// A path from which the file can be read back.
    pub(crate) fn path(&self) -> &Path {
        match &self.place {
            Place::Unnamed(path) => path,
            Place::Named(path) => path,
        }
    }

    pub(crate) fn commit(self) -> Result<()> {
        let name = self.target.name.clone();
        self.rename().map_err(|error| match error.kind() {
            io::ErrorKind::AlreadyExists => already_exists(&name),
            _ => Error::from(error).in_file(name.display()),
        })
    }

    fn rename(self) -> io::Result<()> {
        let Self { file, place, target } = self;
        let first_try = match place {
            Place::Unnamed(ref path) => unnamed::link(path, &target.path).map_err(|e| (e, place)),
            Place::Named(path) => path
                .persist_noclobber(&target.path)
                .map_err(|failed| (failed.error, Place::Named(failed.path))),
        };
        let Err((error, place)) = first_try else { return Ok(()) };
        if !target.overwrite || target.path.symlink_metadata().is_err() {
            return Err(error);
        }
        if let Ok(old) = target.path.metadata() {
            platform::keep_permissions(&file, &old)?;
        }
        // A crash must not leave an empty file where a good one was.
        file.sync_all()?;
        let named = match place {
            Place::Named(path) => path,
            Place::Unnamed(path) => temporary()
                .make_in(target.folder(), |name| unnamed::link(&path, name))?
                .into_temp_path(),
        };
        drop(file);
        named.persist(&target.path).map_err(|failed| failed.error)
    }
}

fn temporary() -> tempfile::Builder<'static, 'static> {
    let mut builder = tempfile::Builder::new();
    builder.prefix(TEMPORARY_PREFIX);
    builder
}
