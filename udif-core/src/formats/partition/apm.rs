//! The Apple partition map.

use std::ops::Range;

use zerocopy::big_endian::{U16, U32};
use zerocopy::{FromZeros, IntoBytes};

use super::stored::{FREE, MapEntry, StoredMap, VOLUME_NAME};
use crate::formats::mac_roman;
use crate::support::read_padded;
use crate::{Disk, PieceRole, Result, SECTOR_SIZE, Scheme};

pub(super) const VOLUME_SECTOR: u64 = 64;
const DESCRIPTOR_SIGNATURE: [u8; 2] = *b"ER";
const ENTRY_SIGNATURE: [u8; 2] = *b"PM";
const MAP_KIND: &str = "Apple_partition_map";
/// Far more than any tool makes; a larger count is taken for damage.
const MAX_ENTRIES: u32 = 1024;

on_disk! {
    /// The front of the driver descriptor record, in block 0 (`Block0`).
    struct DriverDescriptor: 8 {
        signature: [u8; 2],
        block_size: U16,
        block_count: U32,
    }
}

on_disk! {
    /// The front of an entry of the map (`Partition`).
    struct PartitionEntry: 92 {
        signature: [u8; 2],
        _pad: U16,
        /// `pmMapBlkCnt`.
        entry_count: U32,
        /// `pmPyPartStart`.
        first_block: U32,
        /// `pmPartBlkCnt`.
        block_count: U32,
        /// `pmPartName`.
        name: [u8; 32],
        /// `pmParType`.
        kind: [u8; 32],
        _data_start: U32,
        /// `pmDataCnt`.
        data_count: U32,
        /// `pmPartStatus`.
        status: U32,
    }
}

pub(super) fn read(disk: &dyn Disk) -> Result<Option<StoredMap>> {
    let descriptor: DriverDescriptor = read_padded(disk, 0)?;
    if descriptor.signature != DESCRIPTOR_SIGNATURE {
        return Ok(None);
    }
    // Discs that state 2048-byte blocks often keep a map in 512-byte units all the same.
    for block_size in [SECTOR_SIZE, descriptor.block_size.get().into()] {
        let first: PartitionEntry = read_padded(disk, block_size)?;
        if first.signature == ENTRY_SIGNATURE && block_size.is_multiple_of(SECTOR_SIZE) {
            return read_entries(disk, block_size, first.entry_count.get()).map(Some);
        }
    }
    Ok(None)
}

fn read_entries(disk: &dyn Disk, block_size: u64, count: u32) -> Result<StoredMap> {
    if count > MAX_ENTRIES {
        return Ok(StoredMap::broken(Scheme::Apm, "the Apple partition map has too many entries"));
    }
    let unit = block_size / SECTOR_SIZE;
    let mut entries = vec![MapEntry::of_map("Driver Descriptor Map", "DDM", 0, unit)];
    for block in 1..=u64::from(count) {
        let entry: PartitionEntry = read_padded(disk, block * block_size)?;
        if entry.signature != ENTRY_SIGNATURE {
            return Ok(StoredMap::broken(Scheme::Apm, "the Apple partition map lacks an entry"));
        }
        let kind = mac_roman::decode_padded(&entry.kind);
        entries.push(MapEntry {
            name: mac_roman::decode_padded(&entry.name),
            role: match kind.as_str() {
                MAP_KIND => PieceRole::Map,
                FREE => PieceRole::Gap,
                _ => PieceRole::Partition,
            },
            kind,
            first_sector: u64::from(entry.first_block.get()) * unit,
            sector_count: u64::from(entry.block_count.get()) * unit,
        });
    }
    Ok(StoredMap { scheme: Scheme::Apm, entries, fault: None, disk_size: None })
}

/// The first sectors of a disk with one volume of the given type.
pub(super) fn build(volume: Range<u32>, kind: &str, disk_sectors: u32) -> Vec<u8> {
    const VALID_AND_ALLOCATED: u32 = 0x3;
    const READ_WRITE_AND_MOUNT: u32 = 0x4000_0030;
    let mut partitions = vec![
        ("Apple", MAP_KIND, 1..volume.start, VALID_AND_ALLOCATED),
        (VOLUME_NAME, kind, volume.clone(), VALID_AND_ALLOCATED | READ_WRITE_AND_MOUNT),
        ("", FREE, volume.end..disk_sectors, 0),
    ];
    partitions.retain(|(_, _, sectors, _)| !sectors.is_empty());
    let descriptor = DriverDescriptor {
        signature: DESCRIPTOR_SIGNATURE,
        block_size: (SECTOR_SIZE as u16).into(),
        block_count: disk_sectors.into(),
    };
    let field =
        |text: &str| std::array::from_fn(|index| text.as_bytes().get(index).copied().unwrap_or(0));
    let mut bytes = descriptor.as_bytes().to_vec();
    for (name, kind, sectors, status) in &partitions {
        let count = U32::new(sectors.end - sectors.start);
        let entry = PartitionEntry {
            signature: ENTRY_SIGNATURE,
            entry_count: (partitions.len() as u32).into(),
            first_block: sectors.start.into(),
            block_count: count,
            name: field(name),
            kind: field(kind),
            data_count: count,
            status: (*status).into(),
            ..PartitionEntry::new_zeroed()
        };
        bytes.resize(bytes.len().next_multiple_of(SECTOR_SIZE as usize), 0);
        bytes.extend(entry.as_bytes());
    }
    bytes
}
