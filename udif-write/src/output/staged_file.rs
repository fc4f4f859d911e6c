//! A file that takes its name only when it is whole.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use udif_core::support::Context;
use udif_core::support::staging::{Temporary, Transaction, already_exists, sync_files};
use udif_core::{Error, Result};

use super::target::Target;
use crate::platform::unnamed;

/// A file beside its target. Dropping it leaves nothing.
#[derive(Debug)]
pub(crate) struct StagedFile {
    file: File,
    place: Place,
    target: Target,
}

#[derive(Debug)]
enum Place {
    /// The file has no name, but this path opens it.
    Unnamed(PathBuf),
    Named(Temporary),
}

impl StagedFile {
    pub(crate) fn new(target: Target) -> Result<Self> {
        if target.path.is_dir() {
            return Err(Error::invalid_input("it is a folder").in_file(target.name.display()));
        }
        if let Some((file, path)) = linkable_unnamed_file(target.folder()) {
            return Ok(Self { file, place: Place::Unnamed(path), target });
        }
        let (temporary, file) = Temporary::new(target.folder(), |path| File::create_new(path))
            .map_err(|error| target.staging_error(error))?;
        Ok(Self { file, place: Place::Named(temporary), target })
    }

    pub(crate) fn file(&self) -> &File {
        &self.file
    }

    /// A path from which the file can be read back.
    pub(crate) fn path(&self) -> &Path {
        match &self.place {
            Place::Unnamed(path) => path,
            Place::Named(temporary) => temporary.path(),
        }
    }

    /// Gives the file its name.
    pub(crate) fn commit(self) -> Result<()> {
        if self.target.overwrite && self.target.path.symlink_metadata().is_ok() {
            return self.replace();
        }
        let Self { file, place, target } = self;
        match place {
            Place::Unnamed(path) => match unnamed::link(&path, &target.path) {
                Err(error) if error.kind() != io::ErrorKind::AlreadyExists => {
                    Err(Error::from(error).in_file(target.name.display()))
                }
                // Another process has just taken the name.
                Err(_) if target.overwrite => {
                    Self { file, place: Place::Unnamed(path), target }.replace()
                }
                Err(_) => Err(already_exists(&target.name)),
                Ok(()) => Ok(()),
            },
            Place::Named(temporary) => {
                drop(file);
                Transaction::rename_alone(&temporary, &target.path, target.overwrite)
            }
        }
    }

    fn replace(self) -> Result<()> {
        // A crash must not leave an empty file where a good one was.
        sync_files(&[self.path().into()]).in_path(&self.target.name)?;
        let Self { file, place, target } = self;
        target.monitor.check_cancelled()?;
        target.keep_permissions(&file);
        let temporary = match place {
            Place::Named(temporary) => temporary,
            Place::Unnamed(path) => {
                name_temporarily(&path, target.folder()).in_path(&target.name)?
            }
        };
        // Windows renames no file that is open.
        drop(file);
        let old_segments = target.old_segments()?;
        if old_segments.is_empty() {
            return Transaction::rename_alone(&temporary, &target.path, true);
        }
        let staging = Temporary::folder(target.folder()).in_path(&target.name)?;
        Transaction::run(&staging, |transaction| {
            old_segments.iter().try_for_each(|segment| transaction.remove(segment))?;
            transaction.replace(temporary.path(), &target.path)
        })
    }
}

/// An unnamed file, if the mount can also give it a name later, which takes a hard link.
fn linkable_unnamed_file(folder: &Path) -> Option<(File, PathBuf)> {
    let (_trial, path) = unnamed::create(folder)?;
    name_temporarily(&path, folder).ok()?;
    unnamed::create(folder)
}

fn name_temporarily(unnamed_file: &Path, folder: &Path) -> io::Result<Temporary> {
    Temporary::new(folder, |name| unnamed::link(unnamed_file, name)).map(|(named, ())| named)
}
