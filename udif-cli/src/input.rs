//! Opening what the user named.

use std::io::{self, IsTerminal};
use std::path::Path;

use clap::Args;
use udif_core::{Error, Result};
use udif_read::{Image, OpenOptions};

use crate::session::Session;

const STANDARD_INPUT: &str = "standard input";

#[derive(Debug, Default, Args)]
pub(crate) struct InputArgs {
    /// Take the input as a raw disk, whatever it looks like
    #[arg(long)]
    pub(crate) raw: bool,
}

/// Whether `path` stands for standard input or output.
pub(crate) fn is_standard_stream(path: &Path) -> bool {
    path == Path::new("-")
}

impl InputArgs {
    pub(crate) fn options(&self, session: &Session) -> Result<OpenOptions> {
        Ok(OpenOptions::new()
            .limits(session.limits)
            .monitor(session.monitor.clone())
            .assume_raw(self.raw))
    }

    pub(crate) fn open(&self, session: &Session, path: &Path) -> Result<Image> {
        open(&self.options(session)?, path)
    }
}

pub(crate) fn open(options: &OpenOptions, path: &Path) -> Result<Image> {
    if !is_standard_stream(path) {
        return options.open(path);
    }
    if io::stdin().is_terminal() {
        let cause = "it is a terminal; pipe a disk or image into it";
        return Err(Error::invalid_input(cause).in_file(STANDARD_INPUT));
    }
    options.open_stream(io::stdin().lock(), STANDARD_INPUT)
}
