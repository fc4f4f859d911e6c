//! B-trees, and the object maps that are built on them.

use zerocopy::little_endian::{U16, U32, U64};

use super::object::{Object, ObjectType};

/// Node flag: it is the root, and ends in a [`TreeInfo`] (`BTNODE_ROOT`).
pub const NODE_IS_ROOT: u16 = 1;
/// Node flag: it is a leaf (`BTNODE_LEAF`).
pub const NODE_IS_LEAF: u16 = 2;
/// Node flag: keys and values have fixed sizes, so its table has only offsets
/// (`BTNODE_FIXED_KV_SIZE`).
pub const NODE_HAS_FIXED_SIZES: u16 = 4;
/// Node flag: each child's ID is relative to the root's, and a hash follows it (`BTNODE_HASHED`).
pub const NODE_IS_HASHED: u16 = 8;
/// An offset in a node that leads nowhere (`BTOFF_INVALID`).
pub const NO_OFFSET: u16 = 0xFFFF;

on_disk! {
    /// A range of bytes within a node (`nloc_t`).
    pub struct NodeRange: 4 {
        /// Where it starts (`off`).
        pub offset: U16,
        /// How long it is (`len`).
        pub len: U16,
    }
}

on_disk! {
    /// The start of a B-tree node (`btree_node_phys_t`). The table of contents follows, and then
    /// the keys. Values are stored from the node's end backwards.
    pub struct Node: 56 {
        /// The object header (`btn_o`).
        pub object: Object,
        /// Bits such as [`NODE_IS_ROOT`] (`btn_flags`).
        pub flags: U16,
        /// 0 for a leaf, and one more for each level above (`btn_level`).
        pub level: U16,
        /// How many records it has (`btn_nkeys`).
        pub key_count: U32,
        /// The room for the table, from the end of this header. Key offsets count from the end of
        /// that room (`btn_table_space`).
        pub table: NodeRange,
        /// The gap between the keys and the values (`btn_free_space`).
        pub free_space: NodeRange,
        /// The lists of holes among the keys and among the values (`btn_key_free_list`,
        /// `btn_val_free_list`).
        pub free_lists: [NodeRange; 2],
    }
}

/// Tree flag: keys are mostly added in rising order (`BTREE_SEQUENTIAL_INSERT`).
pub const TREE_IS_SEQUENTIAL: u32 = 2;
/// Tree flag: a key may have no value (`BTREE_ALLOW_GHOSTS`).
pub const TREE_ALLOWS_BARE_KEYS: u32 = 4;
/// Tree flag: its nodes are ephemeral (`BTREE_EPHEMERAL`).
pub const TREE_IS_EPHEMERAL: u32 = 8;
/// Tree flag: its nodes are physical (`BTREE_PHYSICAL`).
pub const TREE_IS_PHYSICAL: u32 = 0x10;
/// Tree flag: keys and values are not padded to 8 bytes (`BTREE_KV_NONALIGNED`).
pub const TREE_IS_UNALIGNED: u32 = 0x40;

on_disk! {
    /// The end of a root node, which describes the whole tree (`btree_info_t`).
    pub struct TreeInfo: 40 {
        /// Bits such as [`TREE_IS_PHYSICAL`] (`bt_flags`).
        pub flags: U32,
        /// Bytes in a node (`bt_node_size`).
        pub node_size: U32,
        /// Bytes in a key; 0 if that varies (`bt_key_size`).
        pub key_size: U32,
        /// Bytes in a leaf's value; 0 if that varies (`bt_val_size`).
        pub value_size: U32,
        /// Bytes in the longest key (`bt_longest_key`).
        pub longest_key: U32,
        /// Bytes in the longest value (`bt_longest_val`).
        pub longest_value: U32,
        /// Records in all leaves (`bt_key_count`).
        pub record_count: U64,
        /// Nodes in the tree (`bt_node_count`).
        pub node_count: U64,
    }
}

/// Flag of the container's object map: it never has snapshots (`OMAP_MANUALLY_MANAGED`).
pub const MAP_IS_MANUALLY_MANAGED: u32 = 1;

on_disk! {
    /// Gives the blocks of virtual objects (`omap_phys_t`).
    pub struct ObjectMap: 64 {
        /// The object header (`om_o`).
        pub object: Object,
        /// Bits such as [`MAP_IS_MANUALLY_MANAGED`] (`om_flags`).
        pub flags: U32,
        /// Written as zeros (`om_snap_count`).
        pub _snapshot_count: U32,
        /// The types of the roots of its two trees (`om_tree_type`, `om_snapshot_tree_type`).
        pub tree_types: [ObjectType; 2],
        /// The block of the root of its tree of mappings (`om_tree_oid`).
        pub tree: U64,
        /// The block of the root of its tree of snapshots, or 0 (`om_snapshot_tree_oid`).
        pub snapshot_tree: U64,
    }
}

on_disk! {
    /// A key of an object map (`omap_key_t`).
    pub struct MapKey: 16 {
        /// The virtual ID (`ok_oid`).
        pub id: U64,
        /// The transaction from which this mapping holds (`ok_xid`).
        pub transaction: U64,
    }
}

/// Mapping flag: the object was deleted (`OMAP_VAL_DELETED`).
pub const MAPPING_DELETED: u32 = 1;
/// Mapping flag: the object is encrypted with the volume's key (`OMAP_VAL_ENCRYPTED`).
pub const MAPPING_ENCRYPTED: u32 = 4;
/// Mapping flag: the object's header is all zeros (`OMAP_VAL_NOHEADER`).
pub const MAPPING_NO_HEADER: u32 = 8;

on_disk! {
    /// A value of an object map (`omap_val_t`).
    pub struct Mapping: 16 {
        /// Bits such as [`MAPPING_DELETED`] (`ov_flags`).
        pub flags: U32,
        /// Bytes in the object (`ov_size`).
        pub size: U32,
        /// Where the object is (`ov_paddr`).
        pub block: U64,
    }
}
