//! Several files that take their names together, or a folder that takes its name when it is whole.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use tempfile::TempDir;
use udif_core::support::Context;
use udif_core::{Error, Result};

use super::protected::{is_bundle, refuse_input};
use super::target::already_exists;
use super::{TEMPORARY_PREFIX, Target};
use crate::platform;

const NEW: &str = "new";
const OLD: &str = "old";

/// A folder beside the target. Dropping it leaves nothing.
#[derive(Debug)]
pub(crate) struct StagedFolder {
    folder: TempDir,
    /// Where the item that bears the target's name is.
    main: PathBuf,
    target: Target,
}

impl StagedFolder {
    pub(crate) fn new(target: Target) -> Result<Self> {
        let name = target
            .path
            .file_name()
            .ok_or_else(|| Error::invalid_input("it has no name"))
            .in_path(&target.name)?;
        refuse_other_folder(&target.path).in_path(&target.name)?;
        let folder = tempfile::Builder::new()
            .prefix(TEMPORARY_PREFIX)
            .tempdir_in(target.folder())
            .in_path(&target.name)?;
        [NEW, OLD]
            .iter()
            .try_for_each(|part| fs::create_dir(folder.path().join(part)))
            .in_path(&target.name)?;
        Ok(Self { main: folder.path().join(NEW).join(name), folder, target })
    }

    /// Where to make the main item. Others go beside it, under the names that they are to have.
    pub(crate) fn path(&self) -> &Path {
        &self.main
    }

    pub(crate) fn commit(self) -> Result<()> {
        let (new, old, home) =
            (self.folder.path().join(NEW), self.folder.path().join(OLD), self.target.folder());
        let listing =
            fs::read_dir(&new).and_then(|items| items.map(|item| Ok(item?.file_name())).collect());
        let mut names: Vec<OsString> = listing.in_path(&self.target.name)?;
        // The main item comes last, so whoever finds it finds the rest.
        names.sort_by_key(|name| Some(name.as_os_str()) == self.main.file_name());
        let taken: Vec<_> =
            names.iter().filter(|name| home.join(name).symlink_metadata().is_ok()).collect();
        if let Some(name) = taken.first() {
            if !self.target.overwrite {
                return Err(already_exists(&home.join(name)));
            }
            taken.iter().try_for_each(|name| {
                refuse_input(&home.join(name), &self.target.inputs)?;
                refuse_other_folder(&home.join(name)).in_path(&home.join(name))
            })?;
            // A crash must not leave empty files where good ones were.
            sync_all(&new).in_path(&self.target.name)?;
            if names.len() == 1 && platform::exchange(&self.main, &self.target.path).is_ok() {
                return Ok(());
            }
        }
        let out_of_the_way = taken.iter().rev().map(|name| (home.join(name), old.join(name)));
        let moves: Vec<_> = out_of_the_way
            .chain(names.iter().map(|name| (new.join(name), home.join(name))))
            .collect();
        for (done, (from, to)) in moves.iter().enumerate() {
            if let Err(error) = platform::rename_to_new(from, to) {
                if moves[..done].iter().rev().any(|(from, to)| fs::rename(to, from).is_err()) {
                    let kept = self.folder.keep().join(OLD);
                    return Err(Error::from(error)
                        .in_file(to.display())
                        .with_hint(format!("the old files are in {}", kept.display())));
                }
                return Err(Error::from(error).in_file(to.display()));
            }
        }
        Ok(())
    }
}

/// Replacing a folder deletes all in it, so only a sparse bundle is ever replaced.
fn refuse_other_folder(path: &Path) -> Result<()> {
    if path.is_dir() && !is_bundle(path) {
        return Err(Error::invalid_input(
            "it is a folder, and not a sparse bundle, so it is not replaced",
        ));
    }
    Ok(())
}

fn sync_all(path: &Path) -> io::Result<()> {
    if path.is_dir() {
        fs::read_dir(path)?.try_for_each(|item| sync_all(&item?.path()))
    } else {
        File::options().write(true).open(path)?.sync_all()
    }
}
