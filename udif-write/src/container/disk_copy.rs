//! Disk Copy 4.2 images, without tags, as Disk Copy 6 writes them.

use udif_core::formats::disk_copy::{FLOPPIES, Header, MAGIC, checksum};
use udif_core::formats::probe;
use udif_core::support::read_vec;
use udif_core::{Checksum, Disk, Error, Result};
use zerocopy::{FromZeros, IntoBytes};

use super::settings::Settings;
use crate::output::Sink;

/// What Disk Copy calls a disk that has no Mac volume.
const NO_NAME: &[u8] = b"\x16-not a Macintosh disk-";

pub(super) fn write(
    settings: &Settings,
    disk: &dyn Disk,
    sink: &mut dyn Sink,
) -> Result<Option<Checksum>> {
    let size = disk.size();
    let kind = FLOPPIES.iter().position(|(floppy, _)| *floppy == size).ok_or_else(|| {
        Error::invalid_input(format!(
            "DC42 holds a floppy of 400, 720, 800 or 1440 KiB, and this disk has {size} bytes"
        ))
    })?;
    let sectors = read_vec(disk, 0, size)?;
    disk.check(0..size, &settings.monitor)?;
    let mut header = Header {
        data_len: (size as u32).into(),
        data_checksum: checksum(&sectors).into(),
        kind: kind as u8,
        format: FLOPPIES[kind].1,
        magic: MAGIC,
        ..Header::new_zeroed()
    };
    let name = probe::classic_name(&sectors)?.unwrap_or(NO_NAME.into());
    header.name[..name.len()].copy_from_slice(&name);
    sink.write(header.as_bytes())?;
    sink.write(&sectors)?;
    Ok(Some(Checksum::DiskCopy(header.data_checksum.get())))
}
