//! `udif completions`.

use std::io::Write;

use clap::Args;
use clap_complete::Shell;
use udif_core::{Context, Result};

use crate::printer::STANDARD_OUTPUT;

/// Print a shell's completions
#[derive(Debug, Args)]
#[command(after_help = "Example:\n  source <(udif completions bash)")]
pub(crate) struct Completions {
    /// The shell
    shell: Shell,
}

impl Completions {
    pub(crate) fn run(self, mut definition: clap::Command) -> Result<()> {
        // The generator panics if its writer fails.
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut definition, "udif", &mut script);
        std::io::stdout().write_all(&script).in_file(STANDARD_OUTPUT)
    }
}
