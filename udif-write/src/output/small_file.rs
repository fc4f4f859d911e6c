//! Outputs that are not images, such as a preview or a list of resources.

use std::io::Write;
use std::path::Path;

use udif_core::support::Context;
use udif_core::{Monitor, Result};

use super::device::Device;
use super::sink::{FileSink, Sink};
use super::staged_file::StagedFile;
use super::target::Target;

/// Writes `bytes` to `path` with the care that an image gets: the file appears whole or not at all,
/// and an existing one is replaced only if `overwrite` is set. A device or pipe is written in
/// place.
pub fn save_file(path: &Path, bytes: &[u8], overwrite: bool) -> Result<()> {
    let target = Target::new(path, overwrite, &[], &Monitor::new())?;
    if target.is_device_or_pipe {
        let device = Device::open(path, bytes.len() as u64)?;
        device.file().write_all(bytes).in_path(path)?;
        return device.finish();
    }
    let staged = StagedFile::new(target)?;
    let mut sink = FileSink::new(staged.file().try_clone().in_path(path)?);
    sink.write(bytes).and_then(|()| sink.finish()).in_path(path)?;
    drop(sink);
    staged.commit()
}
