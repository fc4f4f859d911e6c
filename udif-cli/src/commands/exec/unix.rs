//! Running the command on Unix: signals go on to it, and we end as it ends.

use std::ffi::OsString;
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::{ExitCode, ExitStatus};
use std::{io, thread};

use nix::sys::signal::{SigSet, Signal, kill, raise};
use nix::unistd::Pid;
use udif_core::Result;

use crate::child;

const FORWARDED: [Signal; 7] = [
    Signal::SIGALRM,
    Signal::SIGHUP,
    Signal::SIGINT,
    Signal::SIGQUIT,
    Signal::SIGTERM,
    Signal::SIGUSR1,
    Signal::SIGUSR2,
];

/// Holds signals back, to pass them on to the command once it runs.
///
/// Blocking them, unlike catching them, leaves a signal that `nohup` ignored ignored in the command.
pub(super) struct Supervisor;

/// How the command ended.
pub(super) struct Ending(ExitStatus);

impl Supervisor {
    /// Call this before any thread starts.
    pub(super) fn start() -> Result<Self> {
        SigSet::from_iter(FORWARDED).thread_block().map_err(io::Error::from)?;
        Ok(Self)
    }

    /// Runs `program` to its end. `words` are its name, as it was typed, and its arguments.
    pub(super) fn run(
        self,
        program: &Path,
        words: &[OsString],
        variables: &[(&str, OsString)],
    ) -> io::Result<Ending> {
        let mut command = child::command(program, &words[0])?;

        let mut child = command.args(&words[1..]).envs(variables.to_vec()).spawn()?;
        let id = Pid::from_raw(child.id() as i32);
        thread::spawn(move || forward_signals(id));
        child.wait().map(Ending)
    }
}

/// Passes on every signal but Ctrl-C and Ctrl-\, which the terminal has sent to the child too.
#[cfg(target_os = "linux")]
fn forward_signals(child: Pid) -> nix::Result<()> {
    let signals = nix::sys::signalfd::SignalFd::new(&SigSet::from_iter(FORWARDED))?;
    while let Some(received) = signals.read_signal()? {
        let signal = Signal::try_from(received.ssi_signo as i32)?;
        let is_key = matches!(signal, Signal::SIGINT | Signal::SIGQUIT);
        if !(is_key && received.ssi_code == nix::libc::SI_KERNEL) {
            kill(child, signal)?;
        }
    }
    Ok(())
}

/// Passes on every signal. Its sender is not known here, so the child gets Ctrl-C twice.
#[cfg(not(target_os = "linux"))]
fn forward_signals(child: Pid) -> nix::Result<()> {
    loop {
        kill(child, SigSet::from_iter(FORWARDED).wait()?)?;
    }
}

impl Ending {
    pub(super) fn is_success(&self) -> bool {
        self.0.success()
    }
    /// Ends this process in the same way. A shell stops a loop only if its child died of Ctrl-C.
    pub(super) fn pass_on(self) -> ExitCode {
        use Signal::{SIGALRM, SIGHUP, SIGINT, SIGKILL, SIGTERM, SIGUSR1, SIGUSR2};
        let Some(number) = self.0.signal() else {
            return ExitCode::from(self.0.code().unwrap_or_default() as u8);
        };
        // The other signals dump core, and ours would replace the command's.
        if let Ok(signal @ (SIGALRM | SIGHUP | SIGINT | SIGKILL | SIGTERM | SIGUSR1 | SIGUSR2)) =
            Signal::try_from(number)
        {
            let _ = SigSet::from(signal).thread_unblock().and_then(|()| raise(signal));
        }
        ExitCode::from(128 + number as u8)
    }
}
