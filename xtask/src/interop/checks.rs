//! Running named checks, each in an empty folder, and counting the results.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Result, ensure};

use crate::corpus::Sample;
use crate::project;

/// Runs named checks, and counts them.
pub(super) struct Checks {
    udif: PathBuf,
    /// Only the checks whose name holds this text are run or counted.
    only: String,
    passed: usize,
    failed: usize,
    /// How many checks needed an image that this machine lacks.
    skipped: usize,
}

/// What one check works with: our command, and an empty folder that is its working directory.
pub(super) struct Sandbox<'a> {
    pub(super) udif: &'a Path,
    pub(super) folder: &'a Path,
}

impl Checks {
    pub(super) fn new(udif: PathBuf, only: String) -> Self {
        Self { udif, only, passed: 0, failed: 0, skipped: 0 }
    }

    pub(super) fn run(&mut self, name: &str, check: impl FnOnce(&Sandbox<'_>) -> Result<()>) {
        if !name.contains(&self.only) {
            return;
        }
        let in_scratch = |scratch: tempfile::TempDir| {
            std::env::set_current_dir(&scratch)?;
            let result = check(&Sandbox { udif: &self.udif, folder: scratch.path() });
            std::env::set_current_dir(project::root())?;
            result
        };
        match project::scratch().and_then(in_scratch) {
            Ok(()) => {
                println!("ok    {name}");
                self.passed += 1;
            }
            Err(error) => {
                println!("FAIL  {name}: {error:#}");
                self.failed += 1;
            }
        }
    }

    /// Runs a check that needs `sample`, or counts it as skipped if the corpus lacks that.
    pub(super) fn run_on(
        &mut self,
        sample: &Sample,
        name: &str,
        check: impl FnOnce(&Sandbox<'_>) -> Result<()>,
    ) {
        if sample.path.exists() {
            self.run(name, check);
        } else if name.contains(&self.only) {
            self.skipped += 1;
        }
    }

    /// Counts a group that could not start, for want of a tool or a sample, as one failure.
    pub(super) fn fail_group(&mut self, group: &str, error: &anyhow::Error) {
        println!("FAIL  {group}: {error:#}");
        self.failed += 1;
    }

    /// Prints the totals as the last line. It is an error if a check failed, or if there was none.
    pub(super) fn finish(self) -> Result<()> {
        let Self { passed, failed, skipped, .. } = self;
        let reason = if skipped > 0 { " (they need `cargo xtask corpus`)" } else { "" };
        let totals = format!("{passed} passed, {failed} failed, {skipped} skipped{reason}");
        ensure!(failed == 0 && passed + skipped > 0, "interop: {totals}");
        println!("interop: {totals}");
        Ok(())
    }
}

impl Sandbox<'_> {
    /// Our command, with arguments split at spaces.
    pub(super) fn udif(&self, arguments: &str) -> Command {
        let mut command = Command::new(self.udif);
        command.args(arguments.split_whitespace());
        command
    }

    /// Runs one of the Python scripts beside this file.
    pub(super) fn python(&self, script: &str) -> Command {
        let mut command = Command::new("python3");
        command.arg(project::root().join("xtask/src/interop").join(script));
        command
    }

    pub(super) fn path(&self, name: &str) -> PathBuf {
        self.folder.join(name)
    }
}
