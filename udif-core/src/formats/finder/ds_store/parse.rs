//! Reading the records, and the list of paths that a layout added.

use std::collections::HashSet;

use super::format::{
    ADDED_PATHS_MAGIC, ADDRESSES_PER_PAGE, FREE_LISTS, Header, MAGIC, PREFIX, Record, TREE_NAME,
    TreeHead, WHAT,
};
use crate::formats::hfs::names;
use crate::support::{Fields, parse_at, slice_at};
use crate::{Error, Result};

/// The low bits of an address are the logarithm of its block's size.
const SIZE_BITS: u32 = 0x1F;
const MAX_LEVELS: usize = 32;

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
}

pub(super) struct Store<'a> {
    body: &'a [u8],
    pub(super) addresses: Vec<u32>,
    tree_block: u32,
    /// The free lists, and whatever follows them.
    pub(super) rest: Fields<'a>,
}

impl<'a> Store<'a> {
    pub(super) fn open(file: &'a [u8]) -> Result<Self> {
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
        if depth > MAX_LEVELS || !walk.seen.insert(number) {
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

/// The paths that were given to [`build`](super::build()), if that made this file.
pub fn added_paths(file: &[u8]) -> Option<Vec<String>> {
    let mut rest = Store::open(file).ok()?.rest;
    for _ in 0..FREE_LISTS {
        let count = rest.u32().ok()? as usize;
        rest.bytes(count.saturating_mul(4)).ok()?;
    }
    let paths = rest.rest().strip_prefix(ADDED_PATHS_MAGIC)?.split(|&byte| byte == 0);
    Some(
        paths
            .take_while(|path| !path.is_empty())
            .map(|path| String::from_utf8_lossy(path).into())
            .collect(),
    )
}
