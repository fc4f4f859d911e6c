//! Writing a file.

use zerocopy::big_endian::U32;
use zerocopy::{FromZeros, IntoBytes};

use super::format::{
    ADDED_PATHS_MAGIC, ADDRESSES_PER_PAGE, FREE_LISTS, Header, MAGIC, PREFIX, Record, TREE_NAME,
    TreeHead, WHAT,
};
use crate::formats::hfs::names;
use crate::{Error, Result};

const PAGE: usize = 4096;
const NODE_HEAD: usize = 8;

impl Record {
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

/// A `.DS_Store` file of these records, which also lists `added_paths` for
/// [`added_paths`](super::added_paths). With one node, its blocks lie where Finder puts them.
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
            let mut end = start;
            while end < records.len() && child(end).len() + records[end].len() <= room {
                room -= child(end).len() + records[end].len();
                end += 1;
            }
            // The record after this node moves up, which must not leave the last node empty.
            if end + 1 == records.len() && end > start {
                end -= 1;
            }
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

/// The allocator's own block. `places` has each block's offset and size, by block number.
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
    bytes.extend(ADDED_PATHS_MAGIC);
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
