//! Starting other programs, so that they end when we do and we learn how they ended.

mod search;
#[cfg(unix)]
mod unix;

pub(crate) use self::search::{CANNOT_RUN, NOT_FOUND, find_program};
#[cfg(unix)]
pub(crate) use self::unix::{command, launch_if_asked};

/// A command for `program`. The console sends Ctrl-C to it directly.
#[cfg(windows)]
pub(crate) fn command(
    program: &std::path::Path,
    _name: &std::ffi::OsStr,
) -> std::io::Result<std::process::Command> {
    Ok(std::process::Command::new(program))
}
