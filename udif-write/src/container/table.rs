//! The table of container writers. A new format is a module, and a row here.

use std::path::Path;

use udif_core::{Checksum, Disk, Error, Format, Monitor, Result};

use super::settings::Settings;
use super::{bundle, disk_copy, raw, sparse, udif};
use crate::output::{Keys, Sink};

/// Writes a disk of whole sectors as one file, and returns the image's checksum if it has one.
type WriteFile = fn(&Settings, &dyn Disk, &mut dyn Sink) -> Result<Option<Checksum>>;
/// Writes a disk of whole sectors as a new folder, and returns the bytes of data in its files.
type WriteFolder = fn(&dyn Disk, &Path, Option<Keys>, &Monitor) -> Result<u64>;

/// A kind of container that can be written.
pub(crate) struct Container {
    formats: &'static [Format],
    pub(crate) writer: Writer,
    pub(crate) can_be_encrypted: bool,
    /// Whether the file is the disk itself, so that its size is known in advance.
    pub(crate) is_raw: bool,
}

/// A container's writer, by what it needs of its destination.
#[derive(Clone, Copy)]
pub(crate) enum Writer {
    /// Writes front to back, so a pipe will do.
    Stream(WriteFile),
    /// Goes back to fill in headers.
    File(WriteFile),
    Folder(WriteFolder),
}

const CONTAINERS: &[Container] = {
    use Format::*;
    &[
        Container::new(&[Udzo, Udbz, Ulfo, Ulmo, Udco, Udro, Ufbi], Writer::Stream(udif::write)),
        Container { is_raw: true, ..Container::new(&[Udrw, Udto], Writer::Stream(raw::write)) },
        Container::new(&[Udsp], Writer::File(sparse::write)),
        Container::new(&[Udsb], Writer::Folder(bundle::write)),
        Container {
            can_be_encrypted: false,
            ..Container::new(&[Dc42], Writer::Stream(disk_copy::write))
        },
    ]
};

impl Container {
    const fn new(formats: &'static [Format], writer: Writer) -> Self {
        Self { formats, writer, can_be_encrypted: true, is_raw: false }
    }

    /// The container that writes `format`.
    pub(crate) fn of(format: Format) -> Result<&'static Self> {
        let found = CONTAINERS.iter().find(|container| container.formats.contains(&format));
        found.ok_or_else(|| Error::invalid_input(format!("{format} can be read, but not written")))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_table_has_exactly_the_writable_formats() {
        let formats: Vec<Format> = CONTAINERS.iter().flat_map(|row| row.formats).copied().collect();
        assert_eq!(formats, Format::WRITABLE);
    }
}
