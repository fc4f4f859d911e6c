//! The top of the command line.

use clap::{CommandFactory, Parser, Subcommand};

use crate::commands::Command;
use crate::commands::exec::Exec;
use crate::compat::STAND_INS;
use crate::global::GlobalArgs;

const EXAMPLES: &str = "\
Examples:
  udif create My.app My.dmg --verify   Make an installer, and prove that it holds the app
  udif extract My.dmg out              Get the files out
  udif convert disk.img disk.dmg       Compress a raw disk; any format converts to any other
  udif verify My.dmg                   Check every checksum
  udif info My.dmg                     See what an image is

Exit status: 0 success; 1 the image is damaged or differs; 2 anything else.";

/// Make, open and check Apple disk images (.dmg) on any system
#[derive(Debug, Parser)]
#[command(name = "udif", bin_name = "udif", version, after_help = EXAMPLES, max_term_width = 100)]
pub(crate) struct Cli {
    #[command(subcommand)]
    pub(crate) action: Action,

    #[command(flatten)]
    pub(crate) global: GlobalArgs,
}

#[derive(Debug, Subcommand)]
pub(crate) enum Action {
    #[command(flatten)]
    InSession(Command),
    Exec(Exec),
}

/// The whole command line. The stand-ins are here only to be listed: their arguments never reach
/// clap.
pub(crate) fn command() -> clap::Command {
    let stand_ins = STAND_INS.iter().map(|stand_in| {
        clap::Command::new(stand_in.name)
            .about(stand_in.about)
            .after_help(format!("`udif {} --help` lists what it takes.", stand_in.name))
    });
    Cli::command().subcommands(stand_ins)
}
