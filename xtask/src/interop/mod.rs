//! `cargo xtask interop`: evidence from images and programs that are not ours.

#[cfg(target_os = "linux")]
mod archives;
#[cfg(unix)]
mod bundle;
mod checks;
mod containers;
mod corpus;
mod electron_builder;
#[cfg(target_os = "linux")]
mod installers;
mod kernel;
#[cfg(unix)]
mod launch;
#[cfg(unix)]
mod other_volumes;
mod packages;
mod readers;
mod released;
mod signed;
#[cfg(unix)]
mod signing;
mod trees;
#[cfg(unix)]
mod volumes;
mod window;

use anyhow::Result;
use clap::builder::PossibleValuesParser;

use self::checks::Checks;
use crate::corpus::{Sample, samples};
use crate::project;

/// A name, and the function that runs the group's checks, given the corpus.
type Group = (&'static str, fn(&mut Checks, &[Sample]) -> Result<()>);

const GROUPS: &[Group] = &[
    #[cfg(unix)]
    ("apfs", volumes::apfs::check),
    #[cfg(target_os = "linux")]
    ("archives", archives::check),
    #[cfg(unix)]
    ("bundle", bundle::check),
    ("containers", containers::check),
    ("corpus", corpus::check),
    ("electron-builder", electron_builder::check),
    #[cfg(target_os = "linux")]
    ("installers", installers::check),
    ("kernel", kernel::check),
    #[cfg(unix)]
    ("launch", launch::check),
    #[cfg(unix)]
    ("other-volumes", other_volumes::check),
    ("packages", packages::check),
    ("readers", readers::check),
    ("released", released::check),
    ("signed", signed::check),
    #[cfg(unix)]
    ("signing", signing::check),
    ("trees", trees::check),
    #[cfg(unix)]
    ("volumes", |checks, _| volumes::hfs::check(checks)),
    ("window", window::check),
];

#[derive(Debug, clap::Args)]
pub(crate) struct Interop {
    /// The groups of checks to run [default: all]
    #[arg(value_name = "GROUP", value_parser = PossibleValuesParser::new(GROUPS.iter().map(|group| group.0)))]
    groups: Vec<String>,

    /// Run only the checks whose name holds this text
    #[arg(long, value_name = "TEXT")]
    only: Option<String>,
}

impl Interop {
    pub(crate) fn run(self) -> Result<()> {
        let mut checks = Checks::new(project::build_udif()?, self.only.unwrap_or_default());
        let corpus = samples()?;
        for (name, check) in GROUPS {
            if !self.groups.is_empty() && !self.groups.iter().any(|wanted| wanted == name) {
                continue;
            }
            if let Err(error) = check(&mut checks, &corpus) {
                checks.fail_group(name, &error);
            }
        }
        checks.finish()
    }
}
