//! Ending on a signal: stop the work, delete temporary files, and then die of that same signal, so
//! that a calling script stops too.

use std::io;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::Duration;

use udif_core::Monitor;

/// How long the work has to notice that it is cancelled. It never will if a read hangs.
const GRACE: Duration = Duration::from_millis(500);
/// How long a command that runs until it is told to stop has to wind down.
const GRACE_FOR_A_STOP: Duration = Duration::from_secs(10);

/// The number of the first signal that came.
static RECEIVED: OnceLock<i32> = OnceLock::new();
static IS_STOP_EXPECTED: AtomicBool = AtomicBool::new(false);

/// Makes every signal that would end the process cancel `monitor` instead. If the work then does
/// not end, this cleans up after it, calls `report` and dies. Call it before any thread starts.
pub(crate) fn catch(monitor: Monitor, report: impl Fn() + Send + 'static) -> io::Result<()> {
    system::on_signal(move |number| {
        RECEIVED.get_or_init(|| number);
        monitor.cancel();
        std::thread::sleep(if IS_STOP_EXPECTED.load(SeqCst) { GRACE_FOR_A_STOP } else { GRACE });
        udif_core::abandon_outputs();
        // Standard error may be a full pipe, which must not keep the process alive.
        std::thread::spawn(move || {
            std::thread::sleep(GRACE);
            system::die_of(number);
        });
        report();
        system::die_of(number);
    })
}

/// Says that a signal is the normal way to end this command, which then keeps its own status.
#[cfg(all(feature = "mount", target_os = "linux"))]
pub(crate) fn expect_stop() {
    IS_STOP_EXPECTED.store(true, SeqCst);
}

/// Dies of the signal that came, if one did. Call it when the work has cleaned up.
pub(crate) fn die_if_received() {
    if IS_STOP_EXPECTED.load(SeqCst) {
        return;
    }
    if let Some(&number) = RECEIVED.get() {
        system::die_of(number);
    }
    system::deliver_interrupt();
}

/// The signals are blocked in every thread, and one thread waits for them. No handler is installed,
/// so unblocking a signal lets it do exactly what it would have done.
#[cfg(unix)]
mod system {
    use std::io;

    use nix::sys::signal::{SigSet, Signal, raise};

    /// Signals that do not end a process, and those that mean it has crashed.
    const LEFT_ALONE: &[Signal] = {
        use Signal::*;
        &[
            SIGCHLD,
            SIGCONT,
            SIGTSTP,
            SIGTTIN,
            SIGTTOU,
            SIGURG,
            SIGWINCH,
            // Rust ignores this one, so that a write fails instead.
            SIGPIPE,
            #[cfg(not(target_os = "linux"))]
            SIGINFO,
            #[cfg(not(target_os = "linux"))]
            SIGIO,
            SIGBUS,
            SIGFPE,
            SIGILL,
            SIGSEGV,
        ]
    };

    pub(super) fn on_signal(handle: impl FnOnce(i32) + Send + 'static) -> io::Result<()> {
        let mut signals = all_signals();
        LEFT_ALONE.iter().for_each(|signal| signals.remove(*signal));
        let wait = waiter(signals)?;
        signals.thread_block()?;
        let watch = move || {
            if let Some(number) = wait() {
                handle(number);
            }
        };
        if let Err(error) = std::thread::Builder::new().name("signals".into()).spawn(watch) {
            signals.thread_unblock()?;
            return Err(error);
        }
        Ok(())
    }

    pub(super) fn die_of(number: i32) -> ! {
        if let Ok(signal) = Signal::try_from(number) {
            let _ = SigSet::from(signal).thread_unblock();
            let _ = raise(signal);
        }
        // A container's first process cannot die of its own signal, and a real-time signal cannot
        // be raised from here. This is the status that a shell would have shown.
        std::process::exit(128 + number)
    }

    /// The password prompt answers Ctrl-C by raising SIGINT in its own thread, where it is blocked.
    pub(super) fn deliver_interrupt() {
        let _ = SigSet::from(Signal::SIGINT).thread_unblock();
    }

    /// With the real-time signals, which have no names.
    #[cfg(target_os = "linux")]
    fn all_signals() -> SigSet {
        SigSet::all()
    }

    #[cfg(not(target_os = "linux"))]
    fn all_signals() -> SigSet {
        Signal::iterator().collect()
    }

    /// Linux queues a blocked signal even if it is ignored, as SIGHUP is under `nohup`.
    #[cfg(target_os = "linux")]
    fn waiter(signals: SigSet) -> io::Result<impl FnOnce() -> Option<i32>> {
        use nix::sys::signalfd::{SfdFlags, SignalFd};

        let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
        let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
        let ignored = mask.and_then(|mask| u128::from_str_radix(mask.trim(), 16).ok()).unwrap_or(0);
        let queue = SignalFd::with_flags(&signals, SfdFlags::SFD_CLOEXEC)?;
        Ok(move || {
            loop {
                match queue.read_signal() {
                    Ok(Some(signal)) if ignored >> (signal.ssi_signo - 1) & 1 == 0 => {
                        return Some(signal.ssi_signo as i32);
                    }
                    Ok(_) | Err(nix::errno::Errno::EINTR) => {}
                    Err(_) => return None,
                }
            }
        })
    }

    /// macOS and the BSDs discard an ignored signal, blocked or not.
    #[cfg(not(target_os = "linux"))]
    fn waiter(signals: SigSet) -> io::Result<impl FnOnce() -> Option<i32>> {
        Ok(move || signals.wait().ok().map(|signal| signal as i32))
    }
}

#[cfg(windows)]
mod system {
    use std::io;

    /// The status of a process that Ctrl-C ended: `STATUS_CONTROL_C_EXIT`.
    const CONTROL_C_EXIT: i32 = 0xC000_013A_u32 as i32;

    pub(super) fn on_signal(handle: impl Fn(i32) + Send + 'static) -> io::Result<()> {
        ctrlc::set_handler(move || handle(CONTROL_C_EXIT)).map_err(io::Error::other)
    }

    pub(super) fn die_of(status: i32) -> ! {
        std::process::exit(status)
    }

    pub(super) fn deliver_interrupt() {}
}
