//! The `udif` command.

mod cli;
mod commands;
mod compat;
mod console;
#[cfg(all(feature = "mount", target_os = "linux"))]
mod fuse;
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
    let cli = cli::Cli::from_arg_matches(&command.get_matches_mut())
        .unwrap_or_else(|error| error.format(&mut command).exit());
    let session = Session::start(cli.global);
    cli.command.run(&session).unwrap_or_else(|error| session.fail(&error)).into()
}
