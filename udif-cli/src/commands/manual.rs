//! `udif manual`, which `cargo xtask dist` runs.

use std::path::PathBuf;

use clap::Args;
use udif_core::Result;
use udif_core::support::Context;

use crate::cli;

/// Write the man pages
#[derive(Debug, Args)]
pub(crate) struct Manual {
    /// An existing folder
    dir: PathBuf,
}

impl Manual {
    pub(crate) fn run(self) -> Result<()> {
        clap_mangen::generate_to(cli::command(), &self.dir).in_path(&self.dir)
    }
}
