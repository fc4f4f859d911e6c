//! A temporary folder that holds this program under the name of each stand-in.

use std::env;
use std::ffi::{OsStr, OsString};
use std::io;
use std::path::{Path, PathBuf};

use tempfile::TempDir;
use udif_core::{Context, Error, Result};

use crate::child::find_program;
use crate::compat::STAND_INS;

/// What a shell searches when there is no PATH.
const DEFAULT_PATH: &str = if cfg!(unix) { "/usr/bin:/bin" } else { "" };

/// The folder is removed when this is dropped.
pub(super) struct Links {
    folder: TempDir,
    search_path: OsString,
}

impl Links {
    pub(super) fn create() -> Result<Self> {
        let udif = env::current_exe().in_file("udif's own program")?;
        let parent = env::temp_dir();
        let folder = tempfile::Builder::new().prefix("udif-exec-").tempdir_in(&parent);
        let folder = folder.in_path(&parent).map_err(suggest_another_folder)?;
        let inherited = env::var_os("PATH").filter(|path| !path.is_empty());
        let inherited = inherited.unwrap_or(DEFAULT_PATH.into());

        for stand_in in STAND_INS {
            let name = OsStr::new(stand_in.name);
            if stand_in.yields_to_system && find_program(name, &inherited).is_some() {
                continue;
            }
            let path = program_in(folder.path(), stand_in.name);
            link(&udif, &path).in_path(&path).map_err(suggest_another_folder)?;
        }
        let folders = [folder.path().to_owned()].into_iter().chain(env::split_paths(&inherited));
        let search_path = env::join_paths(folders).map_err(|cause| {
            let error = Error::invalid_input(format!("it cannot be on the PATH: {cause}"));
            suggest_another_folder(error.in_file(parent.display()))
        })?;
        Ok(Self { folder, search_path })
    }

    /// The PATH, with the stand-ins first.
    pub(super) fn search_path(&self) -> &OsStr {
        &self.search_path
    }

    /// A free name in the folder, which is that of no program.
    pub(super) fn receipt(&self) -> PathBuf {
        self.folder.path().join(".signed")
    }

    /// The variables to add to the command's environment.
    pub(super) fn variables(&self) -> [(&'static str, OsString); 2] {
        // electron-builder downloads its own dmgbuild unless this names one.
        let dmgbuild = program_in(self.folder.path(), "dmgbuild");
        [("PATH", self.search_path.clone()), ("CUSTOM_DMGBUILD_PATH", dmgbuild.into())]
    }
}

fn program_in(folder: &Path, name: &str) -> PathBuf {
    folder.join(format!("{name}{}", env::consts::EXE_SUFFIX))
}

fn suggest_another_folder(error: Error) -> Error {
    let variable = if cfg!(windows) { "TMP" } else { "TMPDIR" };
    error.with_hint(format!("the stand-ins need a temporary folder; set {variable} to another"))
}

#[cfg(unix)]
fn link(udif: &Path, path: &Path) -> io::Result<()> {
    std::os::unix::fs::symlink(udif, path)
}

/// A symbolic link needs a privilege, and a hard link to a running program cannot be removed.
#[cfg(windows)]
fn link(udif: &Path, path: &Path) -> io::Result<()> {
    std::fs::copy(udif, path).map(drop)
}
