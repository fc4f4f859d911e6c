//! The `udif` command.

mod cli;
mod commands;
mod console;
#[cfg(all(feature = "mount", target_os = "linux"))]
mod fuse;
mod input;
mod output;
mod password;
mod session;
mod source;
mod units;

use std::process::ExitCode;

use clap::Parser;

use crate::session::{Session, Status};

fn main() -> ExitCode {
    let cli = cli::Cli::parse();
    let session = Session::start(cli.global);
    let status: Status = cli.command.run(&session).unwrap_or_else(|error| session.fail(&error));
    status.into()
}
