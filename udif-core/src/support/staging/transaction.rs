//! Several renames that all happen, or are all undone.

use std::fs::{self, Permissions};
use std::io;
use std::path::{Path, PathBuf};

use super::registry::Hold;
use super::temporary::Temporary;
use crate::platform::files;
use crate::support::Context;
use crate::{Error, ErrorKind, Remedy, Result};

/// Changes to the user's folders. Whatever is replaced or removed goes into a temporary folder,
/// from which it comes back if a later change fails.
#[derive(Debug)]
pub struct Transaction<'a> {
    staging: &'a Temporary,
    done: Vec<Change>,
}

#[derive(Debug)]
enum Change {
    Moved { from: PathBuf, to: PathBuf },
    Exchanged(PathBuf, PathBuf),
    MadeFolder(PathBuf),
    RemovedFolder(PathBuf, Permissions),
    MadeWritable(PathBuf, Permissions),
}

impl<'a> Transaction<'a> {
    /// Runs `change`, and undoes all that it did if it fails. `staging` is a folder on the same
    /// file system, in which names that start with `old-` are free.
    pub fn run(staging: &'a Temporary, change: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        let _hold = Hold::new()?;
        let mut transaction = Self { staging, done: Vec::new() };
        if let Err(error) = change(&mut transaction) {
            if transaction.undo() {
                return Err(error);
            }
            staging.keep();
            let place = staging.path().display();
            return Err(
                error.with_hint(format!("some old files could not be put back; see {place}"))
            );
        }
        for change in transaction.done.into_iter().rev() {
            if let Change::MadeWritable(folder, permissions) = change {
                // The new output is in place by now, and a writable folder does it no harm.
                let _ = fs::set_permissions(folder, permissions);
            }
        }
        Ok(())
    }

    /// Gives the file `staged` the name `target` in one step, which needs no undoing.
    pub fn rename_alone(staged: &Temporary, target: &Path, overwrite: bool) -> Result<()> {
        let _hold = Hold::new()?;
        let result = if overwrite {
            fs::rename(staged.path(), target)
        } else {
            files::rename_to_new(staged.path(), target)
        };
        result.map_err(|error| explain(error, target))
    }

    /// Moves `staged` to `target`, which must not exist.
    pub fn add(&mut self, staged: &Path, target: &Path) -> Result<()> {
        self.rename(staged, target).map_err(|error| explain(error, target))
    }

    /// Moves `staged` to `target`, in place of the file or folder that is there.
    pub fn replace(&mut self, staged: &Path, target: &Path) -> Result<()> {
        // An exchange leaves no moment in which the name is missing, but not every system has it.
        if files::exchange(staged, target).is_ok() {
            self.done.push(Change::Exchanged(staged.into(), target.into()));
            return Ok(());
        }
        // Nor does a rename over a file, while a second name keeps the old one.
        let aside = self.aside();
        if staged.is_file() && fs::hard_link(target, &aside).is_ok() {
            fs::rename(staged, target).map_err(|error| explain(error, target))?;
            self.done.push(Change::Moved { from: target.into(), to: aside });
            return Ok(());
        }
        self.remove(target)?;
        self.add(staged, target)
    }

    /// Takes away the file or folder at `target`.
    pub fn remove(&mut self, target: &Path) -> Result<()> {
        let aside = self.aside();
        let Err(error) = self.rename(target, &aside) else { return Ok(()) };
        let is_folder = target.symlink_metadata().is_ok_and(|found| found.is_dir());
        let is_in_lower_layer = error.kind() == io::ErrorKind::CrossesDevices && is_folder;
        if !is_in_lower_layer {
            return Err(explain(error, target));
        }
        // overlayfs cannot rename a folder of a lower layer, but it can rename the files in it.
        let items: io::Result<Vec<_>> = fs::read_dir(target).and_then(Iterator::collect);
        for item in items.in_path(target)? {
            self.remove(&item.path())?;
        }
        let permissions = target.metadata().in_path(target)?.permissions();
        fs::remove_dir(target).map_err(|error| explain(error, target))?;
        self.done.push(Change::RemovedFolder(target.into(), permissions));
        Ok(())
    }

    /// Makes `folder`, and any of its parents that are missing.
    pub fn create_folders(&mut self, folder: &Path) -> Result<()> {
        let is_missing = |path: &&Path| !path.as_os_str().is_empty() && !path.is_dir();
        let missing: Vec<&Path> = folder.ancestors().take_while(is_missing).collect();
        for path in missing.into_iter().rev() {
            match fs::create_dir(path) {
                Ok(()) => self.done.push(Change::MadeFolder(path.into())),
                // Another process may be making the same parents.
                Err(_) if path.is_dir() => {}
                Err(error) => return Err(Error::from(error).in_file(path.display())),
            }
        }
        Ok(())
    }

    /// Lets the owner change `folder` until the transaction ends. If that is refused, so will be
    /// the change that needed it, with a better message.
    pub fn make_writable(&mut self, folder: &Path) {
        if let Some(permissions) = files::grant_owner(folder) {
            self.done.push(Change::MadeWritable(folder.into(), permissions));
        }
    }

    /// A free name for something old.
    fn aside(&self) -> PathBuf {
        self.staging.path().join(format!("old-{}", self.done.len()))
    }

    fn rename(&mut self, from: &Path, to: &Path) -> io::Result<()> {
        files::rename_to_new(from, to)?;
        self.done.push(Change::Moved { from: from.into(), to: to.into() });
        Ok(())
    }

    /// Returns whether all the old files are back.
    fn undo(self) -> bool {
        let mut is_restored = true;
        for change in self.done.into_iter().rev() {
            match change {
                Change::Moved { from, to } => is_restored &= fs::rename(to, from).is_ok(),
                Change::Exchanged(staged, target) => {
                    is_restored &= files::exchange(&staged, &target).is_ok();
                }
                Change::MadeFolder(folder) => drop(fs::remove_dir(folder)),
                Change::RemovedFolder(folder, permissions) => {
                    is_restored &= fs::create_dir(&folder).is_ok();
                    let _ = fs::set_permissions(folder, permissions);
                }
                Change::MadeWritable(folder, permissions) => {
                    let _ = fs::set_permissions(folder, permissions);
                }
            }
        }
        is_restored
    }
}

/// The error for an output that exists and may not be replaced.
pub fn already_exists(output: &Path) -> Error {
    Error::new(ErrorKind::AlreadyExists, "it already exists")
        .in_file(output.display())
        .with_remedy(Remedy::Overwrite)
}

/// The error for an output that is mounted by itself, as by `docker run -v a.dmg:/a.dmg`.
pub fn mount_point_in_the_way(output: &Path) -> Error {
    Error::invalid_input("it is a mount point, so it cannot be replaced in one step")
        .in_file(output.display())
        .with_hint("mount the folder that holds it instead, or write somewhere else")
}

fn explain(error: io::Error, target: &Path) -> Error {
    match error.kind() {
        io::ErrorKind::AlreadyExists => already_exists(target),
        io::ErrorKind::ResourceBusy | io::ErrorKind::CrossesDevices => Error::from(error)
            .in_file(target.display())
            .with_hint("it is a mount point or lies on another mount; write somewhere else"),
        _ => Error::from(error).in_file(target.display()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn listing(folder: &Path) -> Vec<(String, String)> {
        let mut items: Vec<_> = (fs::read_dir(folder).unwrap().flatten())
            .map(|item| (item.file_name().into_string().unwrap(), fs::read_to_string(item.path())))
            .map(|(name, text)| (name, text.unwrap_or_default()))
            .collect();
        items.sort();
        items
    }

    #[test]
    fn a_failure_undoes_every_kind_of_change() {
        let home = tempfile::tempdir().unwrap();
        let at = |name: &str| home.path().join(name);
        for name in ["replaced", "removed", "taken"] {
            fs::write(at(name), "old").unwrap();
        }
        let before = listing(home.path());
        let staging = Temporary::folder(home.path()).unwrap();
        let staged = |name: &str| {
            let path = staging.path().join(name);
            fs::write(&path, "new").unwrap();
            path
        };
        let result = Transaction::run(&staging, |transaction| {
            transaction.replace(&staged("a"), &at("replaced"))?;
            transaction.remove(&at("removed"))?;
            transaction.create_folders(&at("deep/er"))?;
            transaction.add(&staged("b"), &at("deep/er/added"))?;
            assert_eq!(fs::read(at("replaced")).unwrap(), b"new");
            transaction.add(&staged("c"), &at("taken"))
        });
        assert_eq!(result.unwrap_err().kind(), ErrorKind::AlreadyExists);
        drop(staging);
        assert_eq!(listing(home.path()), before);
    }
}
