//! Several files that take their names together, or a folder that takes its name when it is whole.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use udif_core::support::Context;
use udif_core::support::staging::{Temporary, Transaction, sync_files};
use udif_core::{Error, Result};

use super::target::Target;

/// The subfolder for the new items. Old ones are moved aside into the folder above it.
const NEW: &str = "new";

/// A folder beside the target. Dropping it leaves nothing.
#[derive(Debug)]
pub(crate) struct StagedFolder {
    staging: Temporary,
    /// The item that will have the target's name.
    main: PathBuf,
    target: Target,
}

impl StagedFolder {
    pub(crate) fn new(target: Target) -> Result<Self> {
        let Some(name) = target.path.file_name() else {
            return Err(Error::invalid_input("it has no name").in_file(target.name.display()));
        };
        if target.path.symlink_metadata().is_ok() {
            target.check_replaceable(&target.path)?;
        }
        let staging =
            Temporary::folder(target.folder()).map_err(|error| target.staging_error(error))?;
        let new = staging.path().join(NEW);
        fs::create_dir(&new).in_path(&target.name)?;
        Ok(Self { main: new.join(name), staging, target })
    }

    /// Where to make the main item. Others go beside it, under the names that they are to have.
    pub(crate) fn path(&self) -> &Path {
        &self.main
    }

    /// Gives every item its name, or none.
    pub(crate) fn commit(self) -> Result<()> {
        let Self { staging, main, target } = &self;
        let new = staging.path().join(NEW);
        let mut items = list(&new).in_path(&target.name)?;
        // The main item comes last, so whoever finds it finds the rest.
        items.sort_by_key(|item| item == main);
        let final_path =
            |item: &Path| target.path.with_file_name(item.file_name().unwrap_or_default());

        let mut old = target.old_segments()?;
        for path in items.iter().map(|item| final_path(item)) {
            if path.symlink_metadata().is_ok() && !old.contains(&path) {
                target.check_replaceable(&path)?;
                old.push(path);
            }
        }
        if !old.is_empty() {
            for item in items.iter().filter(|item| item.is_file()) {
                target.keep_permissions(&File::open(item).in_path(&target.name)?);
            }
            // A crash must not leave empty files where good ones were.
            files_below(&new).and_then(|files| sync_files(&files)).in_path(&target.name)?;
            target.monitor.check_cancelled()?;
        }
        Transaction::run(staging, |transaction| {
            if let ([item], [old]) = (&items[..], &old[..])
                && *old == final_path(item)
            {
                return transaction.replace(item, old);
            }
            // The old main item goes first, so that it is never found with new segments.
            old.iter().rev().try_for_each(|path| transaction.remove(path))?;
            items.iter().try_for_each(|item| transaction.add(item, &final_path(item)))
        })
    }
}

fn list(folder: &Path) -> io::Result<Vec<PathBuf>> {
    fs::read_dir(folder)?.map(|item| Ok(item?.path())).collect()
}

fn files_below(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for path in list(folder)?.into_iter().filter(|path| !path.is_symlink()) {
        if path.is_dir() { files.extend(files_below(&path)?) } else { files.push(path) }
    }
    Ok(files)
}
