//! Starting other programs, so that they end when we do and we learn how they ended.

mod search;
#[cfg(unix)]
mod unix;

pub(crate) use self::search::find_program;
#[cfg(unix)]
pub(crate) use self::unix::{command, launch_if_asked};

/// The statuses that shells give.
pub(crate) const CANNOT_RUN: u8 = 126;
pub(crate) const NOT_FOUND: u8 = 127;

/// A command for `program`. The console sends Ctrl-C to it directly.
#[cfg(windows)]
pub(crate) fn command(
    program: &std::path::Path,
    _name: &std::ffi::OsStr,
) -> std::io::Result<std::process::Command> {
    Ok(std::process::Command::new(program))
}
