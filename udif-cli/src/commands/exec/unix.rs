//! Running the command on Unix: signals go on to it, and we end as it ends.

use std::ffi::{CString, OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::process::ExitCode;
use std::{env, io, thread};

use nix::errno::Errno;
use nix::spawn::{PosixSpawnAttr, PosixSpawnFileActions, PosixSpawnFlags, posix_spawn};
use nix::sys::signal::{SigSet, SigmaskHow, Signal, kill, raise};
use nix::sys::wait::{WaitStatus, waitpid};
use nix::unistd::Pid;
use udif_core::Result;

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
pub(super) struct Supervisor {
    inherited_mask: SigSet,
}

/// How the command ended.
pub(super) enum Ending {
    Exited(u8),
    Killed(Signal),
}

impl Supervisor {
    /// Call this before any thread starts.
    pub(super) fn start() -> Result<Self> {
        let mask = SigSet::from_iter(FORWARDED).thread_swap_mask(SigmaskHow::SIG_BLOCK);
        Ok(Self { inherited_mask: mask.map_err(io::Error::from)? })
    }

    /// Runs `program` to its end. `words` are its name, as it was typed, and its arguments.
    pub(super) fn run(
        self,
        program: &Path,
        words: &[OsString],
        variables: &[(&str, OsString)],
    ) -> io::Result<Ending> {
        let child = match self.spawn(program, words, variables) {
            // As with a shell, a script without a `#!` line is a shell script.
            Err(error) if error.raw_os_error() == Some(Errno::ENOEXEC as i32) => {
                let words = [&["sh".into(), program.into()], &words[1..]].concat();
                self.spawn(Path::new("/bin/sh"), &words, variables)?
            }
            result => result?,
        };
        thread::spawn(move || forward_signals(child));
        loop {
            match waitpid(child, None) {
                Ok(WaitStatus::Exited(_, status)) => return Ok(Ending::Exited(status as u8)),
                Ok(WaitStatus::Signaled(_, signal, _)) => return Ok(Ending::Killed(signal)),
                Ok(_) | Err(Errno::EINTR) => {}
                Err(errno) => return Err(errno.into()),
            }
        }
    }

    /// `std::process::Command` would leave our signals blocked in the child.
    fn spawn(
        &self,
        program: &Path,
        words: &[OsString],
        variables: &[(&str, OsString)],
    ) -> io::Result<Pid> {
        let mut environment = Vec::new();
        for (name, value) in env::vars_os() {
            if !variables.iter().any(|(replaced, _)| name == *replaced) {
                environment.push(assignment(&name, &value)?);
            }
        }
        for (name, value) in variables {
            environment.push(assignment(name.as_ref(), value)?);
        }
        let words = words.iter().map(|word| CString::new(word.as_bytes()));
        let words = words.collect::<Result<Vec<_>, _>>()?;

        let mut attributes = PosixSpawnAttr::init()?;
        attributes.set_sigmask(&self.inherited_mask)?;
        // Rust programs ignore SIGPIPE, and the child would inherit that.
        attributes.set_sigdefault(&Signal::SIGPIPE.into())?;
        attributes.set_flags(
            PosixSpawnFlags::POSIX_SPAWN_SETSIGMASK | PosixSpawnFlags::POSIX_SPAWN_SETSIGDEF,
        )?;
        let no_actions = PosixSpawnFileActions::init()?;
        Ok(posix_spawn(program, &no_actions, &attributes, &words, &environment)?)
    }
}

fn assignment(name: &OsStr, value: &OsStr) -> io::Result<CString> {
    Ok(CString::new([name.as_bytes(), b"=", value.as_bytes()].concat())?)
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
    /// Ends this process in the same way. A shell stops a loop only if its child died of Ctrl-C.
    pub(super) fn pass_on(self) -> ExitCode {
        use Signal::{SIGALRM, SIGHUP, SIGINT, SIGKILL, SIGTERM, SIGUSR1, SIGUSR2};
        let signal = match self {
            Ending::Exited(status) => return ExitCode::from(status),
            Ending::Killed(signal) => signal,
        };
        // The other signals dump core, and ours would replace the command's.
        if matches!(signal, SIGALRM | SIGHUP | SIGINT | SIGKILL | SIGTERM | SIGUSR1 | SIGUSR2) {
            let _ = SigSet::from(signal).thread_unblock().and_then(|()| raise(signal));
        }
        ExitCode::from(128 + signal as u8)
    }
}
