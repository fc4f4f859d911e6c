//! The `udif` command.

mod cli;
mod commands;
mod compat;
mod console;
#[cfg(all(feature = "mount", target_os = "linux"))]
mod fuse;
mod hints;
mod input;
mod licence;
mod output;
mod password;
mod printer;
mod session;
mod source;
mod units;

use std::process::ExitCode;

use clap::FromArgMatches;

use crate::session::Session;

fn main() -> ExitCode {
    if let Some(status) = compat::run(&Vec::from_iter(std::env::args_os())) {
        return status.into();
    }
    let mut command = cli::command();
    let matches = command.get_matches_mut();
    let cli = cli::Cli::from_arg_matches(&matches)
        .unwrap_or_else(|error| error.format(&mut command).exit());
    let running = matches.subcommand_name().and_then(|name| command.find_subcommand(name));
    let flags = running.into_iter().flat_map(clap::Command::get_arguments);
    let hints = hints::Hints::new(flags.filter_map(|flag| Some(format!("--{}", flag.get_long()?))));
    let session = Session::start(cli.global, hints);
    cli.command.run(&session).unwrap_or_else(|error| session.fail(&error)).into()
}
