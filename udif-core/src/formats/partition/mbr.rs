//! The master boot record.

use std::ops::Range;

use zerocopy::little_endian::U32;
use zerocopy::{FromZeros, IntoBytes};

use super::{Layout, Region};
use crate::support::read_padded;
use crate::{Disk, FileSystem, PieceRole, Result, Scheme};

const SIGNATURE: [u8; 2] = [0x55, 0xAA];
pub(super) const PROTECTIVE_TYPE: u8 = 0xEE;
pub(super) const HFS_TYPE: u8 = 0xAF;
pub(super) const APFS_TYPE: u8 = 0xFF;

on_disk! {
    struct Entry: 16 {
        status: u8,
        first_chs: [u8; 3],
        kind: u8,
        last_chs: [u8; 3],
        first_sector: U32,
        sector_count: U32,
    }
}

on_disk! {
    pub(super) struct Mbr: 512 {
        _boot_code: [u8; 446],
        entries: [Entry; 4],
        signature: [u8; 2],
    }
}

impl Mbr {
    /// Whether it announces a GPT.
    pub(super) fn is_protective(&self) -> bool {
        self.signature == SIGNATURE && self.entries.iter().any(|e| e.kind == PROTECTIVE_TYPE)
    }
}

pub(super) fn read(disk: &dyn Disk) -> Result<Option<Layout>> {
    const BOOTABLE: u8 = 0x80;
    let mbr: Mbr = read_padded(disk, 0)?;
    let used = || mbr.entries.iter().filter(|e| e.kind != 0 && e.sector_count != 0);
    // A volume's boot sector ends in the same two bytes.
    if mbr.signature != SIGNATURE
        || mbr.entries.iter().any(|entry| entry.status & !BOOTABLE != 0)
        || used().count() == 0
        || matches!(
            FileSystem::detect(disk)?,
            Some(FileSystem::Fat | FileSystem::ExFat | FileSystem::Ntfs)
        )
    {
        return Ok(None);
    }
    let mut regions = vec![Region::of_map("Master Boot Record", "MBR", 0, 1)];
    regions.extend(used().map(|entry| Region {
        name: String::new(),
        kind: kind_name(entry.kind),
        role: PieceRole::Partition,
        first_sector: entry.first_sector.get().into(),
        sector_count: entry.sector_count.get().into(),
    }));
    Ok(Some(Layout { scheme: Scheme::Mbr, regions, fault: None, disk_size: None }))
}

fn kind_name(kind: u8) -> String {
    let name = match kind {
        0x01 => "DOS_FAT_12",
        0x04 => "DOS_FAT_16_S",
        0x05 | 0x0F => "DOS_Extended",
        0x06 => "DOS_FAT_16",
        0x07 => "Windows_NTFS",
        0x0B => "DOS_FAT_32",
        0x0C => "Windows_FAT_32",
        0x0E => "Windows_FAT_16",
        0x82 => "Linux_Swap",
        0x83 => "Linux",
        0xA8 => "Apple_UFS",
        0xAB => "Apple_Boot",
        HFS_TYPE => "Apple_HFS",
        _ => return format!("0x{kind:02X}"),
    };
    name.into()
}

/// A record with one partition.
pub(super) fn build(kind: u8, sectors: Range<u32>) -> Vec<u8> {
    const NO_GEOMETRY: [u8; 3] = [0xFE, 0xFF, 0xFF];
    let mut mbr = Mbr { signature: SIGNATURE, ..Mbr::new_zeroed() };
    mbr.entries[0] = Entry {
        status: 0,
        first_chs: NO_GEOMETRY,
        kind,
        last_chs: NO_GEOMETRY,
        first_sector: sectors.start.into(),
        sector_count: (sectors.end - sectors.start).into(),
    };
    mbr.as_bytes().to_vec()
}
