//! Disk Copy's floppy images: version 4.2, and version 6's NDIF.

use zerocopy::big_endian::{U16, U32};

/// The last field of a [`Header`].
pub const MAGIC: [u8; 2] = [1, 0];
/// Tag bytes for each sector. The tags' checksum leaves out the first sector's.
pub const TAG_LEN: usize = 12;
/// Each floppy's size in bytes and its format byte. Its index here is a header's `kind`.
pub const FLOPPIES: [(u64, u8); 4] =
    [(409_600, 0x02), (819_200, 0x22), (737_280, 0x22), (1_474_560, 0x02)];

on_disk! {
    /// The start of a Disk Copy 4.2 file. The sectors follow, then the tags.
    pub struct Header: 84 {
        /// `diskName`: a length, and a name in Mac Roman.
        pub name: [u8; 64],
        /// `dataSize`: bytes of sectors.
        pub data_len: U32,
        /// `tagSize`: bytes of tags.
        pub tags_len: U32,
        /// `dataChecksum`: the [`checksum`] of the sectors; 0 if there is none.
        pub data_checksum: U32,
        /// `tagChecksum`: the [`checksum`] of the tags, without the first sector's.
        pub tags_checksum: U32,
        /// `diskFormat`: an index into [`FLOPPIES`].
        pub kind: u8,
        /// `formatByte`: how the floppy was formatted.
        pub format: u8,
        /// `private`: always [`MAGIC`].
        pub magic: [u8; 2],
    }
}

/// The Disk Copy 4.2 checksum of an even number of bytes.
pub fn checksum(bytes: &[u8]) -> u32 {
    bytes.as_chunks().0.iter().fold(0, |sum: u32, word| {
        sum.wrapping_add(u16::from_be_bytes(*word).into()).rotate_right(1)
    })
}

/// The type of the resource that maps an NDIF image.
pub const MAP_RESOURCE: &str = "bcem";

on_disk! {
    /// The start of the `bcem` resource that maps an NDIF image. Its entries follow.
    pub struct MapHead: 128 {
        /// 10, 11 or 12.
        pub version: U16,
        _file_system_and_name: [u8; 66],
        /// Sectors in the disk.
        pub sector_count: U32,
        _longest_chunk: U32,
        /// Added to every entry's offset.
        pub data_offset: U32,
        /// The [`crc28`] of the whole disk; 0 in a writable image.
        pub checksum: U32,
        /// Not 0 if the image is in several files.
        pub is_segmented: U32,
        _unknown: [u8; 28],
        /// Not 0 if ShrinkWrap encrypted it.
        pub is_encrypted: U32,
        _password_hash: U32,
        /// How many entries there are.
        pub entry_count: U32,
    }
}

on_disk! {
    /// A chunk, which runs up to the next entry's first sector.
    pub struct MapEntry: 12 {
        first_sector: [u8; 3],
        /// A type such as [`ADC_CHUNK`].
        pub kind: u8,
        /// Where its bytes are in the data fork.
        pub offset: U32,
        /// How many bytes it stores.
        pub stored_len: U32,
    }
}

impl MapEntry {
    /// Its first sector on the disk.
    pub fn first_sector(&self) -> u64 {
        self.first_sector.iter().fold(0, |sector, &byte| sector << 8 | u64::from(byte))
    }
}

/// A chunk of zeros.
pub const ZERO_CHUNK: u8 = 0x00;
/// A chunk stored as it is.
pub const RAW_CHUNK: u8 = 0x02;
/// A chunk compressed with KenCode.
pub const KEN_CHUNK: u8 = 0x80;
/// A chunk compressed with ADC.
pub const ADC_CHUNK: u8 = 0x83;
/// The last entry.
pub const END_CHUNK: u8 = 0xFF;

/// The initial value of a [`crc28`].
pub const CRC28_START: u32 = u32::MAX;
/// The bits of a [`crc28`] that are compared.
pub const CRC28_MASK: u32 = u32::MAX >> 4;

/// Adds bytes to NDIF's checksum: zlib's CRC, but with its polynomial the wrong way round.
pub fn crc28(crc: u32, bytes: &[u8]) -> u32 {
    const POLYNOMIAL: u32 = 0x04C1_1DB7;
    static TABLE: std::sync::LazyLock<[u32; 256]> = std::sync::LazyLock::new(|| {
        std::array::from_fn(|byte| {
            (0..8).fold(byte as u32, |crc, _| (crc >> 1) ^ ((crc & 1) * POLYNOMIAL))
        })
    });
    let table = &*TABLE;
    bytes.iter().fold(crc, |crc, &byte| (crc >> 8) ^ table[usize::from(crc as u8 ^ byte)])
}
