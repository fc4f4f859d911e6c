//! The volume header, forks and the journal.

use zerocopy::big_endian::{U16, U32, U64};

/// Where the header is, from the volume's start. Its copy is as far from the partition's end.
pub const HEADER_OFFSET: u64 = 1024;
/// The signature and version of HFS+.
pub const HFS_PLUS: [u8; 4] = *b"H+\0\x04";
/// The signature and version of HFSX.
pub const HFSX: [u8; 4] = *b"HX\0\x05";
/// Attribute: it was cleanly unmounted (`kHFSVolumeUnmountedBit`).
pub const UNMOUNTED: u32 = 1 << 8;
/// Attribute: it has a journal (`kHFSVolumeJournaledBit`).
pub const JOURNALED: u32 = 1 << 13;
/// Attribute: unused B-tree nodes are all zeros (`kHFSUnusedNodeFixBit`).
pub const UNUSED_NODES_ZEROED: u32 = 1 << 31;

on_disk! {
    /// Consecutive allocation blocks (`HFSPlusExtentDescriptor`).
    pub struct Extent: 8 {
        /// Its first block (`startBlock`).
        pub start: U32,
        /// How many blocks (`blockCount`).
        pub count: U32,
    }
}

/// The extents in one record (`HFSPlusExtentRecord`).
pub type Extents = [Extent; 8];

on_disk! {
    /// The size and the first extents of a fork (`HFSPlusForkData`).
    pub struct Fork: 80 {
        /// Bytes of content (`logicalSize`).
        pub size: U64,
        /// Bytes to allocate at a time (`clumpSize`).
        pub clump_size: U32,
        /// Blocks in all its extents, those in other records included (`totalBlocks`).
        pub total_blocks: U32,
        /// The first extents.
        pub extents: Extents,
    }
}

on_disk! {
    /// The volume header (`HFSPlusVolumeHeader`).
    pub struct Header: 512 {
        /// [`HFS_PLUS`] or [`HFSX`] (`signature`, `version`).
        pub signature: [u8; 4],
        /// Bits such as [`JOURNALED`].
        pub attributes: U32,
        /// Which system last wrote to it (`lastMountedVersion`).
        pub last_mounted_version: [u8; 4],
        /// The block of the [`JournalInfo`] (`journalInfoBlock`).
        pub journal_info_block: U32,
        /// When it was made, in local time (`createDate`).
        pub created: U32,
        /// When it last changed (`modifyDate`).
        pub modified: U32,
        /// Written as zeros (`backupDate`).
        pub _backed_up: U32,
        /// When it was last checked (`checkedDate`).
        pub checked: U32,
        /// How many files it has, hidden ones included (`fileCount`).
        pub file_count: U32,
        /// How many folders it has, without the root (`folderCount`).
        pub folder_count: U32,
        /// Bytes in a block (`blockSize`).
        pub block_size: U32,
        /// Blocks in the volume (`totalBlocks`).
        pub total_blocks: U32,
        /// Blocks not in use (`freeBlocks`).
        pub free_blocks: U32,
        /// Where to look for free blocks; below `total_blocks` (`nextAllocation`).
        pub next_allocation: U32,
        /// The default clump size of resource forks (`rsrcClumpSize`).
        pub resource_clump_size: U32,
        /// The default clump size of data forks (`dataClumpSize`).
        pub data_clump_size: U32,
        /// Above every catalog ID in use (`nextCatalogID`).
        pub next_catalog_id: U32,
        /// How often it was mounted for writing (`writeCount`).
        pub write_count: U32,
        /// Which text encodings names came from (`encodingsBitmap`).
        pub encodings: U64,
        /// Written as zeros.
        pub _blessed: [U32; 2],
        /// The folder whose window opens on mounting (`finderInfo[2]`).
        pub open_folder: U32,
        /// Written as zeros.
        pub _more_blessed: [U32; 3],
        /// What macOS derives the volume's UUID from (`finderInfo[6]`, `finderInfo[7]`).
        pub identifier: [u8; 8],
        /// The bitmap of blocks in use (`allocationFile`).
        pub allocation_file: Fork,
        /// The tree of extents past each fork's first eight (`extentsFile`).
        pub extents_file: Fork,
        /// The tree of files and folders (`catalogFile`).
        pub catalog_file: Fork,
        /// The tree of extended attributes (`attributesFile`).
        pub attributes_file: Fork,
        /// Written as zeros (`startupFile`).
        pub _startup_file: Fork,
    }
}

on_disk! {
    /// A key of the extents tree, after its length. Keys sort by file, fork, then block
    /// (`HFSPlusExtentKey`).
    pub struct ExtentKey: 10 {
        /// [`DATA_FORK`] or [`RESOURCE_FORK`] (`forkType`).
        pub fork: u8,
        /// Written as zeros.
        pub _pad: u8,
        /// The file's catalog ID (`fileID`).
        pub file_id: U32,
        /// The block of the fork at which this record's extents begin (`startBlock`).
        pub first_block: U32,
    }
}

/// The fork type of a file's content.
pub const DATA_FORK: u8 = 0;
/// The fork type of a file's resource fork.
pub const RESOURCE_FORK: u8 = 0xFF;

on_disk! {
    /// The front of a key of the attributes tree, after its length. The name follows
    /// (`HFSPlusAttrKey`).
    pub struct AttributeKey: 12 {
        /// Written as zeros.
        pub _pad: U16,
        /// The item's catalog ID (`fileID`).
        pub file_id: U32,
        /// For further extents, the block of the value at which they begin (`startBlock`).
        pub first_block: U32,
        /// UTF-16 units in the name (`attrNameLen`).
        pub name_len: U16,
    }
}

on_disk! {
    /// The front of a record of the attributes tree (`HFSPlusAttrRecord`).
    pub struct AttributeHead: 8 {
        /// What follows: [`INLINE_ATTRIBUTE`], [`FORK_ATTRIBUTE`] or [`ATTRIBUTE_EXTENTS`].
        pub kind: U32,
        /// Written as zeros.
        pub _reserved: U32,
    }
}

on_disk! {
    /// Comes between an [`AttributeHead`] and an inline value (`HFSPlusAttrData`).
    pub struct InlineValueHead: 8 {
        /// Written as zeros.
        pub _reserved: U32,
        /// Bytes in the value (`attrSize`).
        pub len: U32,
    }
}

/// An attribute whose value is in its record (`kHFSPlusAttrInlineData`).
pub const INLINE_ATTRIBUTE: u32 = 0x10;
/// An attribute whose record holds a [`Fork`] (`kHFSPlusAttrForkData`).
pub const FORK_ATTRIBUTE: u32 = 0x20;
/// A record with further [`Extents`] of a fork attribute (`kHFSPlusAttrExtents`).
pub const ATTRIBUTE_EXTENTS: u32 = 0x30;

on_disk! {
    /// Says where the journal is (`JournalInfoBlock`).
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
    /// The start of the journal, in the byte order of the machine that wrote it (`journal_header`).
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
