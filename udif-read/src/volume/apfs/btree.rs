//! Searching B-trees, and the object maps through which some find their nodes.

use std::collections::HashSet;
use std::ops::RangeInclusive;

use udif_core::formats::apfs::{
    self, MAPPING_DELETED, MAPPING_ENCRYPTED, MAPPING_NO_HEADER, MapKey, Mapping, NODE_IS_HASHED,
    NODE_TYPE, OBJECT_MAP_TYPE, ROOT_NODE_TYPE, SealHash,
};
use udif_core::support::{Context, Fields, parse_at};
use udif_core::{Error, Result};
use zerocopy::FromZeros;
use zerocopy::little_endian::U64;

use super::blocks::{Blocks, Decrypt, check_object};
use super::node::Node;
use crate::volume::memo::Memo;
use crate::volume::search::partition_point;

/// Far deeper than a tree that fills any disk.
const MAX_LEVELS: u16 = 32;

pub(super) struct BTree {
    blocks: Blocks,
    pub(super) root: NodeRef,
    /// Gives the nodes' blocks. Without it, their IDs are their blocks.
    map: Option<Box<ObjectMap>>,
    /// For the nodes that the map says are encrypted.
    pub(super) decrypt: Option<Decrypt>,
    /// In a sealed volume, the hash that stands in for the nodes' checksums.
    pub(super) seal_hash: Option<SealHash>,
    nodes: Memo<Node>,
}

/// How a node is named by its parent.
#[derive(Clone)]
pub(super) struct NodeRef {
    pub(super) id: u64,
    /// In a sealed volume, the hash of its block; otherwise empty.
    pub(super) hash: Vec<u8>,
}

type Visitor<'a> = dyn FnMut(&[u8], &[u8]) -> Result<()> + 'a;

/// The state of one scan over a range of keys.
struct Scan<'a, K> {
    wanted: RangeInclusive<K>,
    order_of: &'a dyn Fn(&[u8]) -> Result<K>,
    visit: &'a mut Visitor<'a>,
    seen: HashSet<u64>,
}

impl BTree {
    pub(super) fn new(blocks: &Blocks, root_id: u64, map: Option<ObjectMap>) -> Self {
        Self {
            blocks: blocks.clone(),
            root: NodeRef { id: root_id, hash: Vec::new() },
            map: map.map(Box::new),
            decrypt: None,
            seal_hash: None,
            nodes: Memo::new(blocks.block_size as usize),
        }
    }

    /// Visits, in order, the key and value of each record that `order_of` puts within `wanted`.
    pub(super) fn scan<K: Ord>(
        &self,
        wanted: RangeInclusive<K>,
        order_of: impl Fn(&[u8]) -> Result<K>,
        mut visit: impl FnMut(&[u8], &[u8]) -> Result<()>,
    ) -> Result<()> {
        let mut scan =
            Scan { wanted, order_of: &order_of, visit: &mut visit, seen: HashSet::new() };
        self.scan_below(&self.root, MAX_LEVELS, &mut scan)
    }

    fn scan_below<K: Ord>(
        &self,
        at: &NodeRef,
        level_above: u16,
        scan: &mut Scan<'_, K>,
    ) -> Result<()> {
        let node = self.nodes.get(at.id, || self.load(self.locate(at)?, at))?;
        let (level, count) = (node.level(), node.record_count());
        let place = || format!("B-tree node in block {}", node.block);
        if level >= level_above || !scan.seen.insert(at.id) {
            return Err(Error::damaged("the tree has a loop").at(place()));
        }
        let is_before = |index| Ok((scan.order_of)(node.record(index)?.0)? < *scan.wanted.start());
        let mut first = partition_point(count, is_before).at(place)?;
        if level > 0 {
            // The child before the first key in range may end with records in range.
            first = first.saturating_sub(1);
        }
        for index in first..count {
            let (key, value) = node.record(index).at(place)?;
            if (scan.order_of)(key).at(place)? > *scan.wanted.end() {
                break;
            }
            match value {
                None => {}
                Some(value) if level == 0 => (scan.visit)(key, value).at(place)?,
                Some(value) => {
                    self.scan_below(&self.child(&node, value).at(place)?, level, scan)?
                }
            }
        }
        Ok(())
    }

    /// The child that a value of the index node `parent` names.
    pub(super) fn child(&self, parent: &Node, value: &[u8]) -> Result<NodeRef> {
        let mut fields = Fields::new(value, "a child");
        let id = fields.take::<U64>()?.get();
        Ok(if parent.has_flag(NODE_IS_HASHED) {
            NodeRef { id: id.wrapping_add(self.root.id), hash: fields.rest().into() }
        } else {
            NodeRef { id, hash: Vec::new() }
        })
    }

    /// Where a node is, and how it is stored.
    pub(super) fn locate(&self, node: &NodeRef) -> Result<Mapping> {
        match &self.map {
            Some(map) => map.find(node.id),
            None => Ok(Mapping { block: node.id.into(), ..Mapping::new_zeroed() }),
        }
    }

    /// Whether the node that is stored so has a checksum or a hash that can be checked.
    pub(super) fn can_check(&self, mapping: Mapping) -> bool {
        mapping.flags.get() & MAPPING_NO_HEADER == 0 || self.seal_hash.is_some()
    }

    /// Reads a node from where [`locate`](Self::locate) found it, and checks it.
    pub(super) fn load(&self, mapping: Mapping, node: &NodeRef) -> Result<Node> {
        let (block, flags) = (mapping.block.get(), mapping.flags.get());
        let place = || format!("block {block}");
        let mut bytes = self.blocks.read(block)?;
        if let Some(decrypt) = self.decrypt.as_ref().filter(|_| flags & MAPPING_ENCRYPTED != 0) {
            decrypt(self.blocks.sector_of(block), &mut bytes);
        }
        if flags & MAPPING_NO_HEADER == 0 {
            check_object(&bytes, &[NODE_TYPE, ROOT_NODE_TYPE]).at(place)?;
        } else if self.seal_hash.is_some_and(|hash| !node.hash.starts_with(&hash.of(&bytes))) {
            return Err(Error::damaged("its hash is not the one in the volume's seal").at(place()));
        }
        Node::parse(block, bytes)
    }
}

/// Finds virtual objects, as they were at one transaction.
pub(super) struct ObjectMap {
    tree: BTree,
    transaction: u64,
}

impl ObjectMap {
    pub(super) fn open(blocks: &Blocks, block: u64, transaction: u64) -> Result<Self> {
        let map: apfs::ObjectMap = blocks.parse(block, OBJECT_MAP_TYPE)?;
        Ok(Self { tree: BTree::new(blocks, map.tree.get(), None), transaction })
    }

    pub(super) fn find(&self, id: u64) -> Result<Mapping> {
        let order_of = |key: &[u8]| {
            let key: MapKey = parse_at(key, 0, "a key")?;
            Ok((key.id.get(), key.transaction.get()))
        };
        let mut latest: Option<Mapping> = None;
        self.tree.scan((id, 0)..=(id, self.transaction), order_of, |_, value| {
            latest = Some(parse_at(value, 0, "a mapping")?);
            Ok(())
        })?;
        latest
            .filter(|mapping| mapping.flags.get() & MAPPING_DELETED == 0)
            .ok_or_else(|| Error::damaged(format!("object {id} is missing from its object map")))
    }
}
