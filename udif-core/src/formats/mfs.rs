//! The Macintosh File System of the first floppies, after Inside Macintosh, volume II.

use zerocopy::big_endian::{U16, U32};

use super::classic::Fork;

/// Where the [`VolumeInformation`] starts. The block map follows it.
pub const HEADER_OFFSET: u64 = 1024;
/// The number of the first allocation block.
pub const FIRST_BLOCK: u32 = 2;
/// What the block map holds for the last block of a fork.
pub const LAST_BLOCK: u32 = 1;
/// The flag of a [`FileEntry`] that is in use.
pub const IN_USE: u8 = 0x80;

on_disk! {
    /// The volume's header: the front of the master directory block.
    pub struct VolumeInformation: 64 {
        _signature: [u8; 2],
        /// When the volume was made: seconds from 1904, in local time (`drCrDate`).
        pub created: U32,
        _backup_date_and_attributes: [u8; 6],
        /// Files in the volume (`drNmFls`).
        pub file_count: U16,
        /// The first sector of the file directory (`drDirSt`).
        pub directory_sector: U16,
        /// Sectors in the file directory (`drBlLen`).
        pub directory_len: U16,
        /// Allocation blocks in the volume (`drNmAlBlks`).
        pub block_count: U16,
        /// Bytes in an allocation block (`drAlBlkSiz`).
        pub block_size: U32,
        _clump_size: U32,
        /// The sector where [`FIRST_BLOCK`] starts (`drAlBlSt`).
        pub first_block_sector: U16,
        _next_file_number: U32,
        /// Allocation blocks not in use (`drFreeBks`).
        pub free_blocks: U16,
        /// The volume's name: a length, and Mac Roman text (`drVN`).
        pub name: [u8; 28],
    }
}

on_disk! {
    /// The front of an entry of the file directory. The name follows, with its length.
    pub struct FileEntry: 50 {
        /// Bits such as [`IN_USE`] (`flFlags`).
        pub flags: u8,
        _version: u8,
        /// The first half of the Finder info; MFS has no second half (`flUsrWds`).
        pub finder_info: [u8; 16],
        _file_number: U32,
        /// The data fork.
        pub data: Fork,
        /// The resource fork.
        pub resource: Fork,
        _created: U32,
        /// Seconds from 1904, in local time (`flMdDat`).
        pub modified: U32,
    }
}

/// The block that follows `block` in its fork. The map has 12 bits for each block.
pub fn next_block(map: &[u8], block: u32) -> Option<u32> {
    let index = block.checked_sub(FIRST_BLOCK)? as usize;
    let pair = u16::from_be_bytes(*map.get(index * 3 / 2..)?.first_chunk()?);
    Some(u32::from(if index.is_multiple_of(2) { pair >> 4 } else { pair & 0xFFF }))
}
