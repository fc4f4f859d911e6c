//! The records of a volume's file-system tree and of its extent-reference tree.

use zerocopy::little_endian::{U16, U32, U64};

/// The ID under which the root folder is listed. It has no inode (`ROOT_DIR_PARENT`).
pub const ROOT_PARENT: u64 = 1;
/// The root folder's inode (`ROOT_DIR_INO_NUM`).
pub const ROOT_INODE: u64 = 2;
/// The inode of the folder for deleted files that are still open (`PRIV_DIR_INO_NUM`).
pub const PRIVATE_FOLDER_INODE: u64 = 3;
/// The lowest ID of any other inode, sibling or stream (`MIN_USER_INO_NUM`).
pub const FIRST_USER_INODE: u64 = 16;

/// The record type of an [`ExtentReference`], whose ID is its first block (`APFS_TYPE_EXTENT`).
pub const EXTENT_REFERENCE_RECORD: u8 = 2;
/// The record type of an [`Inode`] (`APFS_TYPE_INODE`).
pub const INODE_RECORD: u8 = 3;
/// The record type of an extended attribute, whose key goes on with a 16-bit length and its name
/// (`APFS_TYPE_XATTR`).
pub const ATTRIBUTE_RECORD: u8 = 4;
/// The record type of one name of a hard-linked file, a *sibling*. Its key goes on with the
/// sibling's ID, and its value is a folder, a 16-bit length and a name (`APFS_TYPE_SIBLING_LINK`).
pub const SIBLING_RECORD: u8 = 5;
/// The record type that counts a stream's users in 32 bits (`APFS_TYPE_DSTREAM_ID`).
pub const STREAM_RECORD: u8 = 6;
/// The record type of a [`FileExtent`], whose key goes on with its offset in the file
/// (`APFS_TYPE_FILE_EXTENT`).
pub const EXTENT_RECORD: u8 = 8;
/// The record type of a [`FolderItem`], whose key goes on with its name (`APFS_TYPE_DIR_REC`).
pub const FOLDER_ITEM_RECORD: u8 = 9;
/// The record type that gives the inode for a sibling's ID (`APFS_TYPE_SIBLING_MAP`).
pub const SIBLING_MAP_RECORD: u8 = 12;

/// Of the 32 bits before a hashed name, the low ones that give its length. The rest is the hash.
pub const NAME_LEN_BITS: u32 = 10;
/// Selects the length from the 32 bits before a hashed name (`J_DREC_LEN_MASK`).
pub const NAME_LEN_MASK: u32 = (1 << NAME_LEN_BITS) - 1;

const ID_BITS: u32 = 60;

/// The object ID and record type that start a key (`j_key_t`). Keys sort by this pair.
pub fn split_key(head: u64) -> (u64, u8) {
    (head & ((1 << ID_BITS) - 1), (head >> ID_BITS) as u8)
}

/// The start of the key of an object's records of one type (`j_key_t`).
pub fn key_head(id: u64, kind: u8) -> U64 {
    U64::new(id | u64::from(kind) << ID_BITS)
}

/// Inode flag: it has an access control list (`INODE_HAS_SECURITY_EA`).
pub const INODE_HAS_SECURITY: u64 = 0x40;
/// Inode flag: it has Finder info (`INODE_HAS_FINDER_INFO`).
pub const INODE_HAS_FINDER_INFO: u64 = 0x100;
/// Inode flag: it has a resource fork (`INODE_HAS_RSRC_FORK`).
pub const INODE_HAS_RESOURCE_FORK: u64 = 0x4000;
/// Inode flag: it has no resource fork (`INODE_NO_RSRC_FORK`).
pub const INODE_HAS_NO_RESOURCE_FORK: u64 = 0x8000;

on_disk! {
    /// An inode (`j_inode_val_t`). Its extended fields follow. Times are nanoseconds from 1970.
    pub struct Inode: 92 {
        /// The inode of its folder (`parent_id`).
        pub parent: U64,
        /// The ID under which its extents are filed, which clones share (`private_id`).
        pub stream_id: U64,
        /// When it was made (`create_time`).
        pub created: U64,
        /// When its content last changed (`mod_time`).
        pub modified: U64,
        /// When this record last changed (`change_time`).
        pub changed: U64,
        /// When it was last read (`access_time`).
        pub accessed: U64,
        /// Bits such as [`INODE_HAS_FINDER_INFO`] (`internal_flags`).
        pub flags: U64,
        /// A file's number of names, or a folder's number of items (`nlink`, `nchildren`).
        pub link_count: U32,
        /// Written as zeros (`default_protection_class`).
        pub _protection_class: U32,
        /// Counts its changes (`write_generation_counter`).
        pub write_count: U32,
        /// The BSD flags (`bsd_flags`).
        pub bsd_flags: U32,
        /// The owner (`owner`).
        pub owner: U32,
        /// The group (`group`).
        pub group: U32,
        /// Type and permissions (`mode`).
        pub mode: U16,
        /// Written as zeros (`pad1`, `uncompressed_size`).
        pub _uncompressed_size: [u8; 10],
    }
}

on_disk! {
    /// Describes one extended field (`x_field_t`). After a 16-bit count and the 16-bit length of all
    /// values come all of these, and then the values, each padded to 8 bytes.
    pub struct Field: 4 {
        /// A type such as [`STREAM_FIELD`] (`x_type`).
        pub kind: u8,
        /// How the kernel treats it (`x_flags`).
        pub flags: u8,
        /// Bytes in the value (`x_size`).
        pub len: U16,
    }
}

/// A folder item's extended field with its sibling ID (`DREC_EXT_TYPE_SIBLING_ID`).
pub const SIBLING_FIELD: u8 = 1;
/// An inode's extended field with its name (`INO_EXT_TYPE_NAME`).
pub const NAME_FIELD: u8 = 4;
/// An inode's extended field with a [`Stream`] (`INO_EXT_TYPE_DSTREAM`).
pub const STREAM_FIELD: u8 = 8;
/// Field flag: a copy of the item does not get it (`XF_DO_NOT_COPY`).
pub const FIELD_IS_NOT_COPIED: u8 = 2;
/// Field flag: it belongs to the kernel (`XF_SYSTEM_FIELD`).
pub const FIELD_IS_SYSTEM: u8 = 0x20;

on_disk! {
    /// Describes content that is stored in extents (`j_dstream_t`).
    pub struct Stream: 40 {
        /// Bytes of content (`size`).
        pub size: U64,
        /// Bytes in its extents (`alloced_size`).
        pub allocated: U64,
        /// Written as zeros (`default_crypto_id`).
        pub _crypto_id: U64,
        /// Bytes ever written to it (`total_bytes_written`).
        pub written: U64,
        /// Written as zeros (`total_bytes_read`).
        pub _read: U64,
    }
}

on_disk! {
    /// One name in a folder (`j_drec_val_t`). Extended fields may follow.
    pub struct FolderItem: 18 {
        /// The inode that it names (`file_id`).
        pub inode: U64,
        /// When it was put there, in nanoseconds from 1970 (`date_added`).
        pub added: U64,
        /// The top four bits of the inode's mode (`flags`).
        pub kind: U16,
    }
}

on_disk! {
    /// Consecutive blocks of a stream (`j_file_extent_val_t`). A sealed volume's extents have only
    /// the first two fields (`fext_tree_val_t`).
    pub struct FileExtent: 24 {
        /// Its length in bytes, under eight bits of flags (`len_and_flags`).
        pub len_and_flags: U64,
        /// Its first block; 0 for a hole (`phys_block_num`).
        pub block: U64,
        /// In an encrypted volume, the block number that its first block was encrypted for. It
        /// stays the same when the extent is moved (`crypto_id`).
        pub crypto_id: U64,
    }
}

impl FileExtent {
    /// Its length in bytes.
    pub fn size(&self) -> u64 {
        self.len_and_flags.get() & (u64::MAX >> 8)
    }
}

on_disk! {
    /// Counts the users of an extent (`j_phys_ext_val_t`).
    pub struct ExtentReference: 20 {
        /// Its length in blocks, under four bits for its kind (`len_and_kind`).
        pub len_and_kind: U64,
        /// The stream that it belongs to (`owning_obj_id`).
        pub owner: U64,
        /// How many streams use it (`refcnt`).
        pub count: U32,
    }
}

impl ExtentReference {
    /// The record of an extent that one stream uses, and that no snapshot has (`APFS_KIND_NEW`).
    pub fn new(block_count: u64, owner: u64) -> Self {
        Self { len_and_kind: key_head(block_count, 1), owner: owner.into(), count: 1.into() }
    }
}

/// Attribute flag: the record holds an [`AttributeStream`] (`XATTR_DATA_STREAM`).
pub const ATTRIBUTE_IS_STREAM: u16 = 1;
/// Attribute flag: the record holds the value (`XATTR_DATA_EMBEDDED`).
pub const ATTRIBUTE_IS_INLINE: u16 = 2;
/// Attribute flag: programs do not see it (`XATTR_FILE_SYSTEM_OWNED`).
pub const ATTRIBUTE_IS_SYSTEM: u16 = 4;
/// The attribute that holds a link's target, ended by a zero (`SYMLINK_EA_NAME`).
pub const LINK_ATTRIBUTE: &str = "com.apple.fs.symlink";

on_disk! {
    /// Where a long attribute's value is (`j_xattr_dstream_t`).
    pub struct AttributeStream: 48 {
        /// The ID under which its extents are filed (`xattr_obj_id`).
        pub stream_id: U64,
        /// Its size (`dstream`).
        pub stream: Stream,
    }
}
