//! One run of the command: its threads, signals, printing and exit status.

use std::fmt::Display;
use std::io;
use std::process::ExitCode;
use std::sync::{Arc, Mutex, Once};

use serde_json::Value;
use udif_core::{Error, ErrorKind, Limits, Monitor, Result, Warning, WarningKind};

use crate::console::Console;
use crate::global::GlobalArgs;
use crate::hints::Hints;
use crate::lock::lock;
use crate::password::Passwords;
use crate::printer::{Printer, STANDARD_OUTPUT};
use crate::signals;

/// How a run ended, as with `cmp`. The worst of several wins.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Status {
    Success = 0,
    Damaged = 1,
    Trouble = 2,
}

impl Status {
    pub(crate) fn of(error: &Error) -> Self {
        if error.kind() == ErrorKind::Damaged { Status::Damaged } else { Status::Trouble }
    }
}

impl From<Status> for ExitCode {
    fn from(status: Status) -> Self {
        Self::from(status as u8)
    }
}

#[derive(Debug)]
pub(crate) struct Session {
    pub(crate) json: bool,
    pub(crate) quiet: bool,
    pub(crate) limits: Limits,
    pub(crate) monitor: Monitor,
    pub(crate) passwords: Arc<Passwords>,
    pub(crate) hints: Hints,
    console: Arc<Console>,
    /// The warnings for the JSON result, for as long as one is still to be printed.
    warnings: Arc<Mutex<Option<Vec<String>>>>,
    password_review: Once,
}

impl Session {
    /// Sets up the process. Call it once.
    pub(crate) fn start(args: GlobalArgs, hints: Hints) -> Self {
        let GlobalArgs { json, quiet, threads, password_file, limits: changed_limits } = args;
        let console = Arc::new(Console::new(quiet));
        let [for_progress, for_warnings, for_signals] = [(); 3].map(|()| Arc::clone(&console));
        let warning_hints = hints.clone();
        let warnings = Arc::new(Mutex::new(json.then(Vec::new)));
        let for_json = Arc::clone(&warnings);
        let monitor = Monitor::new()
            .on_progress(move |progress| for_progress.progress(progress))
            .on_report(move |warning| {
                if let Some(list) = &mut *lock(&for_json) {
                    list.push(warning.to_string());
                }
                if !quiet {
                    for_warnings.say("udif: warning", &warning.to_string());
                    if let Some(hint) = warning_hints.compose(None, warning.remedy.as_ref(), None) {
                        for_warnings.say("  hint", &hint);
                    }
                }
            });
        let report_signal = move || for_signals.say("udif", "interrupted");
        if let Err(error) = signals::catch(monitor.clone(), report_signal) {
            monitor.warn(format!("cannot catch Ctrl-C: {error}"));
        }
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.unwrap_or(0).into());
        if let Err(error) = pool.build_global() {
            let flag = if hints.takes("--threads") { "; try fewer, with --threads" } else { "" };
            console.say("udif", &format!("cannot start threads: {error}{flag}"));
            std::process::exit(Status::Trouble as i32);
        }
        let mut limits = Limits::default();
        for (limit, value) in changed_limits {
            limits = limits.with(limit, value);
        }
        let passwords = Arc::new(Passwords::new(password_file, hints.give_password()));
        Self {
            json,
            quiet,
            limits,
            monitor,
            passwords,
            hints,
            console,
            warnings,
            password_review: Once::new(),
        }
    }

    /// Reports how the command ended, and gives the exit status. After a signal, it does not return.
    pub(crate) fn finish(&self, result: Result<Status>) -> Status {
        let result = result.and_then(|status| Printer::check_written().map(|()| status));
        let status = result.unwrap_or_else(|error| self.fail(&error));
        signals::die_if_received();
        if status == Status::Success {
            self.warn_of_unused_password();
        }
        status
    }

    fn warn_of_unused_password(&self) {
        if self.passwords.file().is_none() || self.passwords.was_needed() {
            return;
        }
        let reason = match self.hints.takes("--encrypt") {
            true => "the input is not encrypted, and without --encrypt neither is the output",
            false => "nothing here is encrypted",
        };
        self.password_review.call_once(|| self.warn_unused("--password-file", reason));
    }

    /// Warns that a flag was given where it cannot act.
    pub(crate) fn warn_unused(&self, flag: &str, reason: &str) {
        self.warn(WarningKind::NoEffect, format!("{flag} has no effect: {reason}"));
    }

    pub(crate) fn warn(&self, kind: WarningKind, message: impl Display) {
        self.monitor.report(Warning::new(kind, message));
    }

    /// Prints a command's result, with every warning of the run.
    pub(crate) fn print_json(&self, mut object: Value) -> Result<()> {
        self.warn_of_unused_password();
        object["warnings"] = lock(&self.warnings).take().unwrap_or_default().into();
        let mut printer = self.printer();
        printer.json(&object)?;
        printer.finish()
    }

    /// Standard output, for results.
    pub(crate) fn printer(&self) -> Printer {
        self.console.clear();
        Printer::new()
    }

    /// Prints lines of results. Tabs at the start of a line are kept as they are.
    pub(crate) fn print_lines(&self, lines: impl IntoIterator<Item = String>) -> Result<()> {
        let mut printer = self.printer();
        lines.into_iter().try_for_each(|line| printer.indented_line(&line))?;
        printer.finish()
    }

    /// Prints what a command did: as JSON if asked, else as a line unless quiet.
    pub(crate) fn summarise(&self, json: Value, line: impl Display) -> Result<()> {
        if self.json {
            return self.print_json(json);
        }
        let mut printer = self.printer();
        if !self.quiet {
            printer.line(line)?;
        }
        printer.finish()
    }

    /// Reports a fault that does not end the run, even if the run is quiet.
    pub(crate) fn complain(&self, text: &str) {
        self.console.say("udif", text);
    }

    /// Reports an error, and gives the status that it calls for.
    pub(crate) fn fail(&self, error: &Error) -> Status {
        self.fail_as("udif", "", error)
    }

    /// Like [`fail`](Self::fail), but under another program's name, with `lead_in` before the error.
    pub(crate) fn fail_as(&self, program: &str, lead_in: &str, error: &Error) -> Status {
        let is_closed_pipe =
            error.io_error().is_some_and(|e| e.kind() == io::ErrorKind::BrokenPipe);
        if is_closed_pipe && error.file() == Some(STANDARD_OUTPUT) {
            self.console.clear();
            return Status::Success;
        }
        self.console.say(program, &format!("{lead_in}{error}"));
        if let Some(hint) = self.hints.compose(error.advice(), error.remedy(), error.file()) {
            self.console.say("  hint", &hint);
        }
        if error.kind() == ErrorKind::Damaged && self.hints.takes("--keep-going") {
            self.console.say("  hint", "pass --keep-going to get what survives");
        }
        if error.kind() == ErrorKind::Password && self.passwords.has_line_break() {
            self.console.say("  hint", "the password that was given has a line break in it");
        }
        Status::of(error)
    }
}
