//! Starting a program by way of a second `udif`, which prepares the process and then becomes it.
//!
//! Preparing it between `fork` and `exec` would need `unsafe`.

use std::ffi::{OsStr, OsString};
use std::io;
use std::os::unix::process::{CommandExt, parent_id};
use std::path::Path;
use std::process::{Command, ExitCode};

use nix::errno::Errno;
use nix::sys::signal::SigSet;

use super::search::CANNOT_RUN;
use crate::console::Console;

/// The name under which `udif` is started to become another program.
const LAUNCHER: &str = "udif-launcher";

/// A command for `program`, which will know itself as `name`. Call this on the main thread: on Linux
/// the program is killed when the thread that started it ends.
pub(crate) fn command(program: &Path, name: &OsStr) -> io::Result<Command> {
    // If we were started with SIGCHLD ignored, the system would discard the program's status.
    signal_hook::flag::register(signal_hook::consts::SIGCHLD, Default::default())?;
    let mut command = Command::new(std::env::current_exe()?);
    command.arg0(LAUNCHER).arg(std::process::id().to_string()).arg(program).arg(name);
    Ok(command)
}

/// Becomes the program, if [`command`] started this process. Returns only if that fails.
pub(crate) fn launch_if_asked(command_line: &[OsString]) -> Option<ExitCode> {
    let [launcher, parent, program, name, arguments @ ..] = command_line else { return None };
    if launcher != LAUNCHER {
        return None;
    }
    #[cfg(target_os = "linux")]
    let _ = nix::sys::prctl::set_pdeathsig(nix::sys::signal::Signal::SIGKILL);
    if *parent != *parent_id().to_string() {
        return Some(CANNOT_RUN.into());
    }
    // Our parent blocks the signals that it waits for, and the program must not inherit that.
    let _ = SigSet::empty().thread_set_mask();
    // A bare name would be searched for again.
    let program = Path::new(".").join(program);
    let mut error = Command::new(&program).arg0(name).args(arguments).exec();
    // As with a shell, a script without a `#!` line is a shell script.
    if error.raw_os_error() == Some(Errno::ENOEXEC as i32) {
        error = Command::new("/bin/sh").arg(&program).args(arguments).exec();
    }
    Console::new(false).say("udif", &format!("{}: {error}", program.display()));
    Some(CANNOT_RUN.into())
}
