//! Reading a B-tree of HFS+ or of classic HFS.

use std::collections::HashSet;
use std::sync::Arc;

use udif_core::formats::hfs::btree::{Descriptor, Header, INDEX, LEAF, VARIABLE_INDEX_KEYS};
use udif_core::support::{Context, Fields, parse_at, read_struct, read_vec};
use udif_core::{Disk, Error, Result};

use crate::volume::memo::Memo;
use crate::volume::search::partition_point;

pub(in crate::volume) struct BTree {
    name: &'static str,
    file: Arc<dyn Disk>,
    pub(in crate::volume) header: Header,
    key_length: KeyLength,
    nodes: Memo<Node>,
}

/// How a record states the length of its key.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::volume) enum KeyLength {
    /// In one byte, as classic HFS does.
    Byte,
    /// In two bytes, as HFS+ does.
    Word,
}

struct Node {
    descriptor: Descriptor,
    bytes: Vec<u8>,
}

/// A leaf record.
pub(in crate::volume) struct Record<'a> {
    /// The key, without the length that precedes it.
    pub(in crate::volume) key: &'a [u8],
    pub(in crate::volume) value: &'a [u8],
    /// What [`BTree::fetch`] takes to find it again.
    pub(in crate::volume) handle: u64,
}

/// A handle has this many bits for the record's place in its node, below the node's number.
const INDEX_BITS: u32 = 16;

impl BTree {
    pub(in crate::volume) fn new(
        name: &'static str,
        file: Arc<dyn Disk>,
        key_length: KeyLength,
    ) -> Result<Self> {
        let header: Header = read_struct(&file, size_of::<Descriptor>() as u64).at(|| name)?;
        let node_size = header.node_size.get();
        if !node_size.is_power_of_two() || node_size < 512 {
            return Err(
                Error::damaged(format!("its nodes are said to have {node_size} bytes")).at(name)
            );
        }
        Ok(Self { name, file, header, key_length, nodes: Memo::new(node_size.into()) })
    }

    /// Visits, in order, the records that `group_of` puts in the `wanted` group.
    ///
    /// A group is decided by the front of a key, such as the folder's ID, and never by a name. So
    /// a volume that sorts names by older rules, or wrongly, is still read whole.
    pub(in crate::volume) fn scan<G: Ord>(
        &self,
        wanted: &G,
        group_of: impl Fn(&[u8]) -> Result<G>,
        mut visit: impl FnMut(Record<'_>) -> Result<()>,
    ) -> Result<()> {
        if self.header.depth == 0 {
            return Ok(());
        }
        let mut number = self.header.root.get();
        for height in (2..=self.header.depth.get()).rev() {
            number = self.with_node(number, |node| {
                node.expect(INDEX, height)?;
                let first = self.first_not_below(node, wanted, &group_of)?;
                let (_, value) = self.record(node, first.saturating_sub(1))?;
                Fields::new(value, "an index record").u32()
            })?;
        }
        let mut seen = HashSet::new();
        while number != 0 {
            number = self.with_node(number, |node| {
                node.expect(LEAF, 1)?;
                if !seen.insert(number) {
                    return Err(Error::damaged("the leaves form a loop"));
                }
                for index in self.first_not_below(node, wanted, &group_of)?..node.len() {
                    let (key, value) = self.record(node, index)?;
                    if group_of(key)? != *wanted {
                        return Ok(0);
                    }
                    visit(Record {
                        key,
                        value,
                        handle: u64::from(number) << INDEX_BITS | index as u64,
                    })?;
                }
                Ok(node.descriptor.next.get())
            })?;
        }
        Ok(())
    }

    /// Parses the value of a record that was visited before.
    pub(in crate::volume) fn fetch<T>(
        &self,
        handle: u64,
        parse: impl FnOnce(&[u8]) -> Result<T>,
    ) -> Result<T> {
        self.with_node((handle >> INDEX_BITS) as u32, |node| {
            parse(self.record(node, (handle as u16).into())?.1)
        })
    }

    fn with_node<T>(&self, number: u32, work: impl FnOnce(&Node) -> Result<T>) -> Result<T> {
        let size = u64::from(self.header.node_size.get());
        let load = || {
            let bytes = read_vec(&self.file, u64::from(number) * size, size)?;
            Ok(Node { descriptor: parse_at(&bytes, 0, "the node")?, bytes })
        };
        let node = self.nodes.get(number.into(), load);
        node.and_then(|node| work(&node)).at(|| format!("{}, node {number}", self.name))
    }

    fn first_not_below<G: Ord>(
        &self,
        node: &Node,
        wanted: &G,
        group_of: impl Fn(&[u8]) -> Result<G>,
    ) -> Result<usize> {
        partition_point(node.len(), |index| Ok(group_of(self.record(node, index)?.0)? < *wanted))
    }

    fn record<'a>(&self, node: &'a Node, index: usize) -> Result<(&'a [u8], &'a [u8])> {
        let offset = |index: usize| {
            let at = node.bytes.len().checked_sub(2 * (index + 1))?;
            Some(usize::from(u16::from_be_bytes(*node.bytes[at..].first_chunk()?)))
        };
        let bytes = offset(index)
            .zip(offset(index + 1))
            .and_then(|(start, end)| node.bytes.get(start..end));
        let bytes = bytes.filter(|_| index < node.len());
        let bytes =
            bytes.ok_or_else(|| Error::damaged(format!("record {index} lies outside its node")))?;
        let mut fields = Fields::new(bytes, "a record");
        if self.key_length == KeyLength::Byte {
            // Key and length together are padded to an even size.
            let key_len = usize::from(fields.take::<u8>()?);
            return Ok((fields.bytes(key_len | 1)?, fields.rest()));
        }
        let mut key_len = fields.u16()?;
        if node.descriptor.kind == INDEX && self.header.attributes.get() & VARIABLE_INDEX_KEYS == 0
        {
            key_len = self.header.longest_key.get();
        }
        let key = fields.bytes(usize::from(key_len).next_multiple_of(2))?;
        Ok((key, fields.rest()))
    }
}

impl Node {
    fn len(&self) -> usize {
        self.descriptor.record_count.get().into()
    }

    /// Each step down must reach a lower level, so that a loop of nodes cannot go on for ever.
    fn expect(&self, kind: i8, height: u16) -> Result<()> {
        if self.descriptor.kind == kind && u16::from(self.descriptor.height) == height {
            return Ok(());
        }
        Err(Error::damaged(format!(
            "it is not a node of level {height}: the tree is broken, or has a loop"
        )))
    }
}
