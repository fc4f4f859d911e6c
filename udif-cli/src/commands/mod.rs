//! The commands, one to a file.

mod cat;
mod completions;
pub(crate) mod convert;
pub(crate) mod create;
mod extract;
mod info;
mod ls;
mod manual;
mod mount;
mod preview;
pub(crate) mod resources;
mod verify;

use clap::Subcommand;
use serde_json::{Value, json};
use udif_core::{Checksum, Result};

use crate::session::{Session, Status};

#[derive(Debug, Subcommand)]
pub(crate) enum Command {
    Create(Box<create::Create>),
    Convert(convert::Convert),
    Verify(verify::Verify),
    Info(info::Info),
    Ls(ls::Ls),
    Cat(cat::Cat),
    Extract(extract::Extract),
    Mount(mount::Mount),
    Preview(preview::Preview),
    Resources(resources::Resources),
    Completions(completions::Completions),
    #[command(hide = true)]
    Manual(manual::Manual),
}

impl Command {
    pub(crate) fn run(self, session: &Session) -> Result<Status> {
        match self {
            Command::Verify(command) => return command.run(session),
            Command::Convert(command) => command.run(session),
            Command::Info(command) => command.run(session),
            Command::Ls(command) => command.run(session),
            Command::Cat(command) => command.run(session),
            Command::Extract(command) => command.run(session),
            Command::Mount(command) => command.run(session),
            Command::Create(command) => command.run(session),
            Command::Preview(command) => command.run(session),
            Command::Resources(command) => command.run(session),
            Command::Completions(command) => command.run(),
            Command::Manual(command) => command.run(),
        }
        .map(|()| Status::Success)
    }
}

pub(crate) fn checksum_json(checksum: Checksum) -> Value {
    json!({ "algorithm": checksum.algorithm(), "value": checksum.to_hex() })
}
