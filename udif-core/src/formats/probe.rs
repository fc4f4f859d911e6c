//! The first blocks of file systems: just enough to name them and learn their size.

use std::ops::Range;

use zerocopy::{big_endian as be, little_endian as le};

use crate::support::read_padded;
use crate::{Disk, FileSystem, Result, SECTOR_SIZE};

/// Where HFS, HFS+, MFS and ext keep their first header.
const SUPERBLOCK_OFFSET: u64 = 1024;
/// Where ISO 9660 and UDF keep their first descriptor.
const DISC_DESCRIPTOR_OFFSET: u64 = 32768;
const DISC_SECTOR_SIZE: u64 = 2048;
/// Real discs have under ten.
const MAX_DISC_DESCRIPTORS: u64 = 32;

on_disk! {
    /// The front of `HFSPlusVolumeHeader`.
    struct HfsPlusHead: 48 {
        signature: [u8; 2],
        version: be::U16,
        _other: [u8; 36],
        block_size: be::U32,
        total_blocks: be::U32,
    }
}

on_disk! {
    /// The master directory block of classic HFS, which may wrap an HFS+ volume.
    struct HfsHead: 130 {
        signature: [u8; 2],
        _dates: [u8; 16],
        block_count: be::U16,
        block_size: be::U32,
        _clump_size: be::U32,
        first_block_sector: be::U16,
        _counts: [u8; 6],
        name: [u8; 28],
        _other: [u8; 60],
        embedded_signature: [u8; 2],
        embedded_first_block: be::U16,
        embedded_block_count: be::U16,
    }
}

on_disk! {
    /// The front of `nx_superblock_t`.
    struct ApfsHead: 48 {
        _object: [u8; 32],
        magic: [u8; 4],
        block_size: le::U32,
        block_count: le::U64,
    }
}

on_disk! {
    /// The front of a FAT volume, with the BIOS parameter block. NTFS and exFAT start alike.
    pub struct BootSector: 36 {
        jump: [u8; 3],
        maker: [u8; 8],
        /// Bytes in a sector (`BPB_BytsPerSec`).
        pub sector_size: le::U16,
        /// Sectors in a cluster (`BPB_SecPerClus`).
        pub cluster_sectors: u8,
        /// Sectors before the first allocation table (`BPB_RsvdSecCnt`).
        pub reserved_sectors: le::U16,
        /// Copies of the allocation table (`BPB_NumFATs`).
        pub table_count: u8,
        /// Entries in the root folder; 0 in FAT32 (`BPB_RootEntCnt`).
        pub root_entries: le::U16,
        short_sector_count: le::U16,
        media: u8,
        /// Sectors in one allocation table; 0 in FAT32 (`BPB_FATSz16`).
        pub table_sectors: le::U16,
        _geometry: [u8; 8],
        long_sector_count: le::U32,
    }
}

impl BootSector {
    /// Bytes in the volume (`BPB_TotSec16`, `BPB_TotSec32`).
    pub fn volume_size(&self) -> u64 {
        let sectors = match self.short_sector_count.get() {
            0 => self.long_sector_count.get(),
            count => count.into(),
        };
        u64::from(sectors) * u64::from(self.sector_size.get())
    }
}

on_disk! {
    /// The front of an exFAT volume's boot sector.
    struct ExFatHead: 109 {
        _start: [u8; 72],
        sector_count: le::U64,
        _other: [u8; 28],
        sector_shift: u8,
    }
}

on_disk! {
    /// The front of an NTFS volume's boot sector.
    struct NtfsHead: 48 {
        _start: [u8; 40],
        sector_count: le::U64,
    }
}

on_disk! {
    /// The front of `ext4_super_block`.
    struct ExtHead: 340 {
        _inode_count: le::U32,
        block_count_low: le::U32,
        _counts: [u8; 16],
        log_block_size: le::U32,
        _other: [u8; 28],
        magic: le::U16,
        _state: [u8; 38],
        incompatible_features: le::U32,
        _more: [u8; 236],
        block_count_high: le::U32,
    }
}

on_disk! {
    /// The front of a descriptor of UDF (ECMA-167), with the fields of the two kinds that are read.
    struct UdfDescriptor: 196 {
        kind: le::U16,
        _tag: [u8; 10],
        own_block: le::U32,
        _sequence_len: le::U32,
        /// In the anchor: where the other descriptors start.
        sequence_block: le::U32,
        _other: [u8; 164],
        partition_block: le::U32,
        partition_block_count: le::U32,
    }
}

on_disk! {
    /// The front of a volume descriptor of ISO 9660 or UDF.
    struct DiscDescriptor: 130 {
        kind: u8,
        magic: [u8; 5],
        _other: [u8; 74],
        block_count: le::U32,
        _more: [u8; 44],
        block_size: le::U16,
    }
}

/// A recognised file system.
#[derive(Clone, Copy, Debug)]
pub struct Found {
    /// Which it is.
    pub file_system: FileSystem,
    /// The bytes that it says it fills, or 0 if that is not known.
    pub stated_size: u64,
}

/// Recognises the file system at the front of `disk`.
pub fn file_system(disk: &dyn Disk) -> Result<Option<Found>> {
    for probe in [hfs_plus, apfs, classic, boot_sector, ext, disc] {
        if let Some((file_system, stated_size)) = probe(disk)? {
            return Ok(Some(Found { file_system, stated_size }));
        }
    }
    Ok(None)
}

/// Which of ISO 9660 and UDF a disc has, in that order. Either may share it with a map or a volume.
pub fn disc_file_systems(disk: &dyn Disk) -> Result<Vec<FileSystem>> {
    let mut found = Vec::new();
    for index in 0..MAX_DISC_DESCRIPTORS {
        let offset = DISC_DESCRIPTOR_OFFSET + index * DISC_SECTOR_SIZE;
        match &read_padded::<DiscDescriptor>(disk, offset)?.magic {
            b"CD001" if index == 0 => found.push(FileSystem::Iso9660),
            b"BEA01" => return Ok([found, vec![FileSystem::Udf]].concat()),
            b"CD001" => {}
            _ => break,
        }
    }
    Ok(found)
}

/// The optical disc that `disk` is, whatever map or volume shares its first sectors.
pub fn disc_side(disk: &dyn Disk) -> Result<Option<Found>> {
    Ok(disc(disk)?.map(|(file_system, stated_size)| Found { file_system, stated_size }))
}

/// Whether `disk` is an optical disc, whatever map or volume shares its first sectors.
pub fn is_disc(disk: &dyn Disk) -> Result<bool> {
    Ok(disc(disk)?.is_some())
}

/// The bytes of the HFS+ volume that a classic HFS volume wraps, if it does.
pub fn wrapped_volume(disk: &dyn Disk) -> Result<Option<Range<u64>>> {
    let head: HfsHead = read_padded(disk, SUPERBLOCK_OFFSET)?;
    let bytes = |blocks: be::U16| u64::from(blocks.get()) * u64::from(head.block_size.get());
    let start =
        u64::from(head.first_block_sector.get()) * SECTOR_SIZE + bytes(head.embedded_first_block);
    let wraps = (&head.signature, &head.embedded_signature) == (b"BD", b"H+");
    Ok(wraps.then(|| start..start + bytes(head.embedded_block_count)))
}

/// The name of a classic HFS or MFS volume: a length, and Mac Roman text.
pub fn classic_name(disk: &dyn Disk) -> Result<Option<Vec<u8>>> {
    let name = read_padded::<HfsHead>(disk, SUPERBLOCK_OFFSET)?.name;
    Ok(classic(disk)?.and(name.get(..=name[0].into()).map(Vec::from)))
}

/// The file system and its stated size, if the disk holds the one that a probe looks for.
type Probed = Result<Option<(FileSystem, u64)>>;

fn hfs_plus(disk: &dyn Disk) -> Probed {
    let head: HfsPlusHead = read_padded(disk, SUPERBLOCK_OFFSET)?;
    let block_size = Some(head.block_size.get()).filter(|size| size.is_power_of_two());
    let size = u64::from(block_size.unwrap_or(0)) * u64::from(head.total_blocks.get());
    Ok(match (&head.signature, head.version.get()) {
        (b"H+", 4) => Some((FileSystem::HfsPlus, size)),
        (b"HX", 5) => Some((FileSystem::Hfsx, size)),
        _ => None,
    })
}

fn apfs(disk: &dyn Disk) -> Probed {
    let head: ApfsHead = read_padded(disk, 0)?;
    let size = head.block_count.get().saturating_mul(head.block_size.get().into());
    Ok((&head.magic == b"NXSB").then_some((FileSystem::Apfs, size)))
}

fn classic(disk: &dyn Disk) -> Probed {
    const MFS_SIGNATURE: [u8; 2] = [0xD2, 0xD7];
    const LARGEST_BLOCK: u32 = 1 << 26;
    let head: HfsHead = read_padded(disk, SUPERBLOCK_OFFSET)?;
    let block_size = head.block_size.get();
    if !(1..=LARGEST_BLOCK).contains(&block_size) || !block_size.is_multiple_of(512) {
        return Ok(None);
    }
    let size = u64::from(head.first_block_sector.get()) * SECTOR_SIZE
        + u64::from(block_size) * u64::from(head.block_count.get());
    Ok(match (&head.signature, &head.embedded_signature) {
        (b"BD", b"H+") => Some((FileSystem::HfsPlus, size)),
        (b"BD", _) => Some((FileSystem::Hfs, size)),
        (&MFS_SIGNATURE, _) => Some((FileSystem::Mfs, size)),
        _ => None,
    })
}

fn boot_sector(disk: &dyn Disk) -> Probed {
    const JUMPS: [u8; 2] = [0xEB, 0xE9];
    const LOWEST_MEDIA: u8 = 0xF0;
    let boot: BootSector = read_padded(disk, 0)?;
    let is_fat = JUMPS.contains(&boot.jump[0])
        && matches!(boot.sector_size.get(), 512 | 1024 | 2048 | 4096)
        && boot.cluster_sectors.is_power_of_two()
        && boot.reserved_sectors.get() > 0
        && matches!(boot.table_count, 1 | 2)
        && boot.media >= LOWEST_MEDIA;
    Ok(match &boot.maker {
        b"EXFAT   " => {
            let head: ExFatHead = read_padded(disk, 0)?;
            let sector_size =
                if matches!(head.sector_shift, 9..=12) { 1 << head.sector_shift } else { 0 };
            Some((FileSystem::ExFat, head.sector_count.get().saturating_mul(sector_size)))
        }
        b"NTFS    " => {
            let sectors = read_padded::<NtfsHead>(disk, 0)?.sector_count.get();
            Some((FileSystem::Ntfs, sectors.saturating_mul(boot.sector_size.get().into())))
        }
        _ => is_fat.then(|| (FileSystem::Fat, boot.volume_size())),
    })
}

fn ext(disk: &dyn Disk) -> Probed {
    const MAGIC: u16 = 0xEF53;
    const HAS_64_BIT_COUNTS: u32 = 0x80;
    const SMALLEST_BLOCK: u64 = 1024;
    let head: ExtHead = read_padded(disk, SUPERBLOCK_OFFSET)?;
    if head.magic != MAGIC || head.log_block_size.get() > 6 {
        return Ok(None);
    }
    let mut blocks = u64::from(head.block_count_low.get());
    if head.incompatible_features.get() & HAS_64_BIT_COUNTS != 0 {
        blocks |= u64::from(head.block_count_high.get()) << 32;
    }
    Ok(Some((FileSystem::Ext, blocks.saturating_mul(SMALLEST_BLOCK << head.log_block_size.get()))))
}

fn disc(disk: &dyn Disk) -> Probed {
    Ok(match &read_padded::<DiscDescriptor>(disk, DISC_DESCRIPTOR_OFFSET)?.magic {
        b"CD001" => Some((FileSystem::Iso9660, iso_size(disk)?)),
        b"BEA01" => Some((FileSystem::Udf, udf_size(disk)?)),
        _ => None,
    })
}

/// The size in the primary descriptor, which need not be the first.
fn iso_size(disk: &dyn Disk) -> Result<u64> {
    const PRIMARY: u8 = 1;
    for index in 0..MAX_DISC_DESCRIPTORS {
        let head: DiscDescriptor =
            read_padded(disk, DISC_DESCRIPTOR_OFFSET + index * DISC_SECTOR_SIZE)?;
        if &head.magic == b"CD001" && head.kind == PRIMARY {
            return Ok(u64::from(head.block_count.get()) * u64::from(head.block_size.get()));
        }
    }
    Ok(0)
}

/// Where UDF's partition ends. Only the place of the anchor tells the size of a block.
fn udf_size(disk: &dyn Disk) -> Result<u64> {
    const ANCHOR_BLOCK: u64 = 256;
    const ANCHOR: u16 = 2;
    const PARTITION: u16 = 5;
    for block_size in [DISC_SECTOR_SIZE, SECTOR_SIZE, 4096] {
        let read = |block: u64, kind: u16| {
            let found: UdfDescriptor = read_padded(disk, block * block_size)?;
            let is_wanted = found.kind == kind && u64::from(found.own_block.get()) == block;
            Ok::<_, crate::Error>(is_wanted.then_some(found))
        };
        let Some(anchor) = read(ANCHOR_BLOCK, ANCHOR)? else { continue };
        for index in 0..MAX_DISC_DESCRIPTORS {
            if let Some(found) = read(u64::from(anchor.sequence_block.get()) + index, PARTITION)? {
                let (start, len) = (found.partition_block.get(), found.partition_block_count.get());
                return Ok((u64::from(start) + u64::from(len)) * block_size);
            }
        }
    }
    Ok(0)
}
