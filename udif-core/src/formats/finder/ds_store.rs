//! `.DS_Store`: a B-tree of records, in the blocks of a buddy allocator.
//!
//! Every offset counts from the file's byte 4. Block 0 is the allocator's own.

use std::collections::HashSet;

use zerocopy::big_endian::U32;
use zerocopy::{FromZeros, IntoBytes};

use crate::formats::hfs::names;
use crate::support::{Fields, parse_at, slice_at};
use crate::{Error, Result};

const WHAT: &str = "the .DS_Store file";
const PREFIX: [u8; 4] = [0, 0, 0, 1];
const MAGIC: [u8; 4] = *b"Bud1";
const TREE_NAME: &[u8] = b"DSDB";
const PAGE: usize = 4096;
const NODE_HEAD: usize = 8;
/// The low bits of an address are the logarithm of its block's size.
const SIZE_BITS: u32 = 0x1F;
const ADDRESSES_PER_PAGE: usize = 256;
const FREE_LISTS: usize = 32;
const MOST_LEVELS: usize = 32;
/// After the allocator's own data, where Finder never looks, comes this, and then the paths that
/// a layout added, each ended by a zero. An empty path ends them.
const NOTES_MAGIC: &[u8] = b"udif layout 1\0";

layout! {
    struct Header: 32 {
        magic: [u8; 4],
        allocator_offset: U32,
        allocator_len: U32,
        allocator_offset_again: U32,
        unknown: [U32; 4],
    }
}

layout! {
    struct TreeHead: 20 {
        root: U32,
        inner_levels: U32,
        record_count: U32,
        node_count: U32,
        page_size: U32,
    }
}

/// One fact about one item of the folder.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Record {
    /// The item's name, or `.` for the folder itself.
    pub name: String,
    /// Which fact, such as `Iloc`.
    pub code: [u8; 4],
    /// The type of the value, such as `blob`.
    pub kind: [u8; 4],
    /// The value, without the length that some types start with.
    pub value: Vec<u8>,
}

impl Record {
    fn parse(fields: &mut Fields<'_>) -> Result<Self> {
        let name_len = fields.u32()? as usize;
        let name = names::decode(&names::units_of(fields.bytes(name_len.saturating_mul(2))?));
        let (code, kind): ([u8; 4], [u8; 4]) = (fields.take()?, fields.take()?);
        let len = match &kind {
            b"bool" => 1,
            b"long" | b"shor" | b"type" => 4,
            b"comp" | b"dutc" => 8,
            b"blob" => fields.u32()? as usize,
            b"ustr" => (fields.u32()? as usize).saturating_mul(2),
            _ => {
                return Err(Error::damaged(format!(
                    "{WHAT} has a value of type {}",
                    kind.escape_ascii()
                )));
            }
        };
        Ok(Self { name, code, kind, value: fields.bytes(len)?.to_vec() })
    }

    fn to_bytes(&self) -> Vec<u8> {
        let name = names::encode(&self.name);
        let len = match &self.kind {
            b"blob" => &number(self.value.len())[..],
            b"ustr" => &number(self.value.len() / 2),
            _ => &[],
        };
        [&number(name.len())[..], &names::bytes_of(&name), &self.code, &self.kind, len, &self.value]
            .concat()
    }
}

fn number(value: usize) -> [u8; 4] {
    (value as u32).to_be_bytes()
}

struct Store<'a> {
    body: &'a [u8],
    addresses: Vec<u32>,
    tree_block: u32,
    /// The free lists, and whatever follows them.
    rest: Fields<'a>,
}

impl<'a> Store<'a> {
    fn open(file: &'a [u8]) -> Result<Self> {
        let body = file.strip_prefix(&PREFIX).filter(|body| body.starts_with(&MAGIC));
        let body =
            body.ok_or_else(|| Error::damaged(format!("{WHAT} does not start with `Bud1`")))?;
        let header: Header = parse_at(body, 0, WHAT)?;
        let mut fields = Fields::new(
            body.get(header.allocator_offset.get() as usize..).unwrap_or_default(),
            WHAT,
        );
        let (count, _) = (fields.u32()? as usize, fields.u32()?);
        let padded = count.div_ceil(ADDRESSES_PER_PAGE).saturating_mul(ADDRESSES_PER_PAGE);
        let addresses = (0..padded).map(|_| fields.u32()).collect::<Result<_>>()?;
        let mut tree_block = None;
        for _ in 0..fields.u32()? {
            let len: u8 = fields.take()?;
            let (name, block) = (fields.bytes(len.into())?, fields.u32()?);
            tree_block = tree_block.or((name == TREE_NAME).then_some(block));
        }
        let tree_block = tree_block.ok_or_else(|| Error::damaged(format!("{WHAT} has no tree")))?;
        Ok(Self { body, addresses, tree_block, rest: fields })
    }

    fn block(&self, number: u32) -> Result<Fields<'a>> {
        let address = self.addresses.get(number as usize);
        let address =
            address.ok_or_else(|| Error::damaged(format!("{WHAT} has no block {number}")))?;
        let offset = (address & !SIZE_BITS) as usize;
        let len = self.body.len().saturating_sub(offset).min(1 << (address & SIZE_BITS));
        Ok(Fields::new(slice_at(self.body, offset, len, WHAT)?, WHAT))
    }

    fn collect(&self, number: u32, depth: usize, walk: &mut Collected) -> Result<()> {
        if depth > MOST_LEVELS || !walk.seen.insert(number) {
            return Err(Error::damaged(format!("the tree in {WHAT} has a loop")));
        }
        let mut node = self.block(number)?;
        let (last_child, count) = (node.u32()?, node.u32()?);
        for _ in 0..count {
            if last_child != 0 {
                self.collect(node.u32()?, depth + 1, walk)?;
            }
            let before = node.rest().len();
            walk.records.push(Record::parse(&mut node)?);
            walk.bytes += before - node.rest().len();
            if walk.bytes > self.body.len() {
                return Err(Error::damaged(format!("the blocks of {WHAT} overlap")));
            }
        }
        if last_child == 0 { Ok(()) } else { self.collect(last_child, depth + 1, walk) }
    }
}

#[derive(Default)]
struct Collected {
    records: Vec<Record>,
    seen: HashSet<u32>,
    bytes: usize,
}

/// Every record of a file.
pub fn parse(file: &[u8]) -> Result<Vec<Record>> {
    let store = Store::open(file)?;
    let head: TreeHead = store.block(store.tree_block)?.take()?;
    let mut collected = Collected::default();
    store.collect(head.root.get(), 0, &mut collected)?;
    Ok(collected.records)
}

/// The paths that were given to [`build`], if that made this file.
pub fn added_paths(file: &[u8]) -> Option<Vec<String>> {
    let mut rest = Store::open(file).ok()?.rest;
    for _ in 0..FREE_LISTS {
        let count = rest.u32().ok()? as usize;
        rest.bytes(count.saturating_mul(4)).ok()?;
    }
    let paths = rest.rest().strip_prefix(NOTES_MAGIC)?.split(|&byte| byte == 0);
    Some(
        paths
            .take_while(|path| !path.is_empty())
            .map(|path| String::from_utf8_lossy(path).into())
            .collect(),
    )
}

/// A file with these records. With one node, its blocks lie where Finder puts them.
pub fn build(mut records: Vec<Record>, added_paths: &[String]) -> Result<Vec<u8>> {
    const TREE_HEAD_OFFSET: usize = 0x40;
    records.sort_by_cached_key(|record| {
        (names::sort_key(&names::encode(&record.name), false), record.code)
    });
    let (nodes, inner_levels) = build_nodes(records.iter().map(Record::to_bytes).collect())?;
    let head = TreeHead {
        root: (nodes.len() as u32 + 1).into(),
        inner_levels: inner_levels.into(),
        record_count: (records.len() as u32).into(),
        node_count: (nodes.len() as u32).into(),
        page_size: (PAGE as u32).into(),
    };
    let mut blocks = vec![(TREE_HEAD_OFFSET, 32, head.as_bytes().to_vec())];
    blocks.extend(nodes.into_iter().zip(1..).map(|(node, page)| (page * PAGE, PAGE, node)));

    // The allocator's block describes itself, so try sizes until it fits.
    let (mut len, after_nodes) = (PAGE / 2, blocks.len() * PAGE);
    let allocator = loop {
        let own = (after_nodes.next_multiple_of(len), len);
        let places: Vec<_> =
            [own].into_iter().chain(blocks.iter().map(|&(offset, len, _)| (offset, len))).collect();
        let bytes = allocator_block(&places, added_paths);
        if bytes.len() <= len {
            break (own.0, own.1, bytes);
        }
        len *= 2;
    };
    let offset = U32::new(allocator.0 as u32);
    let mut header = Header {
        magic: MAGIC,
        allocator_offset: offset,
        allocator_offset_again: offset,
        ..Header::new_zeroed()
    };
    header.allocator_len.set(len as u32);
    header.unknown[0].set(address(PAGE, PAGE));

    let mut body = vec![0; allocator.0 + len];
    for (offset, _, bytes) in
        blocks.into_iter().chain([allocator, (0, 0, header.as_bytes().to_vec())])
    {
        body[offset..][..bytes.len()].copy_from_slice(&bytes);
    }
    Ok([&PREFIX[..], &body].concat())
}

fn address(offset: usize, len: usize) -> u32 {
    offset as u32 | len.ilog2()
}

/// The nodes, which are blocks 2 and up with the root last, and the number of levels above the
/// leaves. The record between two nodes moves up to their parent.
fn build_nodes(mut records: Vec<Vec<u8>>) -> Result<(Vec<Vec<u8>>, u32)> {
    let mut nodes = Vec::new();
    let mut children: Vec<[u8; 4]> = Vec::new();
    for level in 0.. {
        let child = |index: usize| children.get(index).map_or(&[][..], |child| child);
        let (mut promoted, mut made, mut start) = (Vec::new(), Vec::new(), 0);
        loop {
            let mut room = PAGE - NODE_HEAD;
            let fits = |&index: &usize| {
                room.checked_sub(child(index).len() + records[index].len())
                    .map(|left| room = left)
                    .is_some()
            };
            let mut end = start + (start..records.len()).take_while(fits).count();
            // The last node must not be left empty.
            end -= usize::from(end + 1 == records.len() && end > start);
            if end == start && end < records.len() {
                return Err(Error::invalid_input(format!("a record is too long for {WHAT}")));
            }
            let mut node =
                [children.get(end).copied().unwrap_or_default(), number(end - start)].concat();
            (start..end).for_each(|index| node.extend([child(index), &records[index]].concat()));
            nodes.push(node);
            made.push(number(nodes.len() + 1));
            let Some(between) = records.get(end) else { break };
            promoted.push(between.clone());
            start = end + 1;
        }
        if promoted.is_empty() {
            return Ok((nodes, level));
        }
        (records, children) = (promoted, made);
    }
    unreachable!("each level has fewer records than the one below")
}

/// `places` has each block's offset and size, by block number.
fn allocator_block(places: &[(usize, usize)], added_paths: &[String]) -> Vec<u8> {
    let mut bytes = [number(places.len()), [0; 4]].concat();
    bytes.extend(places.iter().flat_map(|&(offset, len)| address(offset, len).to_be_bytes()));
    bytes.resize(8 + 4 * places.len().next_multiple_of(ADDRESSES_PER_PAGE), 0);
    bytes.extend([&number(1)[..], &[TREE_NAME.len() as u8], TREE_NAME, &number(1)].concat());

    let mut used = [places, &[(0, size_of::<Header>())]].concat();
    used.sort_unstable();
    let mut lists = vec![Vec::new(); FREE_LISTS];
    list_free(&used, 0, FREE_LISTS - 1, &mut lists);
    for list in lists {
        bytes.extend([list.len()].into_iter().chain(list).flat_map(number));
    }
    bytes.extend(NOTES_MAGIC);
    bytes.extend(
        added_paths.iter().map(String::as_str).chain([""]).flat_map(|path| path.bytes().chain([0])),
    );
    bytes
}

/// Halves the space at `offset` until each part is wholly free or one of the `used` blocks in it.
fn list_free(used: &[(usize, usize)], offset: usize, log_size: usize, lists: &mut [Vec<usize>]) {
    match used {
        [] => lists[log_size].push(offset),
        [(_, len)] if *len == 1 << log_size => {}
        _ => {
            let middle = offset + (1 << (log_size - 1));
            let (low, high) = used.split_at(used.partition_point(|&(start, _)| start < middle));
            list_free(low, offset, log_size - 1, lists);
            list_free(high, middle, log_size - 1, lists);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn records(count: usize) -> Vec<Record> {
        let record = |n| Record {
            name: format!("{n:090}"),
            code: *b"Iloc",
            kind: *b"blob",
            value: vec![1; 16],
        };
        (0..count).map(record).collect()
    }

    #[test]
    fn one_node_has_finders_layout() {
        let file = build(records(3), &[]).unwrap();
        assert_eq!(file.len(), 10_244);
        let mut store = Store::open(&file).unwrap();
        assert_eq!(store.addresses[..3], [0x200B, 0x45, 0x100C]);
        let mut list = |_| {
            (0..store.rest.u32().unwrap()).map(|_| store.rest.u32().unwrap()).collect::<Vec<_>>()
        };
        let lists: Vec<_> = (0..15).map(&mut list).collect();
        assert_eq!(lists[5..=7], [vec![0x20, 0x60], vec![], vec![0x80]]);
        assert_eq!(lists[11..], [vec![0x800, 0x2800], vec![0x3000], vec![], vec![0x4000]]);
    }

    #[test]
    fn any_number_of_records_reads_back_in_order() {
        for count in (0..45).chain(395..405).chain([9000]) {
            let added = ["Applications".to_string(), "é".repeat(count + 1)];
            let file = build(records(count).into_iter().rev().collect(), &added).unwrap();
            assert!(parse(&file).unwrap() == records(count), "{count}");
            assert_eq!(added_paths(&file).unwrap(), added);
        }
    }
}
