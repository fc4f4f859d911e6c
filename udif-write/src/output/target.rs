//! What is at an output's path, and whether it may be written.

use std::fs::{self, File};
use std::io::{Seek, SeekFrom};
use std::path::{Path, PathBuf};

use udif_core::support::Context;
use udif_core::{Error, ErrorKind, Remedy, Result};

use super::protected::refuse_input;
use crate::platform;

/// An output path that has been checked.
#[derive(Clone, Debug)]
pub(crate) struct Target {
    /// As the caller gave it, for errors.
    pub(crate) name: PathBuf,
    /// With a link followed: that is what gets replaced.
    pub(super) path: PathBuf,
    pub(super) overwrite: bool,
    /// Files that must not be replaced.
    pub(super) inputs: Vec<PathBuf>,
    /// A device or pipe, which is written in place.
    pub(crate) is_special: bool,
    is_block_device: bool,
}

impl Target {
    pub(crate) fn new(name: &Path, overwrite: bool, inputs: &[PathBuf]) -> Result<Self> {
        refuse_input(name, inputs)?;
        let existing = fs::metadata(name).ok();
        let is_special = existing.as_ref().is_some_and(|found| !found.is_file() && !found.is_dir());
        let is_block_device = existing.as_ref().is_some_and(platform::is_block_device);
        if (!is_special || is_block_device) && !overwrite && name.symlink_metadata().is_ok() {
            return Err(already_exists(name));
        }
        let follow = name.is_symlink() && existing.is_some() && !is_special;
        let path = if follow { fs::canonicalize(name).in_path(name)? } else { name.into() };
        Ok(Self {
            name: name.into(),
            path,
            overwrite,
            inputs: inputs.into(),
            is_special,
            is_block_device,
        })
    }

    /// Fails before a block device is touched, if it is too small.
    pub(crate) fn check_room(&self, device: &mut File, needed: u64) -> Result<()> {
        if !self.is_block_device {
            return Ok(());
        }
        let size = device
            .seek(SeekFrom::End(0))
            .and_then(|size| device.rewind().map(|()| size))
            .in_path(&self.name)?;
        if size < needed {
            let cause = format!("the device has {size} bytes, and the disk has {needed}");
            return Err(Error::invalid_input(cause).in_file(self.name.display()));
        }
        Ok(())
    }

    /// A block device may be unplugged as soon as we are done.
    pub(crate) fn settle(&self, device: &File) -> Result<()> {
        if self.is_block_device { device.sync_all().in_path(&self.name) } else { Ok(()) }
    }

    pub(super) fn folder(&self) -> &Path {
        self.path.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."))
    }
}

pub(super) fn already_exists(name: &Path) -> Error {
    Error::new(ErrorKind::AlreadyExists, "it already exists")
        .in_file(name.display())
        .with_remedy(Remedy::Overwrite)
}
