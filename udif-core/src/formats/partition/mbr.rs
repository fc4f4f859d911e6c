//! The master boot record, and the logical partitions within an extended one.

use std::ops::Range;

use zerocopy::little_endian::U32;
use zerocopy::{FromZeros, IntoBytes};

use super::stored::{MapEntry, StoredMap};
use crate::support::read_padded;
use crate::{Disk, Error, ErrorKind, FileSystem, PieceRole, Result, SECTOR_SIZE, Scheme};

const SIGNATURE: [u8; 2] = [0x55, 0xAA];
pub(super) const PROTECTIVE_TYPE: u8 = 0xEE;
pub(super) const HFS_TYPE: u8 = 0xAF;
pub(super) const APFS_TYPE: u8 = 0xFF;
const EXTENDED_TYPES: [u8; 3] = [0x05, 0x0F, 0x85];
/// Far more than any system can use; a longer chain is taken for damage.
const MAX_LOGICAL_PARTITIONS: usize = 256;

on_disk! {
    struct PartitionEntry: 16 {
        status: u8,
        first_chs: [u8; 3],
        kind: u8,
        last_chs: [u8; 3],
        first_sector: U32,
        sector_count: U32,
    }
}

on_disk! {
    /// The master boot record, or an extended boot record (EBR).
    pub(super) struct Mbr: 512 {
        _boot_code: [u8; 446],
        entries: [PartitionEntry; 4],
        signature: [u8; 2],
    }
}

impl PartitionEntry {
    /// This partition, whose stored start counts from sector `origin`.
    fn placed_at(&self, origin: u64) -> MapEntry {
        MapEntry {
            name: String::new(),
            kind: kind_name(self.kind),
            role: PieceRole::Partition,
            first_sector: origin + u64::from(self.first_sector.get()),
            sector_count: self.sector_count.get().into(),
        }
    }

    fn is_extended(&self) -> bool {
        EXTENDED_TYPES.contains(&self.kind)
    }
}

impl Mbr {
    fn used_entries(&self) -> impl Iterator<Item = &PartitionEntry> {
        self.entries.iter().filter(|entry| entry.kind != 0 && entry.sector_count != 0)
    }

    /// Whether it announces a GPT.
    pub(super) fn is_protective(&self) -> bool {
        self.signature == SIGNATURE && self.entries.iter().any(|e| e.kind == PROTECTIVE_TYPE)
    }
}

pub(super) fn read(disk: &dyn Disk) -> Result<Option<StoredMap>> {
    const BOOTABLE: u8 = 0x80;
    let mbr: Mbr = read_padded(disk, 0)?;
    // A volume's boot sector ends in the same two bytes.
    if mbr.signature != SIGNATURE
        || mbr.entries.iter().any(|entry| entry.status & !BOOTABLE != 0)
        || mbr.used_entries().count() == 0
        || matches!(
            FileSystem::detect(disk)?,
            Some(FileSystem::Fat | FileSystem::ExFat | FileSystem::Ntfs)
        )
    {
        return Ok(None);
    }
    let mut entries = vec![MapEntry::of_map("Master Boot Record", "MBR", 0, 1)];
    let mut fault = None;
    for entry in mbr.used_entries() {
        let partition = entry.placed_at(0);
        let mut within = Vec::new();
        // One that runs past the end stays whole, to show that the disk is cut short.
        if entry.is_extended() && partition.end_sector() <= disk.size() / SECTOR_SIZE {
            match read_logical_partitions(disk, &partition, &mut within) {
                Err(error) if error.kind() == ErrorKind::Damaged => fault = Some(error.to_string()),
                other => other?,
            }
        }
        if within.is_empty() { entries.push(partition) } else { entries.extend(within) }
    }
    Ok(Some(StoredMap { scheme: Scheme::Mbr, entries, fault, disk_size: None }))
}

/// Follows the chain of extended boot records. `found` keeps what came before any break in it.
fn read_logical_partitions(
    disk: &dyn Disk,
    extended: &MapEntry,
    found: &mut Vec<MapEntry>,
) -> Result<()> {
    let mut sector = extended.first_sector;
    for _ in 0..MAX_LOGICAL_PARTITIONS {
        let broken =
            |cause: &str| Error::damaged(format!("the boot record at sector {sector} {cause}"));
        let record: Mbr = read_padded(disk, sector * SECTOR_SIZE)?;
        if record.signature != SIGNATURE {
            // An extended partition that holds nothing yet need not have a record.
            return if found.is_empty() { Ok(()) } else { Err(broken("is missing")) };
        }
        let own = MapEntry::of_map("Extended Boot Record", "EBR", sector, 1);
        let logical = record.used_entries().filter(|entry| !entry.is_extended());
        for entry in std::iter::once(own).chain(logical.map(|entry| entry.placed_at(sector))) {
            if entry.end_sector() > extended.end_sector() {
                return Err(broken("leads out of its extended partition"));
            }
            if found.iter().any(|earlier| earlier.overlaps(&entry)) {
                return Err(broken(
                    "overlaps an earlier logical partition, or the chain has a loop",
                ));
            }
            found.push(entry);
        }
        // Unlike a partition's start, the link to the next record counts from the first record.
        match record.used_entries().find(|entry| entry.is_extended()) {
            Some(link) => sector = link.placed_at(extended.first_sector).first_sector,
            None => return Ok(()),
        }
    }
    Err(Error::damaged("there are too many logical partitions"))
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
    mbr.entries[0] = PartitionEntry {
        status: 0,
        first_chs: NO_GEOMETRY,
        kind,
        last_chs: NO_GEOMETRY,
        first_sector: sectors.start.into(),
        sector_count: (sectors.end - sectors.start).into(),
    };
    mbr.as_bytes().to_vec()
}
