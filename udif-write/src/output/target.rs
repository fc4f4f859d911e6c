//! What is at an output's path, and whether it may be written.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use udif_core::support::Context;
use udif_core::support::staging::{
    Protected, already_exists, is_mount_point, mount_point_in_the_way,
};
use udif_core::{Error, ErrorKind, Monitor, Result, Warning, WarningKind};

use super::old_segments;
use crate::platform;

/// An output path that has been checked.
#[derive(Clone, Debug)]
pub(crate) struct Target {
    /// The path as the caller gave it, for errors.
    pub(crate) name: PathBuf,
    /// The path that gets replaced: if `name` is a link, what it leads to.
    pub(super) path: PathBuf,
    /// Whether it is written in place, instead of being replaced.
    pub(crate) is_device_or_pipe: bool,
    pub(super) overwrite: bool,
    pub(super) monitor: Monitor,
    inputs: Protected,
    /// Whether the folder that it replaces is known to be an app.
    replaces_app: bool,
}

impl Target {
    /// Fails, before any work is done, if the output could not take this name in the end.
    pub(crate) fn new(
        name: &Path,
        overwrite: bool,
        inputs: &[PathBuf],
        monitor: &Monitor,
    ) -> Result<Self> {
        let existing = fs::metadata(name).ok();
        let special = existing.as_ref().filter(|found| !found.is_file() && !found.is_dir());
        let follows_link = name.is_symlink() && existing.is_some() && special.is_none();
        let target = Self {
            name: name.into(),
            path: if follows_link { fs::canonicalize(name).in_path(name)? } else { name.into() },
            is_device_or_pipe: special.is_some(),
            overwrite,
            monitor: monitor.clone(),
            inputs: Protected::new(inputs),
            replaces_app: false,
        };
        target.inputs.refuse_replacing(name)?;
        target.inputs.refuse_within_bundle(&target.path)?;
        let holds_data = match special {
            Some(found) => platform::may_be_disk(name, found),
            None => name.symlink_metadata().is_ok(),
        };
        if holds_data && !overwrite {
            return Err(already_exists(name));
        }
        if special.is_none() {
            target.check_folder()?;
            if is_mount_point(&target.path) {
                return Err(mount_point_in_the_way(name));
            }
            target.old_segments()?;
        }
        Ok(target)
    }

    /// For an app, which takes the place only of another app or of an empty folder.
    #[cfg(feature = "sign")]
    pub(crate) fn replacing_app(self) -> Result<Self> {
        let replaces_app = self.path.join(udif_core::formats::bundle::CONTENTS).is_dir()
            || fs::read_dir(&self.path).is_ok_and(|mut items| items.next().is_none());
        if self.path.exists() && !replaces_app {
            let cause = "it is not an app, so it is not replaced";
            return Err(Error::invalid_input(cause).in_file(self.name.display()));
        }
        Ok(Self { replaces_app, ..self })
    }

    /// The folder that the output is in.
    pub(super) fn folder(&self) -> &Path {
        self.path.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."))
    }

    /// The later segments of the image that is being replaced, which must go with it.
    pub(super) fn old_segments(&self) -> Result<Vec<PathBuf>> {
        let segments = if self.overwrite { old_segments::find(&self.path) } else { Vec::new() };
        segments.iter().try_for_each(|segment| self.check_replaceable(segment))?;
        Ok(segments)
    }

    /// Fails unless the item that exists at `path`, the output's own or one beside it, may go.
    pub(super) fn check_replaceable(&self, path: &Path) -> Result<()> {
        self.inputs.refuse_replacing(path)?;
        if !self.overwrite {
            return Err(already_exists(path));
        }
        // Replacing a folder deletes all that is in it.
        if path.is_dir() && !self.replaces_app && !Protected::is_bundle(path) {
            let cause = "it is a folder, and not a sparse bundle, so it is not replaced";
            return Err(Error::invalid_input(cause).in_file(path.display()));
        }
        Ok(())
    }

    /// Gives `new` the permissions of the file that it will replace, if there is one.
    pub(super) fn keep_permissions(&self, new: &fs::File) {
        if let Ok(old) = self.path.metadata()
            && old.is_file()
            && let Err(error) = platform::keep_permissions(new, &old)
        {
            let message = format!(
                "more people can read it than could read the file that it replaces: {error}"
            );
            let warning = Warning::new(WarningKind::Changed, message);
            self.monitor.report(warning.in_file(self.name.display()));
        }
    }

    /// Explains why a temporary item could not be made beside the output.
    pub(super) fn staging_error(&self, error: io::Error) -> Error {
        use io::ErrorKind::{PermissionDenied, ReadOnlyFilesystem};
        let is_refused = matches!(error.kind(), PermissionDenied | ReadOnlyFilesystem);
        let error = Error::from(error).in_file(self.name.display());
        if !is_refused {
            return error;
        }
        let folder = self.folder().display();
        error.with_hint(format!(
            "the output is made as a new file, so its folder ({folder}) must be writable"
        ))
    }

    fn check_folder(&self) -> Result<()> {
        let folder = self.folder();
        let error = match folder.metadata() {
            Ok(found) if found.is_dir() => return Ok(()),
            Ok(_) => Error::invalid_input(format!("{} is not a folder", folder.display())),
            Err(error) if error.kind() == io::ErrorKind::NotFound => {
                let cause = format!("its folder, {}, does not exist", folder.display());
                Error::new(ErrorKind::NotFound, cause)
                    .with_hint("make the folder first")
                    .with_source(error)
            }
            Err(error) => error.into(),
        };
        Err(error.in_file(self.name.display()))
    }
}
