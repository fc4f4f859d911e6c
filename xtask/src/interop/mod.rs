//! `cargo xtask interop`: evidence from images and readers that are not ours.

mod containers;
mod corpus;
mod readers;
mod trees;
#[cfg(unix)]
mod volumes;
mod window;

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Result, ensure};

use crate::project;

#[derive(Debug, clap::Args)]
pub(crate) struct Interop {
    /// Run only the checks whose name holds this text
    filter: Option<String>,
}

impl Interop {
    pub(crate) fn run(self) -> Result<()> {
        let filter = self.filter.unwrap_or_default();
        let mut checks = Checks { udif: project::build_udif()?, filter, passed: 0, failed: 0 };
        let corpus = corpus::manifest()?;
        corpus::check(&mut checks, &corpus);
        readers::check(&mut checks, &corpus)?;
        trees::check(&mut checks, &corpus)?;
        #[cfg(unix)]
        volumes::check(&mut checks)?;
        window::check(&mut checks, &corpus)?;
        containers::check(&mut checks, &corpus)?;
        println!("interop: {} passed, {} failed", checks.passed, checks.failed);
        ensure!(checks.failed == 0 && checks.passed > 0, "the checks did not pass");
        Ok(())
    }
}

/// Runs named checks, and counts them.
struct Checks {
    udif: PathBuf,
    filter: String,
    passed: usize,
    failed: usize,
}

/// What one check works with: our command, and an empty folder that is its working directory.
struct Sandbox<'a> {
    udif: &'a Path,
    folder: &'a Path,
}

impl Checks {
    fn run(&mut self, name: &str, check: impl FnOnce(&Sandbox<'_>) -> Result<()>) {
        if !name.contains(&self.filter) {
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
}

impl Sandbox<'_> {
    /// Our command, with arguments split at spaces.
    fn udif(&self, arguments: &str) -> Command {
        let mut command = Command::new(self.udif);
        command.args(arguments.split_whitespace());
        command
    }

    /// Runs one of the Python scripts beside this file.
    fn python(&self, script: &str) -> Command {
        let mut command = Command::new("python3");
        command.arg(project::root().join("xtask/src/interop").join(script));
        command
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.join(name)
    }
}
