//! Classic HFS (Mac OS Standard), after chapter 2 of Inside Macintosh: Files.
//!
//! Its B-tree nodes are those of [`hfs::btree`](super::hfs::btree), with one byte for a key's length.

use zerocopy::big_endian::{U16, U32};

/// Where the [`MasterDirectoryBlock`] starts.
pub const HEADER_OFFSET: u64 = 1024;
/// The kind of a [`FolderRecord`] (`cdrDirRec`).
pub const FOLDER: u8 = 1;
/// The kind of a [`FileRecord`] (`cdrFilRec`).
pub const FILE: u8 = 2;

on_disk! {
    /// A run of allocation blocks (`ExtDescriptor`).
    pub struct Extent: 4 {
        /// Its first block (`xdrStABN`).
        pub start: U16,
        /// Its length in blocks (`xdrNumABlks`).
        pub count: U16,
    }
}

/// The first extents of a fork, or one record of the extents tree (`ExtDataRec`).
pub type Extents = [Extent; 3];

on_disk! {
    /// The volume's header (`MDB`).
    pub struct MasterDirectoryBlock: 162 {
        _signature_to_next_allocation: [u8; 18],
        /// Allocation blocks in the volume (`drNmAlBlks`).
        pub block_count: U16,
        /// Bytes in an allocation block: a multiple of 512 (`drAlBlkSiz`).
        pub block_size: U32,
        _clump_size: U32,
        /// The sector where allocation block 0 starts (`drAlBlSt`).
        pub first_block_sector: U16,
        _next_id: U32,
        /// Allocation blocks not in use (`drFreeBks`).
        pub free_blocks: U16,
        /// The volume's name: a length, and Mac Roman text (`drVN`).
        pub name: [u8; 28],
        _backup_date_to_root_folders: [u8; 20],
        /// Files in the volume (`drFilCnt`).
        pub file_count: U32,
        /// Folders in the volume, without the root (`drDirCnt`).
        pub folder_count: U32,
        _finder_info_and_embedded_volume: [u8; 38],
        /// Bytes in the extents tree (`drXTFlSize`).
        pub extents_file_size: U32,
        /// Where the extents tree lies (`drXTExtRec`).
        pub extents_file: Extents,
        /// Bytes in the catalog (`drCTFlSize`).
        pub catalog_file_size: U32,
        /// Where the catalog starts (`drCTExtRec`).
        pub catalog_file: Extents,
    }
}

on_disk! {
    /// A key of the extents tree, without its length (`ExtKeyRec`).
    pub struct ExtentKey: 7 {
        /// 0 for the data fork, 0xFF for the resource fork (`xkrFkType`).
        pub fork: u8,
        /// The file's ID (`xkrFNum`).
        pub file_id: U32,
        /// How many blocks of the fork come before these extents (`xkrFABN`).
        pub first_block: U16,
    }
}

on_disk! {
    /// The front of a catalog key, without its length (`CatKeyRec`). The name follows.
    pub struct CatalogKey: 5 {
        _reserved: u8,
        /// The ID of the folder that holds the item (`ckrParID`).
        pub parent_id: U32,
    }
}

on_disk! {
    /// A folder's catalog record (`cdrDirRec`).
    pub struct FolderRecord: 54 {
        _kind_flags_and_valence: [u8; 6],
        /// The folder's ID (`dirDirID`).
        pub id: U32,
        _created: U32,
        /// Seconds from 1904, in local time (`dirMdDat`).
        pub modified: U32,
        _backed_up: U32,
        /// Both halves of its Finder info (`dirUsrInfo`, `dirFndrInfo`).
        pub finder_info: [u8; 32],
    }
}

on_disk! {
    /// The size of one fork, in a file's record of classic HFS or MFS.
    pub struct Fork: 10 {
        /// Its first allocation block, which only MFS uses (`filStBlk`, `flStBlk`).
        pub first_block: U16,
        /// Bytes of content (`filLgLen`, `flLgLen`).
        pub size: U32,
        _allocated_size: U32,
    }
}

on_disk! {
    /// A file's catalog record (`cdrFilRec`).
    pub struct FileRecord: 98 {
        _kind_flags_and_version: [u8; 4],
        /// The first half of its Finder info (`filUsrWds`).
        pub finder_info: [u8; 16],
        /// The file's ID (`filFlNum`).
        pub id: U32,
        /// The data fork.
        pub data: Fork,
        /// The resource fork.
        pub resource: Fork,
        _created: U32,
        /// Seconds from 1904, in local time (`filMdDat`).
        pub modified: U32,
        _backed_up: U32,
        /// The second half of its Finder info (`filFndrInfo`).
        pub extended_finder_info: [u8; 16],
        _clump_size: U16,
        /// Where the data fork starts (`filExtRec`).
        pub data_extents: Extents,
        /// Where the resource fork starts (`filRExtRec`).
        pub resource_extents: Extents,
    }
}
