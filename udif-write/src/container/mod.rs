//! Containers: each turns a disk into the bytes of a file.

mod raw;
mod udif;

use udif_core::{Checksum, Disk, Error, Format, Result};

use crate::ImageWriter;
use crate::output::Sink;

/// Writes `disk`, a whole number of sectors, and returns the image's checksum if it has one.
pub(crate) fn write(
    settings: &ImageWriter,
    disk: &dyn Disk,
    sink: &mut dyn Sink,
) -> Result<Option<Checksum>> {
    use Format::*;
    let format = settings.format;
    if matches!(format, Udzo | Udbz | Ulfo | Ulmo | Udco | Udro | Ufbi) {
        return udif::write(settings, disk, sink).map(Some);
    }
    if !settings.resources.is_empty() {
        settings.monitor.warn(format!("{format} holds no licence or other resources; left out"));
    }
    match format {
        Udrw | Udto => raw::write(disk, sink, &settings.monitor).map(|()| None),
        _ => Err(Error::unsupported(format!("{format} cannot be written"))),
    }
}

/// Makes sure of what was read, before the output is completed.
fn check_source(disk: &dyn Disk, monitor: &udif_core::Monitor) -> Result<()> {
    disk.check(0..disk.size(), monitor)
}
