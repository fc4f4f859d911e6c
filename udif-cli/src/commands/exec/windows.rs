//! Running the command on Windows, where the console sends Ctrl-C to it directly.

use std::ffi::OsString;
use std::io;
use std::path::Path;
use std::process::{self, ExitCode};

use udif_core::Result;

/// Outlives Ctrl-C, so as to clean up after the command.
pub(super) struct Supervisor;

/// The command's exit code.
pub(super) struct Ending(i32);

impl Supervisor {
    pub(super) fn start() -> Result<Self> {
        ctrlc::set_handler(|| {}).map_err(io::Error::other)?;
        Ok(Self)
    }

    /// Runs `program` to its end. `words` are its name, as it was typed, and its arguments.
    pub(super) fn run(
        self,
        program: &Path,
        words: &[OsString],
        variables: &[(&str, OsString)],
    ) -> io::Result<Ending> {
        let status = crate::child::command(program, &words[0])?
            .args(&words[1..])
            .envs(variables.to_vec())
            .status()?;
        Ok(Ending(status.code().unwrap_or(1)))
    }
}

impl Ending {
    pub(super) fn is_success(&self) -> bool {
        self.0 == 0
    }
    /// Ends this process with the same code, which may be larger than an `ExitCode` holds.
    pub(super) fn pass_on(self) -> ExitCode {
        process::exit(self.0)
    }
}
