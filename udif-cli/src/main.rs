//! The `udif` command.

mod cli;
mod commands;
mod compat;
mod console;
mod file_system;
#[cfg(all(feature = "mount", target_os = "linux"))]
mod fuse;
mod global;
mod hints;
mod input;
mod json;
mod licence;
mod lock;
mod output;
mod password;
mod printer;
mod resource_edits;
mod session;
mod source;
mod units;
mod window_args;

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
    let has_threads = cli.global.threads.is_some();
    let limits: Vec<_> = cli.global.limits.iter().map(|(limit, _)| *limit).collect();
    let session = Session::start(cli.global, hints);
    cli.command.warn_of_unused_options(&session, &limits, has_threads);
    session.finish(cli.command.run(&session, cli::command)).into()
}
