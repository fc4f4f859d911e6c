//! Catalog records: one for each file and folder, and a thread that leads from its ID to its name.

use zerocopy::big_endian::{U16, U32};

use super::volume::Fork;
use crate::formats::finder_info::FinderInfo;

/// The ID under which the root folder's record is filed (`kHFSRootParentID`).
pub const ROOT_PARENT_ID: u32 = 1;
/// The root folder's ID (`kHFSRootFolderID`).
pub const ROOT_ID: u32 = 2;
/// The ID of the extents tree's file (`kHFSExtentsFileID`).
pub const EXTENTS_FILE_ID: u32 = 3;
/// The ID of the catalog's file (`kHFSCatalogFileID`).
pub const CATALOG_FILE_ID: u32 = 4;
/// The ID of the attributes tree's file (`kHFSAttributesFileID`).
pub const ATTRIBUTES_FILE_ID: u32 = 8;
/// The lowest ID of an ordinary file or folder (`kHFSFirstUserCatalogNodeID`).
pub const FIRST_USER_ID: u32 = 16;

/// The record type of a folder (`kHFSPlusFolderRecord`).
pub const FOLDER: u16 = 1;
/// The record type of a file or link (`kHFSPlusFileRecord`).
pub const FILE: u16 = 2;
/// The record type of a folder's thread (`kHFSPlusFolderThreadRecord`).
pub const FOLDER_THREAD: u16 = 3;
/// The record type of a file's thread (`kHFSPlusFileThreadRecord`).
pub const FILE_THREAD: u16 = 4;

/// Flag: the file has a thread. Never set on a folder (`kHFSThreadExistsMask`).
pub const HAS_THREAD: u16 = 0x0002;
/// Flag: the item has records in the attributes tree (`kHFSHasAttributesMask`).
pub const HAS_ATTRIBUTES: u16 = 0x0004;
/// Flag: the item has the attribute [`SECURITY_ATTRIBUTE`] (`kHFSHasSecurityMask`).
pub const HAS_SECURITY: u16 = 0x0008;
/// Flag: the folder's count of subfolders is kept (`kHFSHasFolderCountMask`).
pub const HAS_FOLDER_COUNT: u16 = 0x0010;
/// Flag: the record is part of a chain of hard links (`kHFSHasLinkChainMask`).
pub const HAS_LINK_CHAIN: u16 = 0x0020;
/// Flag: the record's dates count from 1970.
pub const HAS_UNIX_DATES: u16 = 0x1000;

/// The attribute that holds an access control list.
pub const SECURITY_ATTRIBUTE: &str = "com.apple.system.Security";
/// The folder in the root that holds the content of hard-linked files, as `iNode` and a number.
pub const FILE_LINKS_FOLDER: &str = "\u{2400}\u{2400}\u{2400}\u{2400}HFS+ Private Data";
/// The folder in the root that holds hard-linked folders, as `dir_` and a number.
pub const FOLDER_LINKS_FOLDER: &str = ".HFS+ Private Directory Data\r";
/// The files in the root of a journaled volume that hold its journal.
pub const JOURNAL_FILES: [&str; 2] = [".journal", ".journal_info_block"];

on_disk! {
    /// The front of a key after its length, and the body of a thread. The name follows
    /// (`HFSPlusCatalogKey`).
    pub struct Key: 6 {
        /// The ID of the folder that the item is in; in a thread's key, the item's own
        /// (`parentID`).
        pub parent_id: U32,
        /// UTF-16 units in the name (`nodeName.length`).
        pub name_len: U16,
    }
}

on_disk! {
    /// The front of a thread record. A [`Key`] follows (`HFSPlusCatalogThread`).
    pub struct ThreadHead: 4 {
        /// [`FOLDER_THREAD`] or [`FILE_THREAD`] (`recordType`).
        pub kind: U16,
        /// Written as zeros.
        pub _reserved: U16,
    }
}

on_disk! {
    /// All of a folder's record, and the front of a file's
    /// (`HFSPlusCatalogFolder`, `HFSPlusCatalogFile`).
    pub struct Item: 88 {
        /// [`FOLDER`] or [`FILE`] (`recordType`).
        pub kind: U16,
        /// Bits such as [`HAS_THREAD`].
        pub flags: U16,
        /// A folder's number of items; a hard-linked file's first link.
        pub valence: U32,
        /// The catalog ID (`folderID`, `fileID`).
        pub id: U32,
        /// When it was made (`createDate`).
        pub created: U32,
        /// When its content last changed (`contentModDate`).
        pub modified: U32,
        /// When its record last changed (`attributeModDate`).
        pub changed: U32,
        /// When it was last read (`accessDate`).
        pub accessed: U32,
        /// Written as zeros (`backupDate`).
        pub _backed_up: U32,
        /// The owner; in a hard link, the previous link (`ownerID`).
        pub owner: U32,
        /// The group; in a hard link, the next link (`groupID`).
        pub group: U32,
        /// Written as zeros (`adminFlags`).
        pub _admin_flags: u8,
        /// The BSD flags that the owner may set (`ownerFlags`).
        pub owner_flags: u8,
        /// Type and permissions (`fileMode`).
        pub mode: U16,
        /// A hard link's inode number, or the number of links to an inode.
        pub special: U32,
        /// Finder info (`userInfo`, `finderInfo`).
        pub finder_info: FinderInfo,
        /// Written as zeros (`textEncoding`).
        pub _text_encoding: U32,
        /// A folder's number of subfolders (`folderCount`).
        pub folder_count: U32,
    }
}

on_disk! {
    /// The rest of a file's record.
    pub struct Forks: 160 {
        /// Its content (`dataFork`).
        pub data: Fork,
        /// Its resource fork (`resourceFork`).
        pub resource: Fork,
    }
}
