//! APFS, after Apple's File System Reference: what is needed to read files.

use zerocopy::little_endian::{U16, U32, U64};

/// The object type of a container superblock.
pub const CONTAINER_TYPE: u16 = 1;
/// The object type of a B-tree's root.
pub const ROOT_NODE_TYPE: u16 = 2;
/// The object type of any other B-tree node.
pub const NODE_TYPE: u16 = 3;
/// The object type of an object map.
pub const OBJECT_MAP_TYPE: u16 = 0x0B;
/// The object type of a volume superblock.
pub const VOLUME_TYPE: u16 = 0x0D;
/// Among an object's flags: its ID is a block number.
pub const PHYSICAL: u16 = 0x4000;

on_disk! {
    /// The start of every metadata block.
    pub struct Object: 32 {
        checksum: U64,
        /// Its object ID.
        pub id: U64,
        /// The transaction that wrote it.
        pub transaction: U64,
        /// A type such as [`VOLUME_TYPE`].
        pub kind: U16,
        _flags: U16,
        _subtype: U32,
    }
}

/// The Fletcher checksum that belongs in the first eight bytes of `block`.
pub fn checksum(block: &[u8]) -> u64 {
    const MODULUS: u64 = u32::MAX as u64;
    // The sums of a 64 KiB block stay below 2^60.
    let (mut sum, mut sum_of_sums) = (0u64, 0u64);
    for word in block.as_chunks().0.iter().skip(2) {
        sum += u64::from(u32::from_le_bytes(*word));
        sum_of_sums += sum;
    }
    let low = MODULUS - (sum + sum_of_sums) % MODULUS;
    let high = MODULUS - (sum + low) % MODULUS;
    high << 32 | low
}

impl Object {
    /// Whether this, the start of `block`, has its checksum.
    pub fn matches(&self, block: &[u8]) -> bool {
        self.checksum.get() == checksum(block)
    }
}

/// Incompatible container features: the pre-release format, and Fusion drives.
pub const UNREADABLE_CONTAINER_FEATURES: u64 = 0x1 | 0x100;
/// In the length of the checkpoint area: it is not in one piece.
pub const SCATTERED: u32 = 1 << 31;

on_disk! {
    /// The container superblock.
    pub struct Container: 984 {
        /// The object header.
        pub object: Object,
        _magic: [u8; 4],
        /// Bytes in a block.
        pub block_size: U32,
        /// Blocks in the container.
        pub block_count: U64,
        _compatible_features: [U64; 2],
        /// Features that a reader must know.
        pub incompatible_features: U64,
        _uuid_and_counters: [u8; 32],
        /// Blocks in the area that holds the superblocks.
        pub checkpoint_len: U32,
        _data_len: U32,
        /// That area's first block.
        pub checkpoint_start: U64,
        _ring_state: [u8; 40],
        /// The block of the object map that finds volumes.
        pub object_map: U64,
        _other: [u8; 16],
        /// The virtual IDs of the volumes; 0 for an unused place.
        pub volumes: [U64; 100],
    }
}

on_disk! {
    /// An object map.
    pub struct ObjectMap: 56 {
        _head: [u8; 48],
        /// The block of its tree's root.
        pub tree: U64,
    }
}

on_disk! {
    /// A key of an object map.
    pub struct MapKey: 16 {
        /// The virtual ID.
        pub id: U64,
        /// The transaction from which this mapping holds.
        pub transaction: U64,
    }
}

/// Among a mapping's flags: the object was deleted.
pub const MAPPING_DELETED: u32 = 1;

on_disk! {
    /// A value of an object map.
    pub struct Mapping: 16 {
        /// Bits such as [`MAPPING_DELETED`].
        pub flags: U32,
        _size: U32,
        /// Where the object is.
        pub block: U64,
    }
}

/// Node flag: it is the root, and ends in [`TREE_INFO_LEN`] bytes that are not values.
pub const NODE_IS_ROOT: u16 = 1;
/// Node flag: keys and values have fixed sizes.
pub const NODE_HAS_FIXED_SIZES: u16 = 4;
/// See [`NODE_IS_ROOT`].
pub const TREE_INFO_LEN: usize = 40;

on_disk! {
    /// The start of a B-tree node. The table of contents follows, then keys; values come from the
    /// node's end.
    pub struct Node: 56 {
        _object: Object,
        /// Bits such as [`NODE_IS_ROOT`].
        pub flags: U16,
        /// 0 for a leaf.
        pub level: U16,
        /// How many records it has.
        pub key_count: U32,
        /// The table's offset from the end of this header.
        pub table_offset: U16,
        /// The room for the table, after which key offsets count.
        pub table_len: U16,
        _free_space: [u8; 12],
    }
}

/// Volume feature: names compare without regard to case.
pub const CASE_INSENSITIVE: u64 = 1;
/// Volume feature: names compare without regard to Unicode form.
pub const NORMALISATION_INSENSITIVE: u64 = 8;
/// Volume feature: a sealed system volume, whose trees differ.
pub const SEALED: u64 = 0x20;
/// Volume flag: it is not encrypted.
pub const UNENCRYPTED: u64 = 1;

on_disk! {
    /// A volume superblock.
    pub struct Volume: 960 {
        _head: [u8; 56],
        /// Bits such as [`CASE_INSENSITIVE`].
        pub incompatible_features: U64,
        _quotas: [u8; 24],
        /// Blocks in use.
        pub allocated_blocks: U64,
        _crypto_state: [u8; 22],
        /// The object flags of the tree's nodes, such as [`PHYSICAL`].
        pub tree_flags: U16,
        _other_tree_types: [u8; 8],
        /// The block of the object map that finds the tree's nodes.
        pub object_map: U64,
        /// The ID of the tree's root.
        pub tree: U64,
        _other_trees: [u8; 40],
        /// Regular files.
        pub file_count: U64,
        /// Folders.
        pub folder_count: U64,
        /// Symbolic links.
        pub link_count: U64,
        _statistics: [u8; 56],
        /// Bits such as [`UNENCRYPTED`].
        pub flags: U64,
        _history: [u8; 432],
        /// The name in UTF-8, ended by a zero.
        pub name: [u8; 256],
    }
}

/// The root folder's inode.
pub const ROOT_INODE: u64 = 2;
/// The record type of an [`Inode`].
pub const INODE_RECORD: u8 = 3;
/// The record type of an extended attribute.
pub const ATTRIBUTE_RECORD: u8 = 4;
/// The record type of a [`FileExtent`], whose key goes on with its offset in the file.
pub const EXTENT_RECORD: u8 = 8;
/// The record type of a folder's item, whose value starts with its inode.
pub const FOLDER_ITEM_RECORD: u8 = 9;
/// In a hashed item key, the bits that give the name's length.
pub const NAME_LEN_MASK: u32 = 0x3FF;

/// The object ID and record type at the front of a key, which is their order.
pub fn split_key(head: u64) -> (u64, u8) {
    const ID_BITS: u32 = 60;
    (head & ((1 << ID_BITS) - 1), (head >> ID_BITS) as u8)
}

on_disk! {
    /// An inode. Its extended fields follow.
    pub struct Inode: 92 {
        _parent: U64,
        /// The ID under which its extents are filed, which clones share.
        pub stream_id: U64,
        _created: U64,
        /// When its content last changed, in nanoseconds from 1970.
        pub modified: U64,
        _times_and_flags: [u8; 24],
        /// A file's number of names.
        pub link_count: U32,
        _counters: [u8; 8],
        /// The BSD flags.
        pub bsd_flags: U32,
        _owners: [u8; 8],
        /// Type and permissions.
        pub mode: U16,
        _other: [u8; 10],
    }
}

on_disk! {
    /// Describes one extended field. All of these come first, then the values, each padded to 8.
    pub struct Field: 4 {
        /// A type such as [`STREAM_FIELD`].
        pub kind: u8,
        _flags: u8,
        /// Bytes in the value.
        pub len: U16,
    }
}

/// The extended field that starts with the file's size.
pub const STREAM_FIELD: u8 = 8;

on_disk! {
    /// A run of a file's blocks.
    pub struct FileExtent: 16 {
        len_and_flags: U64,
        /// Its first block; 0 for a hole.
        pub block: U64,
    }
}

impl FileExtent {
    /// Its length in bytes.
    pub fn size(&self) -> u64 {
        self.len_and_flags.get() & (u64::MAX >> 8)
    }
}

/// Attribute flag: the record holds an [`AttributeStream`], not the value.
pub const ATTRIBUTE_IS_STREAM: u16 = 1;
/// The attribute that holds a link's target, and a zero.
pub const LINK_ATTRIBUTE: &str = "com.apple.fs.symlink";

on_disk! {
    /// Where a large attribute's value is.
    pub struct AttributeStream: 16 {
        /// The ID under which its extents are filed.
        pub stream_id: U64,
        /// Bytes in the value.
        pub size: U64,
    }
}
