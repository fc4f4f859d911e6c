//! The GUID partition table.

use std::ops::Range;

use uuid::{Uuid, uuid};
use zerocopy::little_endian::{U16, U32, U64};
use zerocopy::{FromZeros, IntoBytes};

use super::mbr::{self, Mbr};
use super::stored::{MapEntry, StoredMap, VOLUME_NAME};
use crate::formats::identifier::Fingerprint;
use crate::support::{parse_at, read_padded, read_vec};
use crate::{Disk, PieceRole, Result, SECTOR_SIZE, Scheme};

pub(super) const VOLUME_SECTOR: u64 = 40;
/// Sectors in one copy of the map: a header and its table.
pub(super) const COPY_SECTORS: u64 = 33;
const SIGNATURE: [u8; 8] = *b"EFI PART";
const BLOCK_SIZES: [u64; 2] = [512, 4096];
/// Sixty-four times the usual table; a larger one is taken for damage.
const LARGEST_TABLE: u64 = 1 << 20;

const APPLE_HFS: Uuid = uuid!("48465300-0000-11AA-AA11-00306543ECAC");
const APPLE_APFS: Uuid = uuid!("7C3457EF-0000-11AA-AA11-00306543ECAC");
const KINDS: [(Uuid, &str); 5] = [
    (APPLE_HFS, "Apple_HFS"),
    (APPLE_APFS, "Apple_APFS"),
    (uuid!("426F6F74-0000-11AA-AA11-00306543ECAC"), "Apple_Boot"),
    (uuid!("55465300-0000-11AA-AA11-00306543ECAC"), "Apple_UFS"),
    (uuid!("53746F72-6167-11AA-AA11-00306543ECAC"), "Apple_CoreStorage"),
];

on_disk! {
    /// The GPT header, as the UEFI specification has it.
    struct Header: 92 {
        signature: [u8; 8],
        revision: U32,
        header_size: U32,
        header_crc: U32,
        _reserved: U32,
        own_block: U64,
        other_block: U64,
        first_usable: U64,
        last_usable: U64,
        disk_id: [u8; 16],
        table_block: U64,
        entry_count: U32,
        entry_size: U32,
        table_crc: U32,
    }
}

on_disk! {
    /// An entry of the partition entry array, which hdiutil calls the table.
    struct PartitionEntry: 128 {
        kind: [u8; 16],
        id: [u8; 16],
        first_block: U64,
        last_block: U64,
        _attributes: U64,
        name: [U16; 36],
    }
}

/// The primary or the backup copy of the map, with both checksums right.
struct TableCopy {
    header: Header,
    table: Vec<u8>,
}

impl Header {
    /// The header in this block, if its checksum is right.
    fn read(disk: &dyn Disk, block_size: u64, block: u64) -> Result<Option<Self>> {
        let mut sector: [u8; 512] = read_padded(disk, block.saturating_mul(block_size))?;
        let header: Header = parse_at(&sector, 0, "the GPT header")?;
        let unsummed = Header { header_crc: U32::ZERO, ..header };
        sector[..size_of::<Header>()].copy_from_slice(unsummed.as_bytes());
        let summed = sector.get(..header.header_size.get() as usize).map(crc32fast::hash);
        Ok((header.signature == SIGNATURE && summed == Some(header.header_crc.get()))
            .then_some(header))
    }
}

impl TableCopy {
    fn read(disk: &dyn Disk, block_size: u64, block: u64) -> Result<Option<Self>> {
        let Some(header) = Header::read(disk, block_size, block)? else { return Ok(None) };
        let table_len = u64::from(header.entry_count.get()) * u64::from(header.entry_size.get());
        let table_offset = header.table_block.get().saturating_mul(block_size);
        if (header.entry_size.get() as usize) < size_of::<PartitionEntry>()
            || table_len > LARGEST_TABLE
            || table_offset.saturating_add(table_len) > disk.size()
        {
            return Ok(None);
        }
        let table = read_vec(disk, table_offset, table_len)?;
        Ok((crc32fast::hash(&table) == header.table_crc.get()).then_some(Self { header, table }))
    }

    /// The sectors that this copy fills. `which` is `Primary` or `Backup`.
    fn own_entries(&self, which: &str, unit: u64) -> [MapEntry; 2] {
        let table_sectors = (self.table.len() as u64).div_ceil(unit * SECTOR_SIZE) * unit;
        let [header, table] =
            [self.header.own_block, self.header.table_block].map(|b| b.get().saturating_mul(unit));
        [
            MapEntry::of_map("GPT Header", &format!("{which} GPT Header"), header, unit),
            MapEntry::of_map(
                "GPT Partition Data",
                &format!("{which} GPT Table"),
                table,
                table_sectors,
            ),
        ]
    }

    fn partitions(&self, unit: u64) -> Result<Vec<MapEntry>> {
        let mut entries = Vec::new();
        for bytes in self.table.chunks_exact(self.header.entry_size.get() as usize) {
            let entry: PartitionEntry = parse_at(bytes, 0, "a GPT entry")?;
            let kind = Uuid::from_bytes_le(entry.kind);
            if kind.is_nil() {
                continue;
            }
            let name: Vec<u16> =
                entry.name.iter().map(|u| u.get()).take_while(|&u| u != 0).collect();
            let (first, last) = (entry.first_block.get(), entry.last_block.get());
            entries.push(MapEntry {
                name: String::from_utf16_lossy(&name),
                kind: match KINDS.iter().find(|(known, _)| *known == kind) {
                    Some((_, name)) => (*name).into(),
                    None => format!("{kind:X}"),
                },
                role: PieceRole::Partition,
                first_sector: first.saturating_mul(unit),
                sector_count: last.saturating_add(1).saturating_sub(first).saturating_mul(unit),
            });
        }
        Ok(entries)
    }
}

pub(super) fn read(disk: &dyn Disk) -> Result<Option<StoredMap>> {
    // Without the protective entry, a GPT header is a leftover from an earlier map.
    if !read_padded::<Mbr>(disk, 0)?.is_protective() {
        return Ok(None);
    }
    let mut disk_size = None;
    for block_size in BLOCK_SIZES {
        let primary = TableCopy::read(disk, block_size, 1)?;
        let last_block = (disk.size() / block_size).saturating_sub(1);
        let stated = Header::read(disk, block_size, 1)?.map(|header| header.other_block.get());
        disk_size =
            disk_size.or(stated.map(|last| last.saturating_add(1).saturating_mul(block_size)));
        let backup_block = stated.unwrap_or(last_block);
        let backup = TableCopy::read(disk, block_size, backup_block)?;
        let Some(best) = primary.as_ref().or(backup.as_ref()) else { continue };

        let unit = block_size / SECTOR_SIZE;
        let mut entries = best.partitions(unit)?;
        entries.push(MapEntry::of_map("Protective Master Boot Record", "MBR", 0, unit));
        let mut fault = None;
        for (copy, which) in [(&primary, "Primary"), (&backup, "Backup")] {
            match copy {
                Some(copy) => entries.extend(copy.own_entries(which, unit)),
                None => {
                    fault = Some(format!("the {} GPT is missing or damaged", which.to_lowercase()))
                }
            }
        }
        return Ok(Some(StoredMap { scheme: Scheme::Gpt, entries, fault, disk_size }));
    }
    Ok(Some(StoredMap {
        disk_size,
        ..StoredMap::broken(Scheme::Gpt, "both copies of the GPT are missing or damaged")
    }))
}

/// Whether `sector` holds a primary GPT header or table that cannot belong at sector `number`.
pub fn is_misplaced(sector: &[u8], number: u64) -> bool {
    let is_table = KINDS.iter().any(|(kind, _)| sector.starts_with(&kind.to_bytes_le()));
    let is_header = parse_at::<Header>(sector, 0, "")
        .is_ok_and(|header| header.signature == SIGNATURE && header.own_block == 1);
    (is_table && number < 2) || (is_header && !BLOCK_SIZES.contains(&(number * SECTOR_SIZE)))
}

/// The first and the last sectors of a disk with one HFS+ or APFS volume.
pub(super) fn build(
    volume: Range<u64>,
    is_apfs: bool,
    disk_sectors: u64,
    ids: &Fingerprint,
) -> (Vec<u8>, Vec<u8>) {
    const REVISION: u32 = 0x0001_0000;
    let mut table = [PartitionEntry::new_zeroed(); 128];
    table[0].kind = if is_apfs { APPLE_APFS } else { APPLE_HFS }.to_bytes_le();
    table[0].id = ids.uuid("partition").to_bytes_le();
    table[0].first_block.set(volume.start);
    table[0].last_block.set(volume.end - 1);
    table[0].name.iter_mut().zip(VOLUME_NAME.encode_utf16()).for_each(|(to, unit)| to.set(unit));

    let last = disk_sectors - 1;
    let header = |own: u64, other: u64, table_block: u64| {
        let mut header = Header {
            signature: SIGNATURE,
            revision: REVISION.into(),
            header_size: (size_of::<Header>() as u32).into(),
            own_block: own.into(),
            other_block: other.into(),
            first_usable: (1 + COPY_SECTORS).into(),
            last_usable: (last - COPY_SECTORS).into(),
            disk_id: ids.uuid("disk").to_bytes_le(),
            table_block: table_block.into(),
            entry_count: (table.len() as u32).into(),
            entry_size: (size_of::<PartitionEntry>() as u32).into(),
            table_crc: crc32fast::hash(table.as_bytes()).into(),
            ..Header::new_zeroed()
        };
        header.header_crc.set(crc32fast::hash(header.as_bytes()));
        let mut sector = header.as_bytes().to_vec();
        sector.resize(SECTOR_SIZE as usize, 0);
        sector
    };
    let protective =
        mbr::build(mbr::PROTECTIVE_TYPE, 1..disk_sectors.try_into().unwrap_or(u32::MAX));
    let front = [&protective, &header(1, last, 2), table.as_bytes()].concat();
    (front, [table.as_bytes(), &header(last, 1, disk_sectors - COPY_SECTORS)].concat())
}
