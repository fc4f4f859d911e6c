//! ISO 9660, after ECMA-119, whose names for the fields are given in brackets.

use zerocopy::little_endian::{U16, U32};

/// Bytes in a sector of a disc. No directory record crosses the end of one.
pub const SECTOR_SIZE: u64 = 2048;
/// Where the first [`VolumeDescriptor`] starts.
pub const DESCRIPTORS_OFFSET: u64 = 16 * SECTOR_SIZE;
/// What every volume descriptor holds after its kind.
pub const MAGIC: [u8; 5] = *b"CD001";

/// The kind of the descriptor that every disc has.
pub const PRIMARY: u8 = 1;
/// The kind of a descriptor for a further set of folders, such as Joliet's.
pub const SUPPLEMENTARY: u8 = 2;
/// The kind of the descriptor that ends the list.
pub const TERMINATOR: u8 = 255;

/// Flag: the item is not to be shown (Existence).
pub const HIDDEN: u8 = 0x01;
/// Flag: the item is a folder (Directory).
pub const FOLDER: u8 = 0x02;
/// Flag: the record is for the resource fork of the file of the same name (Associated File).
pub const ASSOCIATED: u8 = 0x04;
/// Flag: the next record continues the content (Multi-Extent).
pub const CONTINUED: u8 = 0x80;

/// The identifier of a folder's record for itself.
pub const SELF_IDENTIFIER: &[u8] = &[0];
/// The identifier of a folder's record for its parent.
pub const PARENT_IDENTIFIER: &[u8] = &[1];

on_disk! {
    /// A number that is stored in both byte orders.
    pub struct Both32: 8 {
        little: U32,
        _big: [u8; 4],
    }
}

impl Both32 {
    /// The little-endian copy. Some tools get the other one wrong.
    pub fn get(self) -> u32 {
        self.little.get()
    }
}

on_disk! {
    /// The front of a primary or supplementary volume descriptor.
    pub struct VolumeDescriptor: 189 {
        /// Such as [`PRIMARY`] (Volume Descriptor Type).
        pub kind: u8,
        /// [`MAGIC`] (Standard Identifier).
        pub magic: [u8; 5],
        _version_flags_and_system: [u8; 34],
        /// The volume's name, padded with spaces (Volume Identifier).
        pub name: [u8; 32],
        _unused: [u8; 8],
        /// Blocks in the volume (Volume Space Size).
        pub block_count: Both32,
        escape_sequences: [u8; 32],
        _volume_set: [u8; 8],
        /// Bytes in a block (Logical Block Size).
        pub block_size: U16,
        _path_tables: [u8; 26],
        /// Where the root folder lies (Directory Record for Root Directory).
        pub root: DirectoryRecord,
    }
}

impl VolumeDescriptor {
    /// Whether its folders have Joliet's names, which are big-endian UTF-16.
    pub fn is_joliet(&self) -> bool {
        self.kind == SUPPLEMENTARY
            && matches!(self.escape_sequences, [b'%', b'/', b'@' | b'C' | b'E', ..])
    }
}

on_disk! {
    /// The front of a directory record. The identifier follows, and then the system use area.
    pub struct DirectoryRecord: 33 {
        /// Bytes in the whole record (Length of Directory Record).
        pub len: u8,
        /// Blocks at the front of the extent that are not content (Extended Attribute Record Length).
        pub attribute_blocks: u8,
        /// The first block of the extent (Location of Extent).
        pub block: Both32,
        /// Bytes of content (Data Length).
        pub size: Both32,
        /// Years from 1900, month, day, hour, minute, second, and quarter hours east of Greenwich
        /// (Recording Date and Time).
        pub recorded: [u8; 7],
        /// Bits such as [`FOLDER`] (File Flags).
        pub flags: u8,
        _file_unit_size: u8,
        /// Blocks of other files between the parts of this one (Interleave Gap Size).
        pub interleave_gap: u8,
        _volume_number: [u8; 4],
        /// Bytes in the identifier (Length of File Identifier).
        pub identifier_len: u8,
    }
}

impl DirectoryRecord {
    /// The first block of content.
    pub fn content_block(&self) -> u64 {
        u64::from(self.block.get()) + u64::from(self.attribute_blocks)
    }

    /// Whether this flag is set.
    pub fn has(&self, flag: u8) -> bool {
        self.flags & flag != 0
    }
}
