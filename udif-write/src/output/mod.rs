//! Where an image's bytes go.

mod sink;
mod staged_file;

use std::fs;
use std::path::{Path, PathBuf};

pub(crate) use sink::{FileSink, Sink, StreamSink};
pub(crate) use staged_file::StagedFile;
use udif_core::support::Context;
use udif_core::{Error, ErrorKind, Result};

use crate::platform;

/// Temporary names start with this, and never bear the output's name.
const TEMPORARY_PREFIX: &str = ".udif-";

/// An output path that has been checked.
#[derive(Clone, Debug)]
pub(crate) struct Target {
    /// As the caller gave it, for errors.
    pub(crate) name: PathBuf,
    /// With a link followed: that is what gets replaced.
    path: PathBuf,
    overwrite: bool,
    /// A device or pipe, which is written in place.
    pub(crate) is_special: bool,
}

impl Target {
    pub(crate) fn new(name: &Path, overwrite: bool) -> Result<Self> {
        let existing = fs::metadata(name).ok();
        let is_special = existing.as_ref().is_some_and(|found| !found.is_file() && !found.is_dir());
        let keeps_data = !is_special || existing.as_ref().is_some_and(platform::is_block_device);
        if keeps_data && !overwrite && name.symlink_metadata().is_ok() {
            return Err(already_exists(name));
        }
        let follow = name.is_symlink() && existing.is_some() && !is_special;
        let path = if follow { fs::canonicalize(name).in_path(name)? } else { name.into() };
        Ok(Self { name: name.into(), path, overwrite, is_special })
    }

    fn folder(&self) -> &Path {
        self.path.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."))
    }
}

fn already_exists(name: &Path) -> Error {
    Error::new(ErrorKind::AlreadyExists, "it already exists")
        .in_file(name.display())
        .with_hint("pass --force to replace it")
}
