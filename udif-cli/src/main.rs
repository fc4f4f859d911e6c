//! The `udif` command.

mod child;
mod cli;
mod commands;
mod compat;
mod console;
mod file_system;
mod findings;
#[cfg(all(feature = "mount", target_os = "linux"))]
mod fuse;
mod global;
mod hints;
mod input;
mod json;
mod keep_going;
mod licence;
mod lock;
mod output;
mod packages;
mod password;
mod printer;
mod resource_edits;
mod session;
mod signals;
mod source;
mod units;
mod window_args;

use std::process::ExitCode;

use clap::FromArgMatches;

use crate::session::Session;

fn main() -> ExitCode {
    let command_line = Vec::from_iter(std::env::args_os());
    #[cfg(unix)]
    if let Some(status) = child::launch_if_asked(&command_line) {
        return status;
    }
    if let Some(status) = compat::run(&command_line) {
        return status.into();
    }
    let mut command = cli::command();
    let matches = command.get_matches_mut();
    let cli = cli::Cli::from_arg_matches(&matches)
        .unwrap_or_else(|error| error.format(&mut command).exit());
    let work = match cli.action {
        cli::Action::InSession(work) => work,
        cli::Action::Exec(exec) => return exec.run(&cli.global),
    };
    let running = matches.subcommand_name().and_then(|name| command.find_subcommand(name));
    let flags = running.into_iter().flat_map(clap::Command::get_arguments);
    let mut flags: Vec<_> =
        flags.filter_map(|flag| Some(format!("--{}", flag.get_long()?))).collect();
    // Any damage brings a hint about this flag, which is of no use once it is given.
    if matches
        .subcommand()
        .is_some_and(|(_, given)| matches!(given.try_get_one("keep_going"), Ok(Some(true))))
    {
        flags.retain(|flag| flag != "--keep-going");
    }
    let hints = hints::Hints::new(flags);
    let has_threads = cli.global.threads.is_some();
    let limits: Vec<_> = cli.global.limits.iter().map(|(limit, _)| *limit).collect();
    let session = Session::start(cli.global, hints);
    work.warn_of_unused_options(&session, &limits, has_threads);
    session.finish(work.run(&session, cli::with_stand_ins)).into()
}
