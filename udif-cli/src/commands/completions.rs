//! `udif completions`.

use std::io::Write;

use clap::builder::PossibleValuesParser;
use clap::{Arg, Args, Command};
use clap_complete::Shell;
use udif_core::{Context, Format, Result};

use crate::printer::STANDARD_OUTPUT;

/// Print a shell's completions
#[derive(Debug, Args)]
#[command(after_help = "Example:\n  source <(udif completions bash)")]
pub(crate) struct Completions {
    /// The shell
    shell: Shell,
}

impl Completions {
    pub(crate) fn run(self, definition: Command) -> Result<()> {
        let mut definition = definition.mut_subcommands(|command| command.mut_args(offer_values));
        // The generator panics if its writer fails.
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut definition, "udif", &mut script);
        std::io::stdout().write_all(&script).in_file(STANDARD_OUTPUT)
    }
}

/// Lists the usual values of the flags that take any spelling, and so list none themselves.
fn offer_values(flag: Arg) -> Arg {
    let values = match flag.get_long() {
        Some("format") => {
            let codecs = ["zlib", "bzip2", "lzfse", "lzma", "adc", "raw"];
            Format::WRITABLE.iter().map(|format| format.name()).chain(codecs).collect()
        }
        Some("encrypt") => vec!["aes128", "aes256"],
        Some("filesystem") => vec!["HFS+", "HFSX", "APFS"],
        _ => return flag,
    };
    flag.value_parser(PossibleValuesParser::new(values))
}
