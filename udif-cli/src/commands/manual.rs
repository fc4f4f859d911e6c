//! `udif manual`, which `cargo xtask dist` runs.

use std::path::PathBuf;

use clap::Args;
use udif_core::{Context, Result};

/// Write the man pages
#[derive(Debug, Args)]
pub(crate) struct Manual {
    /// An existing folder
    dir: PathBuf,
}

impl Manual {
    pub(crate) fn run(self, definition: clap::Command) -> Result<()> {
        clap_mangen::generate_to(definition, &self.dir).in_path(&self.dir)
    }
}
