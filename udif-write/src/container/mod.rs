//! Containers: each turns a disk into the bytes of a file, or of several.

pub(crate) mod bundle;
mod disk_copy;
pub(crate) mod raw;
mod sparse;
pub(crate) mod udif;

use udif_core::{Checksum, Disk, Error, Format, Result};

use crate::ImageWriter;
use crate::output::Sink;

/// Writes a format that is one file, and returns the image's checksum if it has one. `disk` is a
/// whole number of sectors.
pub(crate) fn write(
    settings: &ImageWriter,
    disk: &dyn Disk,
    sink: &mut dyn Sink,
) -> Result<Option<Checksum>> {
    let monitor = &settings.monitor;
    match settings.format {
        format if format.is_udif() => {
            let description = udif::write_fork(settings, disk, sink)?;
            description.write_after_fork(&settings.resources, sink)?;
            Ok(description.trailer.master_checksum.get())
        }
        Format::Udrw | Format::Udto => raw::write(disk, sink, monitor).map(|()| None),
        Format::Udsp => sparse::write(disk, sink, monitor).map(|()| None),
        Format::Dc42 => disk_copy::write(disk, sink, monitor).map(Some),
        format => Err(Error::invalid_input(format!("{format} cannot be written as one file"))),
    }
}
