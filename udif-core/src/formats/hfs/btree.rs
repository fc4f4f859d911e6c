//! B-tree nodes. Each ends in the offsets of its records, last first, and then of its free space.

use zerocopy::big_endian::{U16, U32};

/// The kind of a node that holds records (`kBTLeafNode`).
pub const LEAF: i8 = -1;
/// The kind of a node that points to others (`kBTIndexNode`).
pub const INDEX: i8 = 0;
/// The kind of node 0 (`kBTHeaderNode`).
pub const HEADER: i8 = 1;
/// The kind of a node that continues the map of nodes in use (`kBTMapNode`).
pub const MAP: i8 = 2;

/// Attribute: a key's length has 16 bits (`kBTBigKeysMask`).
pub const BIG_KEYS: u32 = 2;
/// Attribute: keys in index nodes have their own length, not the greatest
/// (`kBTVariableIndexKeysMask`).
pub const VARIABLE_INDEX_KEYS: u32 = 4;

/// Names compare without regard to case (`kHFSCaseFolding`).
pub const COMPARE_FOLDING: u8 = 0xCF;
/// Names compare as numbers. Only HFSX heeds this (`kHFSBinaryCompare`).
pub const COMPARE_BINARY: u8 = 0xBC;

on_disk! {
    /// The start of every node (`BTNodeDescriptor`).
    pub struct Descriptor: 14 {
        /// The next node of this level, or 0 (`fLink`).
        pub next: U32,
        /// The previous node of this level, or 0 (`bLink`).
        pub previous: U32,
        /// [`LEAF`], [`INDEX`], [`HEADER`] or [`MAP`].
        pub kind: i8,
        /// 1 for a leaf, and one more for each level above.
        pub height: u8,
        /// How many records it has (`numRecords`).
        pub record_count: U16,
        /// Written as zeros.
        pub _reserved: U16,
    }
}

on_disk! {
    /// The first record of node 0 (`BTHeaderRec`).
    pub struct Header: 106 {
        /// Levels in the tree; 0 if it is empty (`treeDepth`).
        pub depth: U16,
        /// The root node (`rootNode`).
        pub root: U32,
        /// Records in all leaves (`leafRecords`).
        pub record_count: U32,
        /// The first leaf (`firstLeafNode`).
        pub first_leaf: U32,
        /// The last leaf (`lastLeafNode`).
        pub last_leaf: U32,
        /// Bytes in a node (`nodeSize`).
        pub node_size: U16,
        /// Bytes in the longest key that the tree allows (`maxKeyLength`).
        pub longest_key: U16,
        /// Nodes in the file (`totalNodes`).
        pub total_nodes: U32,
        /// Nodes not in use (`freeNodes`).
        pub free_nodes: U32,
        /// Written as zeros.
        pub _reserved: U16,
        /// Bytes to grow the file by (`clumpSize`).
        pub clump_size: U32,
        /// Written as zeros (`btreeType`).
        pub _tree_type: u8,
        /// [`COMPARE_FOLDING`] or [`COMPARE_BINARY`], in the catalog (`keyCompareType`).
        pub key_comparison: u8,
        /// Bits such as [`BIG_KEYS`].
        pub attributes: U32,
        /// Written as zeros.
        pub _more_reserved: [u8; 64],
    }
}
