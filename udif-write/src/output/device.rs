//! Devices and pipes, which are written in place.

use std::fs::File;
use std::io::{self, Seek, SeekFrom};
use std::path::Path;

use udif_core::support::Context;
use udif_core::support::staging::{close, is_block_device};
use udif_core::{Error, Result};

use crate::platform;

/// A device or named pipe that is open for writing.
pub(crate) struct Device<'a> {
    path: &'a Path,
    file: File,
    is_block_device: bool,
}

impl<'a> Device<'a> {
    /// Fails, before anything is written, if a block device is mounted or has under `needed` bytes.
    pub(crate) fn open(path: &'a Path, needed: u64) -> Result<Self> {
        if !is_block_device(&path.metadata().in_path(path)?) {
            let file = File::options().write(true).open(path).map_err(|e| explain(e, path))?;
            return Ok(Self { path, file, is_block_device: false });
        }
        let mut file = platform::open_block_device(path).map_err(|e| explain(e, path))?;
        let size = file.seek(SeekFrom::End(0)).in_path(path)?;
        file.rewind().in_path(path)?;
        if size < needed {
            let cause = format!("the device has {size} bytes, and the disk has {needed}");
            return Err(Error::invalid_input(cause).in_file(path.display()));
        }
        Ok(Self { path, file, is_block_device: true })
    }

    pub(crate) fn file(&self) -> &File {
        &self.file
    }

    /// Waits for a block device to have everything, since it may be unplugged straight away.
    pub(crate) fn finish(self) -> Result<()> {
        if self.is_block_device {
            self.file.sync_all().in_path(self.path)?;
        }
        close(self.file).in_path(self.path)
    }
}

fn explain(error: io::Error, path: &Path) -> Error {
    let error = match error.kind() {
        io::ErrorKind::ResourceBusy => Error::invalid_input("the device is mounted or in use")
            .with_hint("unmount it and all of its partitions first")
            .with_source(error),
        _ => error.into(),
    };
    error.in_file(path.display())
}
