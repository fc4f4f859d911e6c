//! The volume header, forks and the journal.

use zerocopy::big_endian::{U16, U32, U64};

/// Where the header is, from the volume's start. Its copy is as far from the partition's end.
pub const HEADER_OFFSET: u64 = 1024;
/// The signature and version of HFS+.
pub const HFS_PLUS: [u8; 4] = *b"H+\0\x04";
/// The signature and version of HFSX.
pub const HFSX: [u8; 4] = *b"HX\0\x05";
/// Attribute: it was cleanly unmounted.
pub const UNMOUNTED: u32 = 1 << 8;
/// Attribute: it has a journal.
pub const JOURNALED: u32 = 1 << 13;
/// Attribute: unused B-tree nodes are all zeros.
pub const UNUSED_NODES_ZEROED: u32 = 1 << 31;

on_disk! {
    /// A run of blocks.
    pub struct Extent: 8 {
        /// Its first block.
        pub start: U32,
        /// How many blocks.
        pub count: U32,
    }
}

/// The extents in one record.
pub type Extents = [Extent; 8];

on_disk! {
    /// The size and first extents of a fork.
    pub struct Fork: 80 {
        /// Bytes of content.
        pub size: U64,
        /// Bytes to allocate at a time.
        pub clump_size: U32,
        /// Blocks in all its extents, those in other records included.
        pub total_blocks: U32,
        /// The first extents.
        pub extents: Extents,
    }
}

on_disk! {
    /// The volume header.
    pub struct Header: 512 {
        /// [`HFS_PLUS`] or [`HFSX`].
        pub signature: [u8; 4],
        /// Bits such as [`JOURNALED`].
        pub attributes: U32,
        /// Which system last wrote to it.
        pub last_mounted_version: [u8; 4],
        /// The block of the [`JournalInfo`].
        pub journal_info_block: U32,
        /// When it was made, in local time.
        pub created: U32,
        /// When it last changed.
        pub modified: U32,
        /// Written as zeros.
        pub _backed_up: U32,
        /// When it was last checked.
        pub checked: U32,
        /// File records, hidden ones included.
        pub file_count: U32,
        /// Folder records but the root's.
        pub folder_count: U32,
        /// Bytes in a block.
        pub block_size: U32,
        /// Blocks in the volume.
        pub total_blocks: U32,
        /// Blocks not in use.
        pub free_blocks: U32,
        /// Where to look for free blocks; below `total_blocks`.
        pub next_allocation: U32,
        /// The default clump size of resource forks.
        pub resource_clump_size: U32,
        /// The default clump size of data forks.
        pub data_clump_size: U32,
        /// Above every catalog ID in use.
        pub next_catalog_id: U32,
        /// How often it was mounted for writing.
        pub write_count: U32,
        /// Which text encodings names came from.
        pub encodings: U64,
        /// Written as zeros.
        pub _blessed: [U32; 2],
        /// The folder whose window opens on mounting.
        pub open_folder: U32,
        /// Written as zeros.
        pub _more_blessed: [U32; 3],
        /// What macOS derives the volume's UUID from.
        pub identifier: [u8; 8],
        /// The bitmap of blocks in use.
        pub allocation_file: Fork,
        /// The tree of extents past each fork's first eight.
        pub extents_file: Fork,
        /// The tree of files and folders.
        pub catalog_file: Fork,
        /// The tree of extended attributes.
        pub attributes_file: Fork,
        /// Written as zeros.
        pub _startup_file: Fork,
    }
}

on_disk! {
    /// A key of the extents tree, after its length. Keys sort by file, fork, then block.
    pub struct ExtentKey: 10 {
        /// [`DATA_FORK`] or [`RESOURCE_FORK`].
        pub fork: u8,
        /// Written as zeros.
        pub _pad: u8,
        /// The file's catalog ID.
        pub file_id: U32,
        /// The block of the fork at which this record's extents begin.
        pub first_block: U32,
    }
}

/// The fork type of a file's content.
pub const DATA_FORK: u8 = 0;
/// The fork type of its resources.
pub const RESOURCE_FORK: u8 = 0xFF;

on_disk! {
    /// The front of a key of the attributes tree, after its length. The name follows.
    pub struct AttributeKey: 12 {
        /// Written as zeros.
        pub _pad: U16,
        /// The item's catalog ID.
        pub file_id: U32,
        /// For further extents, the block of the value at which they begin.
        pub first_block: U32,
        /// UTF-16 units in the name.
        pub name_len: U16,
    }
}

on_disk! {
    /// The front of a record of the attributes tree.
    pub struct AttributeHead: 8 {
        /// What follows: [`INLINE_ATTRIBUTE`], [`FORK_ATTRIBUTE`] or [`ATTRIBUTE_EXTENTS`].
        pub kind: U32,
        /// Written as zeros.
        pub _reserved: U32,
    }
}

on_disk! {
    /// Comes between an [`AttributeHead`] and an inline value.
    pub struct InlineValueHead: 8 {
        /// Written as zeros.
        pub _reserved: U32,
        /// Bytes in the value.
        pub len: U32,
    }
}

/// An attribute whose value is in its record.
pub const INLINE_ATTRIBUTE: u32 = 0x10;
/// An attribute whose record holds a [`Fork`].
pub const FORK_ATTRIBUTE: u32 = 0x20;
/// Further [`Extents`] of the attribute before.
pub const ATTRIBUTE_EXTENTS: u32 = 0x30;

on_disk! {
    /// Says where the journal is.
    pub struct JournalInfo: 44 {
        flags: U32,
        /// Written as zeros.
        pub _device: [u8; 32],
        offset: U64,
    }
}

impl JournalInfo {
    /// The offset of the [`JournalHeader`], if the journal is in this volume and has been used.
    pub fn header_offset(&self) -> Option<u64> {
        const IN_VOLUME: u32 = 1;
        const NEEDS_INITIALISING: u32 = 4;
        (self.flags.get() & (IN_VOLUME | NEEDS_INITIALISING) == IN_VOLUME)
            .then_some(self.offset.get())
    }
}

on_disk! {
    /// The start of the journal, in the byte order of the machine that wrote it.
    pub struct JournalHeader: 24 {
        magic: [u8; 4],
        /// Written as zeros.
        pub _byte_order: [u8; 4],
        start: [u8; 8],
        end: [u8; 8],
    }
}

impl JournalHeader {
    /// Whether it holds changes that were never replayed.
    pub fn has_changes(&self) -> bool {
        matches!(&self.magic, b"JNLx" | b"xLNJ") && self.start != self.end
    }
}
