//! Building an APFS B-tree of any depth from sorted records.

use udif_core::formats::apfs::{
    EPHEMERAL, EXTENT_REFERENCE_TREE_TYPE, FILE_SYSTEM_TREE_TYPE, FREE_QUEUE_TYPE, NO_OFFSET,
    NODE_HAS_FIXED_SIZES, NODE_IS_LEAF, NODE_IS_ROOT, NODE_TYPE, Node, NodeRange, OBJECT_MAP_TYPE,
    PHYSICAL, ROOT_NODE_TYPE, SNAPSHOT_TREE_TYPE, TREE_ALLOWS_BARE_KEYS, TREE_IS_EPHEMERAL,
    TREE_IS_PHYSICAL, TREE_IS_SEQUENTIAL, TREE_IS_UNALIGNED, TreeInfo, VIRTUAL,
};
use zerocopy::{FromZeros, IntoBytes};

use super::object::{self, BLOCK_LEN, BLOCK_SIZE};

/// The bytes of a node that the table, keys and values share, with the footer if it is the root.
const NODE_ROOM: usize = BLOCK_LEN - size_of::<Node>();
/// Bytes in the ID by which an index node refers to a child.
const CHILD_LEN: usize = size_of::<u64>();

/// The parameters in which the kinds of tree differ.
#[derive(Clone, Copy)]
pub(super) struct Shape {
    /// Whether its nodes are physical, virtual or ephemeral.
    storage: u16,
    subtype: u16,
    flags: u32,
    /// The bytes in a key and in a leaf's value, if all records are alike.
    fixed_sizes: Option<(usize, usize)>,
}

pub(super) const OBJECT_MAP: Shape = Shape {
    storage: PHYSICAL,
    subtype: OBJECT_MAP_TYPE,
    flags: TREE_IS_SEQUENTIAL | TREE_IS_PHYSICAL,
    fixed_sizes: Some((16, 16)),
};
pub(super) const FREE_QUEUE: Shape = Shape {
    storage: EPHEMERAL,
    subtype: FREE_QUEUE_TYPE,
    flags: TREE_IS_SEQUENTIAL | TREE_ALLOWS_BARE_KEYS | TREE_IS_EPHEMERAL,
    fixed_sizes: Some((16, 8)),
};
pub(super) const FILE_SYSTEM: Shape = Shape {
    storage: VIRTUAL,
    subtype: FILE_SYSTEM_TREE_TYPE,
    flags: TREE_IS_SEQUENTIAL | TREE_IS_UNALIGNED,
    fixed_sizes: None,
};
pub(super) const EXTENT_REFERENCES: Shape = Shape {
    storage: PHYSICAL,
    subtype: EXTENT_REFERENCE_TREE_TYPE,
    flags: TREE_IS_SEQUENTIAL | TREE_IS_PHYSICAL | TREE_IS_UNALIGNED,
    fixed_sizes: None,
};
pub(super) const SNAPSHOTS: Shape = Shape { subtype: SNAPSHOT_TREE_TYPE, ..EXTENT_REFERENCES };

/// A finished tree: its nodes in the order of their IDs, with the root last.
pub(super) struct Nodes {
    pub(super) bytes: Vec<u8>,
    pub(super) root_id: u64,
}

impl Nodes {
    pub(super) fn count(&self) -> u64 {
        self.bytes.len() as u64 / BLOCK_SIZE
    }
}

/// Packs records into leaves as they come, and adds the upper levels at the end.
pub(super) struct Builder {
    shape: Shape,
    next_id: u64,
    /// All finished nodes.
    bytes: Vec<u8>,
    /// The level that is being filled; 0 for the leaves.
    level: u16,
    /// The first key and the ID of each finished node of that level.
    finished: Vec<(Vec<u8>, u64)>,
    /// The keys of the node that is being filled, end to end.
    keys: Vec<u8>,
    /// The values of that node, end to end.
    values: Vec<u8>,
    /// The lengths of each key and value in that node.
    lengths: Vec<(usize, usize)>,
    info: TreeInfo,
}

impl Builder {
    /// Starts a tree whose nodes get IDs from `first_id`. A physical tree's must be stored there.
    pub(super) fn new(shape: Shape, first_id: u64) -> Self {
        let (key_size, value_size) = shape.fixed_sizes.unwrap_or_default();
        let (key_size, value_size) = ((key_size as u32).into(), (value_size as u32).into());
        let info = TreeInfo {
            flags: shape.flags.into(),
            node_size: (BLOCK_SIZE as u32).into(),
            key_size,
            value_size,
            longest_key: key_size,
            longest_value: value_size,
            ..TreeInfo::new_zeroed()
        };
        Self {
            shape,
            next_id: first_id,
            bytes: Vec::new(),
            level: 0,
            finished: Vec::new(),
            keys: Vec::new(),
            values: Vec::new(),
            lengths: Vec::new(),
            info,
        }
    }

    /// Sets aside memory for this many nodes, which saves copying them as the tree grows.
    pub(super) fn with_capacity(mut self, node_count: u64) -> Self {
        self.bytes.reserve_exact(node_count as usize * BLOCK_LEN);
        self
    }

    /// Adds the next leaf record, from the parts of its key and of its value.
    pub(super) fn push(&mut self, key: &[&[u8]], value: &[&[u8]]) {
        self.info.record_count += 1;
        self.info.longest_key = self.info.longest_key.max((len_of(key) as u32).into());
        self.info.longest_value = self.info.longest_value.max((len_of(value) as u32).into());
        self.add_to_node(key, value);
    }

    /// Adds the levels above the leaves, up to the root.
    pub(super) fn finish(mut self) -> Nodes {
        while !self.finished.is_empty() {
            self.close_node(false);
            self.level += 1;
            for (key, child) in std::mem::take(&mut self.finished) {
                self.add_to_node(&[&key], &[&child.to_le_bytes()]);
            }
        }
        let root_id = self.next_id;
        self.close_node(true);
        self.bytes.shrink_to_fit();
        Nodes { bytes: self.bytes, root_id }
    }

    fn add_to_node(&mut self, key: &[&[u8]], value: &[&[u8]]) {
        let (key_len, value_len) = (len_of(key), len_of(value));
        let records_len = self.keys.len() + key_len + self.values.len() + value_len;
        // Every node leaves room for the footer, in case it turns out to be the root. The longest
        // attribute needs that room, but it then has a node to itself, and is never a tree's only
        // record.
        let needed = self.table_len(self.lengths.len() + 1) + records_len + size_of::<TreeInfo>();
        if needed > NODE_ROOM && !self.lengths.is_empty() {
            self.close_node(false);
        }
        for part in key {
            self.keys.extend_from_slice(part);
        }
        for part in value {
            self.values.extend_from_slice(part);
        }
        self.lengths.push((key_len, value_len));
    }

    /// The room for the table of contents in a node with this many records.
    fn table_len(&self, record_count: usize) -> usize {
        const FIXED_ENTRY_LEN: usize = 4;
        const ENTRY_LEN: usize = 8;
        const GROWTH: usize = 8 * ENTRY_LEN;
        let Some((key_size, leaf_value_size)) = self.shape.fixed_sizes else {
            return (record_count * ENTRY_LEN).next_multiple_of(GROWTH).max(GROWTH);
        };
        // `fsck_apfs` insists on room for as many entries as the node could ever hold.
        let value_size = if self.level == 0 { leaf_value_size } else { CHILD_LEN };
        NODE_ROOM / (FIXED_ENTRY_LEN + key_size + value_size) * FIXED_ENTRY_LEN
    }

    fn close_node(&mut self, is_root: bool) {
        let footer_len = if is_root { size_of::<TreeInfo>() } else { 0 };
        let table_len = self.table_len(self.lengths.len());
        let mut table = Vec::with_capacity(table_len);
        // The gap and the values, which are stored from the node's end backwards.
        let mut rest = vec![0; NODE_ROOM - table_len - self.keys.len() - footer_len];
        let (mut key_offset, mut value_offset) = (0, 0);
        for &(key_len, value_len) in &self.lengths {
            let value = &self.values[value_offset..][..value_len];
            value_offset += value_len;
            let start = rest.len() - value_offset;
            rest[start..][..value_len].copy_from_slice(value);
            let entry: &[usize] = match self.shape.fixed_sizes {
                Some(_) => &[key_offset, value_offset],
                None => &[key_offset, key_len, value_offset, value_len],
            };
            table.extend(entry.iter().flat_map(|&number| (number as u16).to_le_bytes()));
            key_offset += key_len;
        }
        table.resize(table_len, 0);

        self.info.node_count += 1;
        let head = self.node_header(is_root, table_len, rest.len() - self.values.len());
        let footer = &self.info.as_bytes()[..footer_len];
        self.bytes.extend(object::block(&[head.as_bytes(), &table, &self.keys, &rest, footer]));
        if let Some(&(first_key_len, _)) = self.lengths.first() {
            self.finished.push((self.keys[..first_key_len].to_vec(), self.next_id));
        }
        self.next_id += 1;
        self.keys.clear();
        self.values.clear();
        self.lengths.clear();
    }

    fn node_header(&self, is_root: bool, table_len: usize, gap_len: usize) -> Node {
        let range = |offset: usize, len: usize| NodeRange {
            offset: (offset as u16).into(),
            len: (len as u16).into(),
        };
        let kind = if is_root { ROOT_NODE_TYPE } else { NODE_TYPE };
        let mut node = Node {
            object: object::header(self.next_id, kind, self.shape.storage),
            flags: 0.into(),
            level: self.level.into(),
            key_count: (self.lengths.len() as u32).into(),
            table: range(0, table_len),
            free_space: range(self.keys.len(), gap_len),
            free_lists: [range(NO_OFFSET.into(), 0); 2],
        };
        node.object.subtype.set(self.shape.subtype.into());
        if is_root {
            node.flags |= NODE_IS_ROOT;
        }
        if self.level == 0 {
            node.flags |= NODE_IS_LEAF;
        }
        if self.shape.fixed_sizes.is_some() {
            node.flags |= NODE_HAS_FIXED_SIZES;
        }
        node
    }
}

fn len_of(parts: &[&[u8]]) -> usize {
    parts.iter().map(|part| part.len()).sum()
}
