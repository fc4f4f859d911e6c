//! The header that every metadata block starts with, and its checksum.

use zerocopy::little_endian::{U16, U32, U64};

/// The object type of a container superblock (`OBJECT_TYPE_NX_SUPERBLOCK`).
pub const CONTAINER_TYPE: u16 = 1;
/// The object type of a B-tree's root node (`OBJECT_TYPE_BTREE`).
pub const ROOT_NODE_TYPE: u16 = 2;
/// The object type of any other B-tree node (`OBJECT_TYPE_BTREE_NODE`).
pub const NODE_TYPE: u16 = 3;
/// The object type of the space manager (`OBJECT_TYPE_SPACEMAN`).
pub const SPACE_MANAGER_TYPE: u16 = 5;
/// The object type of a list of chunk-info blocks (`OBJECT_TYPE_SPACEMAN_CAB`).
pub const CHUNK_INFO_LIST_TYPE: u16 = 6;
/// The object type of a chunk-info block (`OBJECT_TYPE_SPACEMAN_CIB`).
pub const CHUNK_INFO_TYPE: u16 = 7;
/// The subtype of a free queue's nodes (`OBJECT_TYPE_SPACEMAN_FREE_QUEUE`).
pub const FREE_QUEUE_TYPE: u16 = 9;
/// The object type of an object map, and the subtype of its nodes (`OBJECT_TYPE_OMAP`).
pub const OBJECT_MAP_TYPE: u16 = 0x0B;
/// The object type of a checkpoint map (`OBJECT_TYPE_CHECKPOINT_MAP`).
pub const CHECKPOINT_MAP_TYPE: u16 = 0x0C;
/// The object type of a volume superblock (`OBJECT_TYPE_FS`).
pub const VOLUME_TYPE: u16 = 0x0D;
/// The subtype of a file-system tree's nodes (`OBJECT_TYPE_FSTREE`).
pub const FILE_SYSTEM_TREE_TYPE: u16 = 0x0E;
/// The subtype of an extent-reference tree's nodes (`OBJECT_TYPE_BLOCKREFTREE`).
pub const EXTENT_REFERENCE_TREE_TYPE: u16 = 0x0F;
/// The subtype of a snapshot tree's nodes (`OBJECT_TYPE_SNAPMETATREE`).
pub const SNAPSHOT_TREE_TYPE: u16 = 0x10;
/// The object type of the reaper (`OBJECT_TYPE_NX_REAPER`).
pub const REAPER_TYPE: u16 = 0x11;
/// The object type of a sealed volume's seal (`OBJECT_TYPE_INTEGRITY_META`).
pub const SEAL_TYPE: u16 = 0x1E;

/// Object flags: an object map gives its block (`OBJ_VIRTUAL`).
pub const VIRTUAL: u16 = 0;
/// Object flag: its ID is its block number (`OBJ_PHYSICAL`).
pub const PHYSICAL: u16 = 0x4000;
/// Object flag: a checkpoint map gives its block (`OBJ_EPHEMERAL`).
pub const EPHEMERAL: u16 = 0x8000;

on_disk! {
    /// An object's type, with the flags that share its 32 bits (`o_type`).
    pub struct ObjectType: 4 {
        /// A type such as [`VOLUME_TYPE`].
        pub kind: U16,
        /// Bits such as [`PHYSICAL`].
        pub flags: U16,
    }
}

impl ObjectType {
    /// The type `kind`, with flags such as [`PHYSICAL`].
    pub const fn new(kind: u16, flags: u16) -> Self {
        Self { kind: U16::new(kind), flags: U16::new(flags) }
    }
}

on_disk! {
    /// The start of every metadata block (`obj_phys_t`).
    pub struct Object: 32 {
        /// The [`checksum`] of the rest of the block (`o_cksum`).
        pub checksum: U64,
        /// Its object ID (`o_oid`).
        pub id: U64,
        /// The transaction that wrote it (`o_xid`).
        pub transaction: U64,
        /// A type such as [`VOLUME_TYPE`] (the low half of `o_type`).
        pub kind: U16,
        /// Bits such as [`PHYSICAL`] (the high half of `o_type`).
        pub flags: U16,
        /// For a B-tree node, what its tree holds (`o_subtype`).
        pub subtype: U32,
    }
}

impl Object {
    /// Whether `block`, which starts with this header, has the checksum that the header gives.
    pub fn matches(&self, block: &[u8]) -> bool {
        self.checksum.get() == checksum(block)
    }
}

/// The Fletcher checksum that belongs in the first eight bytes of `block`.
pub fn checksum(block: &[u8]) -> u64 {
    const MODULUS: u64 = u32::MAX as u64;
    // The sums of this many words stay below 2^61.
    const WORDS_AT_ONCE: usize = 1 << 14;
    let words = block.as_chunks().0.get(2..).unwrap_or_default();
    let (mut sum, mut sum_of_sums) = (0u64, 0u64);
    for batch in words.chunks(WORDS_AT_ONCE) {
        for word in batch {
            sum += u64::from(u32::from_le_bytes(*word));
            sum_of_sums += sum;
        }
        sum %= MODULUS;
        sum_of_sums %= MODULUS;
    }
    let low = MODULUS - (sum + sum_of_sums) % MODULUS;
    let high = MODULUS - (sum + low) % MODULUS;
    high << 32 | low
}
