//! Finding a program as a shell does.

use std::env;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};

/// The statuses that shells give.
pub(crate) const CANNOT_RUN: u8 = 126;
pub(crate) const NOT_FOUND: u8 = 127;

/// The file that `name` runs: itself if it names a folder too, or else the first on `search_path`.
pub(crate) fn find_program(name: &OsStr, search_path: &OsStr) -> Option<PathBuf> {
    let path = Path::new(name);
    if path.components().count() > 1 {
        // A file that cannot be run is still found, so that the error says why.
        return runnable(path).or_else(|| path.exists().then(|| path.into()));
    }
    env::split_paths(search_path).find_map(|folder| runnable(&folder.join(name)))
}

#[cfg(unix)]
fn runnable(path: &Path) -> Option<PathBuf> {
    use std::os::unix::fs::PermissionsExt;
    let metadata = path.metadata().ok()?;
    (metadata.is_file() && metadata.permissions().mode() & 0o111 != 0).then(|| path.into())
}

/// Tries each extension in PATHEXT first: npm installs a shell script `npx` beside `npx.cmd`.
#[cfg(windows)]
fn runnable(path: &Path) -> Option<PathBuf> {
    let extensions = env::var("PATHEXT").unwrap_or(".COM;.EXE;.BAT;.CMD".into());
    let extended =
        extensions.split(';').filter(|extension| !extension.is_empty()).map(|extension| {
            let mut name = path.as_os_str().to_owned();
            name.push(extension);
            PathBuf::from(name)
        });
    let as_typed = path.extension().map(|_| path.to_owned());
    extended.chain(as_typed).find(|candidate| candidate.is_file())
}
