//! The top of the command line.

use clap::{CommandFactory, Parser, Subcommand};

use crate::commands::Command;
use crate::commands::exec::Exec;
use crate::compat::STAND_INS;
use crate::global::GlobalArgs;

const EXAMPLES: &str = "\
Examples:
  udif create My.app My.dmg --verify   Make an installer, and prove that it holds the app
  udif check My.dmg                    Find what would stop its app from starting on a Mac
  udif extract My.dmg out              Get the files out
  udif convert disk.img disk.dmg       Compress a raw disk; any format converts to any other
  udif info My.dmg                     See what an image is

Exit status: 0 success; 1 the input is damaged, differs or fails `check`; 2 anything else.";

/// Make, open and check Apple disk images (.dmg) on any system
#[derive(Debug, Parser)]
#[command(name = "udif", bin_name = "udif", version, max_term_width = 100)]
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

/// The command line as it is parsed, with the stand-ins listed apart in its help.
pub(crate) fn command() -> clap::Command {
    let names = Vec::from_iter(STAND_INS.iter().map(|stand_in| stand_in.name)).join(", ");
    let after_help = format!(
        "Stand-ins for other tools, run as `udif NAME …` or under `udif exec`:\n  {names}\n\n{EXAMPLES}"
    );
    Cli::command().after_help(after_help).subcommands(stand_ins().map(|command| command.hide(true)))
}

/// The command line for completions and man pages, which know a stand-in as one more command.
pub(crate) fn with_stand_ins() -> clap::Command {
    Cli::command().after_help(EXAMPLES).subcommands(stand_ins())
}

/// These are only to be listed: their arguments never reach clap.
fn stand_ins() -> impl Iterator<Item = clap::Command> {
    STAND_INS.iter().map(|stand_in| {
        clap::Command::new(stand_in.name)
            .about(stand_in.about)
            .after_help(format!("`udif {} --help` lists what it takes.", stand_in.name))
    })
}
