//! The options that every command takes.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::{Args, FromArgMatches, value_parser};
use udif_core::Limit;

use crate::units::parse_size;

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

impl GlobalArgs {
    /// Parses the words in front of another tool's name. Gives nothing unless all of them are
    /// general options; a general option with a bad value ends the run, as it does elsewhere.
    pub(crate) fn parse_leading(words: &[OsString]) -> Option<Self> {
        let command = clap::Command::new("udif").no_binary_name(true).disable_help_flag(true);
        match Self::augment_args(command).try_get_matches_from(words) {
            Ok(matches) => Self::from_arg_matches(&matches).ok(),
            Err(error) if error.kind() == clap::error::ErrorKind::ValueValidation => error.exit(),
            Err(_) => None,
        }
    }
}

fn parse_limit(text: &str) -> Result<(Limit, u64), String> {
    let (name, value) = text.split_once('=').ok_or("write it as NAME=N")?;
    Ok((name.parse::<Limit>().map_err(|error| error.to_string())?, parse_size(value)?))
}
