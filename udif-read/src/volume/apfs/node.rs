//! One node of a B-tree.

use udif_core::Result;
use udif_core::formats::apfs::{
    self, MapKey, Mapping, NO_OFFSET, NODE_HAS_FIXED_SIZES, NODE_IS_ROOT, TreeInfo,
};
use udif_core::support::{parse_at, slice_at};
use zerocopy::little_endian::{U16, U64};

pub(super) struct Node {
    /// Where it was read from.
    pub(super) block: u64,
    head: apfs::Node,
    bytes: Vec<u8>,
}

impl Node {
    pub(super) fn parse(block: u64, bytes: Vec<u8>) -> Result<Self> {
        Ok(Self { block, head: parse_at(&bytes, 0, "the node")?, bytes })
    }

    /// 0 for a leaf, and one more for each level above.
    pub(super) fn level(&self) -> u16 {
        self.head.level.get()
    }

    pub(super) fn record_count(&self) -> usize {
        self.head.key_count.get() as usize
    }

    pub(super) fn has_flag(&self, flag: u16) -> bool {
        self.head.flags.get() & flag != 0
    }

    /// The key and the value of a record. Some keys have no value.
    pub(super) fn record(&self, index: usize) -> Result<(&[u8], Option<&[u8]>)> {
        const WHAT: &str = "a record";
        let table_start = size_of::<apfs::Node>() + usize::from(self.head.table.offset.get());
        let table = slice_at(&self.bytes, table_start, self.head.table.len.get().into(), WHAT)?;
        let [key_offset, key_len, value_offset, value_len] = if self.has_flag(NODE_HAS_FIXED_SIZES)
        {
            // Object maps and sealed volumes' extent trees, which have the same sizes.
            let [key, value] = parse_at::<[U16; 2]>(table, index.saturating_mul(4), WHAT)?;
            let value_len = if self.level() == 0 { size_of::<Mapping>() } else { size_of::<U64>() };
            [key.get().into(), size_of::<MapKey>(), value.get().into(), value_len]
        } else {
            parse_at::<[U16; 4]>(table, index.saturating_mul(8), WHAT)?
                .map(|number| usize::from(number.get()))
        };
        let key = slice_at(&self.bytes, table_start + table.len() + key_offset, key_len, WHAT)?;
        if value_offset == usize::from(NO_OFFSET) {
            return Ok((key, None));
        }
        let footer_len = if self.has_flag(NODE_IS_ROOT) { size_of::<TreeInfo>() } else { 0 };
        let value_start = self.bytes.len().checked_sub(footer_len + value_offset);
        Ok((key, Some(slice_at(&self.bytes, value_start.unwrap_or(usize::MAX), value_len, WHAT)?)))
    }
}
