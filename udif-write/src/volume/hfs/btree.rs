//! Building an HFS+ B-tree from sorted records.

use udif_core::formats::hfs::btree::{Descriptor, HEADER, Header, INDEX, LEAF, MAP};
use zerocopy::{FromBytes, FromZeros, IntoBytes};

use super::allocator::leading_ones;

/// Bytes in each of the record offsets that end a node.
const OFFSET_LEN: usize = 2;
/// Bytes in the header node's second record, which is unused.
const USER_RECORD_LEN: usize = 128;
/// The bytes of the header node that are not its part of the map of nodes in use.
const HEADER_NODE_OVERHEAD: usize = 256;
/// The bytes of a map node that are not its part of that map.
const MAP_NODE_OVERHEAD: usize = 20;
/// Nodes that are left unused, so that a writable volume need not grow the file at once.
const SPARE_NODES: usize = 8;

/// The parameters in which the catalog, extents and attributes trees differ.
#[derive(Clone, Copy)]
pub(super) struct Shape {
    pub(super) node_size: usize,
    pub(super) longest_key: u16,
    pub(super) attributes: u32,
    pub(super) key_comparison: u8,
}

/// Packs records into leaves as they come, and adds the upper levels at the end.
pub(super) struct Builder {
    shape: Shape,
    /// All finished nodes, after room for node 0.
    bytes: Vec<u8>,
    /// The records of the node being filled.
    records: Vec<u8>,
    /// Where each of those records starts.
    starts: Vec<usize>,
    /// For each finished node of this level: its first key, with its length, and its number.
    level: Vec<(Vec<u8>, u32)>,
    height: u8,
    record_count: u32,
}

/// The file that holds a tree: `bytes`, and then zeros up to `size`.
pub(super) struct TreeFile {
    pub(super) bytes: Vec<u8>,
    pub(super) size: u64,
}

impl Builder {
    pub(super) fn new(shape: Shape) -> Self {
        let bytes = vec![0; shape.node_size];
        Self {
            shape,
            bytes,
            records: Vec::new(),
            starts: Vec::new(),
            level: Vec::new(),
            height: 1,
            record_count: 0,
        }
    }

    /// Adds the next leaf record, from the parts of its key and of its value.
    pub(super) fn push(&mut self, key: &[&[u8]], value: &[&[u8]]) {
        let key_len = key.iter().map(|part| part.len()).sum::<usize>() as u16;
        self.place(&[&[&key_len.to_be_bytes()[..]], key, value].concat());
        self.record_count += 1;
    }

    fn place(&mut self, parts: &[&[u8]]) {
        let len = parts.iter().map(|part| part.len()).sum::<usize>().next_multiple_of(2);
        let offsets = OFFSET_LEN * (self.starts.len() + 2);
        if size_of::<Descriptor>() + self.records.len() + len + offsets > self.shape.node_size {
            self.close_node(true);
        }
        let start = self.records.len();
        self.starts.push(start);
        for part in parts {
            self.records.extend_from_slice(part);
        }
        self.records.resize(start + len, 0);
    }

    fn node_count(&self) -> usize {
        self.bytes.len() / self.shape.node_size
    }

    fn close_node(&mut self, has_next: bool) {
        let number = self.node_count() as u32;
        let descriptor = Descriptor {
            next: if has_next { number + 1 } else { 0 }.into(),
            previous: self.level.last().map_or(0, |(_, previous)| *previous).into(),
            kind: if self.height == 1 { LEAF } else { INDEX },
            height: self.height,
            ..Descriptor::new_zeroed()
        };
        let key_len = usize::from(u16::from_be_bytes([self.records[0], self.records[1]]));
        self.level.push((self.records[..OFFSET_LEN + key_len].to_vec(), number));
        self.bytes.extend(node(self.shape.node_size, descriptor, &self.records, &self.starts));
        self.records.clear();
        self.starts.clear();
    }

    /// Adds the index levels, the header and the map. The file fills whole blocks.
    pub(super) fn finish(mut self, block_size: u64) -> TreeFile {
        let Shape { node_size, longest_key, attributes, key_comparison } = self.shape;
        let mut header = Header {
            node_size: (node_size as u16).into(),
            longest_key: longest_key.into(),
            attributes: attributes.into(),
            key_comparison,
            record_count: self.record_count.into(),
            ..Header::new_zeroed()
        };
        if self.record_count > 0 {
            self.close_node(false);
            header.first_leaf.set(1);
            header.last_leaf.set(self.level.len() as u32);
            while self.level.len() > 1 {
                self.height += 1;
                for (key, child) in std::mem::take(&mut self.level) {
                    self.place(&[&key, &child.to_be_bytes()]);
                }
                self.close_node(false);
            }
            header.depth.set(self.height.into());
            header.root.set(self.level[0].1);
        }

        let (first_map_len, map_len) =
            (node_size - HEADER_NODE_OVERHEAD, node_size - MAP_NODE_OVERHEAD);
        let first_map_node = self.node_count();
        let nodes_per_block = (block_size as usize).div_ceil(node_size);
        let total_with = |map_nodes: usize| {
            (first_map_node + map_nodes + SPARE_NODES).next_multiple_of(nodes_per_block)
        };
        let map_nodes = (0..)
            .find(|&count| total_with(count) <= 8 * (first_map_len + count * map_len))
            .unwrap_or(0);
        let (used, total) = (first_map_node + map_nodes, total_with(map_nodes));
        header.total_nodes.set(total as u32);
        header.free_nodes.set((total - used) as u32);

        let mut map = leading_ones(used as u64);
        map.resize(first_map_len + map_nodes * map_len, 0);
        let (first_map, other_maps) = map.split_at(first_map_len);
        let chained = |kind, next: usize| Descriptor {
            next: if next < used { next as u32 } else { 0 }.into(),
            kind,
            ..Descriptor::new_zeroed()
        };
        for (part, number) in other_maps.chunks(map_len).zip(first_map_node..) {
            self.bytes.extend(node(node_size, chained(MAP, number + 1), part, &[0]));
        }
        let records = [header.as_bytes(), &[0; USER_RECORD_LEN], first_map].concat();
        let starts = [0, size_of::<Header>(), size_of::<Header>() + USER_RECORD_LEN];
        self.bytes[..node_size].copy_from_slice(&node(
            node_size,
            chained(HEADER, first_map_node),
            &records,
            &starts,
        ));
        self.bytes.shrink_to_fit();
        TreeFile { bytes: self.bytes, size: (total * node_size) as u64 }
    }
}

impl TreeFile {
    /// Sets by how much the file grows, which depends on the size of the finished volume.
    pub(super) fn set_clump_size(&mut self, bytes: u32) {
        if let Ok((header, _)) = Header::mut_from_prefix(&mut self.bytes[size_of::<Descriptor>()..])
        {
            header.clump_size.set(bytes);
        }
    }
}

/// A whole node: its descriptor, its records, and their offsets from its end backwards.
fn node(size: usize, mut descriptor: Descriptor, records: &[u8], starts: &[usize]) -> Vec<u8> {
    descriptor.record_count.set(starts.len() as u16);
    let mut node = [descriptor.as_bytes(), records].concat();
    node.resize(size - OFFSET_LEN * (starts.len() + 1), 0);
    for start in [records.len()].iter().chain(starts.iter().rev()) {
        node.extend(((size_of::<Descriptor>() + start) as u16).to_be_bytes());
    }
    node
}
