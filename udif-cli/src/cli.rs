//! The top of the command line, and the options that every command takes.

use std::path::PathBuf;

use clap::{Args, CommandFactory, Parser, value_parser};
use udif_core::Limit;

use crate::commands::Command;
use crate::units;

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
    pub(crate) command: Command,

    #[command(flatten)]
    pub(crate) global: GlobalArgs,
}

#[derive(Debug, Default, Args)]
#[command(next_help_heading = "General options")]
pub(crate) struct GlobalArgs {
    /// Print results as JSON
    #[arg(long, global = true)]
    pub(crate) json: bool,

    /// Print no progress, warnings or summary; errors and requested data still appear
    #[arg(short, long, global = true)]
    pub(crate) quiet: bool,

    /// Threads to work on [default: one for each core]
    #[arg(short = 'j', long, global = true, value_name = "N", value_parser = value_parser!(u16).range(1..=1024))]
    pub(crate) threads: Option<u16>,

    /// A file that holds the password [default: $UDIF_PASSWORD, or else a prompt]
    #[arg(long, global = true, value_name = "FILE")]
    pub(crate) password_file: Option<PathBuf>,

    /// Change a bound on untrusted input, such as chunk-size=128M
    #[arg(long = "limit", global = true, value_name = "NAME=N", value_parser = parse_limit)]
    pub(crate) limits: Vec<(Limit, u64)>,
}

fn parse_limit(text: &str) -> Result<(Limit, u64), String> {
    let (name, value) = text.split_once('=').ok_or("write it as NAME=N")?;
    Ok((name.parse::<Limit>().map_err(|error| error.to_string())?, units::parse_size(value)?))
}

/// The whole command line. The other tools' names are here to be listed: their arguments never
/// reach clap.
pub(crate) fn command() -> clap::Command {
    let tools = crate::compat::TOOLS.map(|(name, about, _)| {
        clap::Command::new(name)
            .about(about)
            .after_help(format!("`udif {name} --help` lists what it takes."))
    });
    Cli::command().subcommands(tools)
}
