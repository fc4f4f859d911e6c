//! `appdmg`'s command line.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use clap::Parser;
use udif_core::{Error, Format, Result};
use udif_write::{Scanner, Spec};

use super::jobs::creating;
use super::session::{in_session, parse};
use crate::global::GlobalArgs;
use crate::output::OutputArgs;
use crate::session::{Session, Status};

/// The level at which appdmg has hdiutil compress.
const ZLIB_LEVEL: u32 = 9;

/// Make an image as appdmg does. This is udif, standing in for it
#[derive(Debug, Parser)]
#[command(name = "appdmg", version = concat!("0.6.6 (udif ", env!("CARGO_PKG_VERSION"), ")"))]
#[command(args_override_self = true)]
struct Appdmg {
    /// The specification
    #[arg(value_name = "SPEC.json")]
    spec: PathBuf,

    /// The image to write, which must not exist
    #[arg(value_name = "OUT.dmg")]
    target: PathBuf,

    /// Print nothing but errors
    #[arg(long)]
    quiet: bool,

    /// Has no effect, as errors are always given in full
    #[arg(short, long)]
    verbose: bool,
}

pub(super) fn main(mut global: GlobalArgs, arguments: &[OsString]) -> Status {
    let command: Appdmg = parse(arguments);
    global.quiet |= command.quiet;
    in_session(global, &[], |session| command.run(session).map(|()| Status::Success))
}

impl Appdmg {
    fn run(self, session: &Session) -> Result<()> {
        require_extension(&self.spec, "json")?;
        require_extension(&self.target, "dmg")?;
        if self.verbose {
            session.warn_unused("--verbose", "errors are always given in full");
        }
        let scanner = Scanner::new().limits(session.limits).skip_image(&self.target);
        let mut spec = Spec::read(&self.spec, &scanner, &session.monitor)?;
        if *spec.format.get_or_insert(Format::Udzo) == Format::Udzo {
            spec.level = spec.level.or(Some(ZLIB_LEVEL));
        }
        creating(session, spec)?.run(OutputArgs::default().output(session, &self.target)?)?;
        // appdmg keeps standard output empty.
        if !session.quiet {
            session.complain(&format!("your image is ready: {}", self.target.display()));
        }
        Ok(())
    }
}

fn require_extension(path: &Path, extension: &str) -> Result<()> {
    if path.extension().is_some_and(|found| found == extension) {
        return Ok(());
    }
    Err(Error::invalid_input(format!("its name must end in .{extension}"))
        .in_file(path.display())
        .with_hint("the order is: appdmg SPEC.json OUT.dmg"))
}
