//! The commands, one to a file.

mod bundle;
mod cat;
mod check;
mod completions;
mod convert;
mod create;
pub(crate) mod delegation;
pub(crate) mod exec;
mod extract;
mod info;
mod key_agent;
mod ls;
mod manual;
mod mount;
mod preview;
mod resources;
mod sign;
pub(crate) mod signing;
mod verify;

use clap::Subcommand;
use udif_core::{Limit, Result};

use crate::session::{Session, Status};

#[derive(Debug, Subcommand)]
pub(crate) enum Command {
    Create(Box<create::Create>),
    Convert(convert::Convert),
    Verify(verify::Verify),
    Check(check::Check),
    Bundle(Box<bundle::Bundle>),
    Sign(sign::Sign),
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
    /// `definition` gives the whole command line, for the commands that describe it.
    pub(crate) fn run(
        self,
        session: &Session,
        definition: fn() -> clap::Command,
    ) -> Result<Status> {
        match self {
            Command::Verify(command) => return command.run(session),
            Command::Check(command) => return command.run(session),
            Command::Bundle(command) => command.run(session),
            Command::Sign(command) => command.run(session),
            Command::Convert(command) => command.run(session),
            Command::Info(command) => command.run(session),
            Command::Ls(command) => command.run(session),
            Command::Cat(command) => command.run(session),
            Command::Extract(command) => command.run(session),
            Command::Mount(command) => command.run(session),
            Command::Create(command) => command.run(session),
            Command::Preview(command) => command.run(session),
            Command::Resources(command) => command.run(session),
            Command::Completions(command) => command.run(definition()),
            Command::Manual(command) => command.run(definition()),
        }
        .map(|()| Status::Success)
    }

    /// Warns of each general option that this command has no use for.
    pub(crate) fn warn_of_unused_options(
        &self,
        session: &Session,
        limits: &[Limit],
        has_threads: bool,
    ) {
        let describes_udif = matches!(self, Command::Completions(_) | Command::Manual(_));
        if session.json && (describes_udif || matches!(self, Command::Cat(_))) {
            session.warn_unused("--json", "this command prints a file as it is");
        }
        if has_threads && describes_udif {
            session.warn_unused("--threads", "this command reads no image");
        }
        for &limit in limits {
            if describes_udif || !self.can_reach(limit) {
                session.warn_unused(
                    &format!("--limit {limit}"),
                    "this command does nothing that it bounds",
                );
            }
        }
    }

    /// Whether this command does the kind of work that `limit` bounds.
    fn can_reach(&self, limit: Limit) -> bool {
        let walks_folders = match self {
            Command::Convert(convert) => convert.keep_going.is_on,
            Command::Mount(mount) => mount.keep_going.is_on,
            Command::Info(_) | Command::Cat(_) | Command::Resources(_) => false,
            _ => true,
        };
        let reads_an_image = match self {
            Command::Create(create) => create.reads_an_image(),
            _ => true,
        };
        match limit {
            Limit::PicturePixels => {
                matches!(self, Command::Bundle(_) | Command::Create(_) | Command::Preview(_))
            }
            Limit::ExtractedSize => matches!(self, Command::Bundle(_) | Command::Extract(_)),
            Limit::TreeDepth | Limit::RepeatedEntries => walks_folders,
            Limit::KeyIterations if matches!(self, Command::Create(create) if create.signs()) => {
                true
            }
            Limit::TableEntries
            | Limit::ChunkSize
            | Limit::LzmaDictionary
            | Limit::Expansion
            | Limit::ContainerDepth
            | Limit::KeyIterations => reads_an_image,
            _ => true,
        }
    }
}
