//! What every kind of package holds.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use anyhow::{Context, Result};

use super::licences;
use crate::process::{Run, command};
use crate::project;
use crate::toolchain::Target;

pub(super) const VERSION: &str = env!("CARGO_PKG_VERSION");
pub(super) const LICENCE: &str = env!("CARGO_PKG_LICENSE");
pub(super) const SUMMARY: &str = "Make, open and check Apple disk images (.dmg) on any system";
pub(super) const LICENCE_FILES: [&str; 3] = ["LICENSE-APACHE", "LICENSE-MIT", THIRD_PARTY];
const THIRD_PARTY: &str = "LICENSES-THIRD-PARTY.txt";
/// Each shell, and the name that it looks for.
const COMPLETIONS: [(&str, &str); 4] =
    [("bash", "udif.bash"), ("zsh", "_udif"), ("fish", "udif.fish"), ("powershell", "_udif.ps1")];

/// Paths and their content.
pub(crate) type Files = BTreeMap<String, Vec<u8>>;

/// The files of the plain archive. `runnable` is a build for this system, which writes the
/// completions and man pages.
pub(super) fn gather(target: &Target, binary: &Path, runnable: &Path) -> Result<Files> {
    let mut files = Files::from([(target.binary_name().into(), fs::read(binary)?)]);
    for name in ["README.md", "CHANGELOG.md", "LICENSE-MIT", "LICENSE-APACHE"] {
        files.insert(name.into(), fs::read(project::root().join(name))?);
    }
    files.insert(THIRD_PARTY.into(), licences::collect(target)?.into_bytes());
    for (shell, name) in COMPLETIONS {
        let script = command!(runnable, "completions", shell).bytes()?;
        files.insert(format!("completions/{name}"), script);
    }
    let pages = project::scratch()?;
    command!(runnable, "manual", pages.path()).bytes()?;
    add_folder(&mut files, "man", pages.path())?;
    add_folder(&mut files, "docs", &project::root().join("docs"))?;
    Ok(files)
}

fn add_folder(files: &mut Files, name: &str, folder: &Path) -> Result<()> {
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        let (name, path) = (format!("{name}/{}", entry.file_name().display()), entry.path());
        if path.is_dir() {
            add_folder(files, &name, &path)?;
        } else {
            files.insert(name, fs::read(&path).with_context(|| path.display().to_string())?);
        }
    }
    Ok(())
}
