//! The commands, one to a file.

pub(crate) mod convert;
mod info;
mod verify;

use clap::Subcommand;
use serde_json::{Value, json};
use udif_core::{Checksum, Result};

use crate::session::{Session, Status};

#[derive(Debug, Subcommand)]
pub(crate) enum Command {
    Convert(convert::Convert),
    Verify(verify::Verify),
    Info(info::Info),
}

impl Command {
    pub(crate) fn run(self, session: &Session) -> Result<Status> {
        match self {
            Command::Verify(command) => return command.run(session),
            Command::Convert(command) => command.run(session),
            Command::Info(command) => command.run(session),
        }
        .map(|()| Status::Success)
    }
}

pub(crate) fn checksum_json(checksum: Checksum) -> Value {
    json!({ "algorithm": checksum.algorithm(), "value": checksum.to_hex() })
}
