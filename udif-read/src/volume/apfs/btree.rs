//! Checksummed objects, B-trees and object maps.

use std::collections::HashSet;
use std::ops::RangeInclusive;
use std::sync::Arc;

use udif_core::formats::apfs::{
    self, MAPPING_DELETED, MapKey, Mapping, NODE_HAS_FIXED_SIZES, NODE_IS_ROOT, NODE_TYPE,
    OBJECT_MAP_TYPE, Object, ROOT_NODE_TYPE, TreeInfo,
};
use udif_core::support::{Context, parse_at, read_vec, slice_at};
use udif_core::{Disk, Error, Result};
use zerocopy::little_endian::{U16, U64};

use crate::volume::memo::Memo;
use crate::volume::search::partition_point;

/// Far deeper than a tree that fills any disk.
const MOST_LEVELS: u16 = 32;

/// The blocks of a container.
#[derive(Clone)]
pub(super) struct Blocks {
    pub(super) disk: Arc<dyn Disk>,
    pub(super) block_size: u64,
}

impl Blocks {
    pub(super) fn offset_of(&self, block: u64) -> u64 {
        block.saturating_mul(self.block_size)
    }

    /// A block that has its checksum, and is of one of these types.
    pub(super) fn object(&self, block: u64, kinds: &[u16]) -> Result<Vec<u8>> {
        let read = || {
            let bytes = read_vec(&self.disk, self.offset_of(block), self.block_size)?;
            let object: Object = parse_at(&bytes, 0, "the object")?;
            if !kinds.contains(&object.kind.get()) {
                return Err(Error::damaged(format!(
                    "it is of type {}, not {}",
                    object.kind, kinds[0]
                )));
            }
            if !object.matches(&bytes) {
                return Err(Error::damaged("its checksum is wrong"));
            }
            Ok(bytes)
        };
        read().at(|| format!("block {block}"))
    }
}

pub(super) struct BTree {
    blocks: Blocks,
    root: u64,
    /// Where the nodes are, unless their IDs are block numbers.
    map: Option<Box<ObjectMap>>,
    nodes: Memo<Node>,
}

struct Node {
    block: u64,
    head: apfs::Node,
    bytes: Vec<u8>,
}

type Visitor<'a> = dyn FnMut(&[u8], &[u8]) -> Result<()> + 'a;

/// One scan of a range of keys.
struct Scan<'a, K> {
    wanted: RangeInclusive<K>,
    order_of: &'a dyn Fn(&[u8]) -> Result<K>,
    visit: &'a mut Visitor<'a>,
    seen: HashSet<u64>,
}

impl BTree {
    pub(super) fn new(blocks: &Blocks, root: u64, map: Option<ObjectMap>) -> Self {
        let nodes = Memo::new(blocks.block_size as usize);
        Self { blocks: blocks.clone(), root, map: map.map(Box::new), nodes }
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
        self.scan_below(self.root, MOST_LEVELS, &mut scan)
    }

    fn scan_below<K: Ord>(&self, id: u64, level_above: u16, scan: &mut Scan<'_, K>) -> Result<()> {
        let node = self.nodes.get(id, || self.load(id))?;
        let (level, len) = (node.head.level.get(), node.head.key_count.get() as usize);
        let place = || format!("B-tree node in block {}", node.block);
        if level >= level_above || !scan.seen.insert(id) {
            return Err(Error::damaged("the tree has a loop").at(place()));
        }
        let is_before = |index| Ok((scan.order_of)(node.record(index)?.0)? < *scan.wanted.start());
        let first = partition_point(len, is_before).at(place)?;
        // The child before the first key in range may end with records in range.
        for index in first.saturating_sub((level > 0).into())..len {
            let (key, value) = node.record(index).at(place)?;
            if (scan.order_of)(key).at(place)? > *scan.wanted.end() {
                break;
            }
            match value {
                None => {}
                Some(value) if level == 0 => (scan.visit)(key, value).at(place)?,
                Some(value) => self.scan_below(
                    parse_at::<U64>(value, 0, "a child").at(place)?.get(),
                    level,
                    scan,
                )?,
            }
        }
        Ok(())
    }

    fn load(&self, id: u64) -> Result<Node> {
        let block = self.map.as_ref().map_or(Ok(id), |map| map.block_of(id))?;
        let bytes = self.blocks.object(block, &[NODE_TYPE, ROOT_NODE_TYPE])?;
        Ok(Node { block, head: parse_at(&bytes, 0, "the node")?, bytes })
    }
}

impl Node {
    fn record(&self, index: usize) -> Result<(&[u8], Option<&[u8]>)> {
        const WHAT: &str = "a record";
        const NO_VALUE: usize = 0xFFFF;
        let (head, flags) = (&self.head, self.head.flags.get());
        let table_start = size_of::<apfs::Node>() + usize::from(head.table.offset.get());
        let table = slice_at(&self.bytes, table_start, head.table.len.get().into(), WHAT)?;
        let [key_offset, key_len, value_offset, value_len] = if flags & NODE_HAS_FIXED_SIZES == 0 {
            parse_at::<[U16; 4]>(table, index.saturating_mul(8), WHAT)?
                .map(|n| usize::from(n.get()))
        } else {
            // Of the trees that are read here, only object maps have fixed sizes.
            let [key, value] = parse_at::<[U16; 2]>(table, index.saturating_mul(4), WHAT)?;
            let value_len = if head.level == 0 { size_of::<Mapping>() } else { size_of::<U64>() };
            [key.get().into(), size_of::<MapKey>(), value.get().into(), value_len]
        };
        let key = slice_at(&self.bytes, table_start + table.len() + key_offset, key_len, WHAT)?;
        if value_offset == NO_VALUE {
            return Ok((key, None));
        }
        let values_end =
            self.bytes.len() - if flags & NODE_IS_ROOT == 0 { 0 } else { size_of::<TreeInfo>() };
        let value_start = values_end.checked_sub(value_offset).unwrap_or(usize::MAX);
        Ok((key, Some(slice_at(&self.bytes, value_start, value_len, WHAT)?)))
    }
}

/// Finds virtual objects, as they were at one transaction.
pub(super) struct ObjectMap {
    tree: BTree,
    transaction: u64,
}

impl ObjectMap {
    pub(super) fn open(blocks: &Blocks, block: u64, transaction: u64) -> Result<Self> {
        let map: apfs::ObjectMap =
            parse_at(&blocks.object(block, &[OBJECT_MAP_TYPE])?, 0, "the map")?;
        Ok(Self { tree: BTree::new(blocks, map.tree.get(), None), transaction })
    }

    pub(super) fn block_of(&self, id: u64) -> Result<u64> {
        let order_of = |key: &[u8]| {
            parse_at::<MapKey>(key, 0, "a key").map(|k| (k.id.get(), k.transaction.get()))
        };
        let mut latest = None;
        self.tree.scan((id, 0)..=(id, self.transaction), order_of, |_, value| {
            parse_at::<Mapping>(value, 0, "a mapping").map(|mapping| latest = Some(mapping))
        })?;
        let latest = latest.filter(|mapping| mapping.flags.get() & MAPPING_DELETED == 0);
        latest
            .map(|mapping| mapping.block.get())
            .ok_or_else(|| Error::damaged(format!("object {id} is in no map")))
    }
}
