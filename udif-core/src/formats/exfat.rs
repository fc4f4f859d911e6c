//! exFAT, after Microsoft's specification, whose names for the fields are given in brackets.

use zerocopy::little_endian::{U16, U32, U64};

/// The kind of the [`StreamEntry`] for the map of clusters in use (Allocation Bitmap).
pub const BITMAP: u8 = 0x81;
/// The kind of a [`TextEntry`] that holds the volume's name (Volume Label).
pub const LABEL: u8 = 0x83;
/// The kind of a [`FileEntry`] (File).
pub const FILE: u8 = 0x85;
/// The kind of a file's [`StreamEntry`] (Stream Extension).
pub const STREAM: u8 = 0xC0;
/// The kind of a [`TextEntry`] that holds part of a file's name (File Name).
pub const NAME: u8 = 0xC1;

/// Flag of a stream: its clusters are consecutive, and not in the table (`NoFatChain`).
pub const CONTIGUOUS: u8 = 0x02;

on_disk! {
    /// The front of the volume (Main Boot Sector).
    pub struct BootSector: 111 {
        _jump_to_partition_offset: [u8; 72],
        /// Sectors in the volume (`VolumeLength`).
        pub sector_count: U64,
        /// The sector of the first allocation table (`FatOffset`).
        pub table_sector: U32,
        /// Sectors in one allocation table (`FatLength`).
        pub table_sectors: U32,
        /// The sector of the first cluster (`ClusterHeapOffset`).
        pub first_cluster_sector: U32,
        /// Clusters in the volume (`ClusterCount`).
        pub cluster_count: U32,
        /// The first cluster of the root folder (`FirstClusterOfRootDirectory`).
        pub root_cluster: U32,
        _serial_number_and_revision: [u8; 6],
        /// Bit 0 says which allocation table is kept up to date (`VolumeFlags`).
        pub flags: U16,
        /// Bytes in a sector, as a power of two (`BytesPerSectorShift`).
        pub sector_shift: u8,
        /// Sectors in a cluster, as a power of two (`SectorsPerClusterShift`).
        pub cluster_shift: u8,
        _table_count: u8,
    }
}

on_disk! {
    /// The first entry of the set that describes a file or folder.
    pub struct FileEntry: 32 {
        _kind: u8,
        /// How many more entries the set has (`SecondaryCount`).
        pub secondary_count: u8,
        /// See [`set_checksum`] (`SetChecksum`).
        pub checksum: U16,
        /// The bits that FAT has too (`FileAttributes`).
        pub attributes: u8,
        _reserved_and_created: [u8; 7],
        /// The date above the time, as in FAT (`LastModifiedTimestamp`).
        pub modified: U32,
        _accessed_and_created: [u8; 5],
        /// Hundredths of a second to add (`LastModified10msIncrement`).
        pub modified_hundredths: u8,
        _created_zone: u8,
        modified_zone: u8,
        _accessed_zone_and_reserved: [u8; 8],
    }
}

impl FileEntry {
    /// Quarter hours east of Greenwich; 0 if not recorded (`LastModifiedUtcOffset`).
    pub fn modified_zone(&self) -> i8 {
        const IS_RECORDED: u8 = 0x80;
        // The low seven bits are a signed number.
        if self.modified_zone & IS_RECORDED == 0 { 0 } else { (self.modified_zone << 1) as i8 >> 1 }
    }
}

on_disk! {
    /// Where some content lies.
    pub struct StreamEntry: 32 {
        /// [`STREAM`] or [`BITMAP`] (`EntryType`).
        pub kind: u8,
        /// Bits such as [`CONTIGUOUS`] (`GeneralSecondaryFlags`).
        pub flags: u8,
        _reserved: u8,
        /// UTF-16 units in the item's name (`NameLength`).
        pub name_len: u8,
        _name_hash: [u8; 4],
        /// Bytes that were written; the rest read as zeros (`ValidDataLength`).
        pub written_size: U64,
        _more_reserved: [u8; 4],
        /// The first cluster (`FirstCluster`).
        pub first_cluster: U32,
        /// Bytes of content (`DataLength`).
        pub size: U64,
    }
}

on_disk! {
    /// The volume's name, or a part of an item's.
    pub struct TextEntry: 32 {
        /// [`LABEL`] or [`NAME`] (`EntryType`).
        pub kind: u8,
        /// In a label, its length in units (`CharacterCount`).
        pub label_len: u8,
        /// UTF-16 (`VolumeLabel`, `FileName`).
        pub units: [U16; 15],
    }
}

/// The checksum of a set of entries, which leaves out the two bytes that hold it.
pub fn set_checksum(set: &[u8]) -> u16 {
    let summed = set.iter().take(2).chain(set.iter().skip(4));
    summed.fold(0, |sum: u16, &byte| sum.rotate_right(1).wrapping_add(byte.into()))
}
