//! Gathering a fork's extents, from its own record and from the extents tree.

use std::sync::Arc;

use udif_core::formats::hfs::volume::{self, ExtentKey, Extents, Fork};
use udif_core::support::parse_at;
use udif_core::{Disk, Error, Result};

use super::btree::BTree;
use crate::volume::blocks::{Blocks, Extent};

/// What is needed to open any fork.
pub(super) struct Forks {
    pub(super) blocks: Blocks,
    /// The extents tree, once it has been opened itself.
    pub(super) overflow: Option<BTree>,
}

impl Forks {
    /// A fork of the file `file_id`.
    pub(super) fn open(&self, fork: &Fork, file_id: u32, fork_type: u8) -> Result<Arc<dyn Disk>> {
        let group_of = |key: &[u8]| {
            parse_at::<ExtentKey>(key, 0, "a key").map(|key| (key.file_id.get(), key.fork))
        };
        let mut extents = ExtentList::new(fork.extents.map(widen));
        if let Some(tree) = &self.overflow
            && extents.block_count().saturating_mul(self.blocks.block_size) < fork.size.get()
        {
            tree.scan(&(file_id, fork_type), group_of, |record| {
                let key: ExtentKey = parse_at(record.key, 0, "a key")?;
                let more: Extents = parse_at(record.value, 0, "a record")?;
                extents.continue_at(key.first_block.get().into(), more.map(widen))
            })?;
        }
        self.blocks.join(extents, fork.size.get())
    }
}

pub(super) fn widen(extent: volume::Extent) -> Extent {
    Extent { start: extent.start.get().into(), count: extent.count.get().into() }
}

/// The extents of a fork, of HFS+ or of classic HFS, as far as they are known.
pub(in crate::volume) struct ExtentList {
    extents: Vec<Extent>,
    block_count: u64,
}

impl ExtentList {
    pub(in crate::volume) fn new<const N: usize>(first: [Extent; N]) -> Self {
        Self { extents: first.into(), block_count: first.iter().map(|extent| extent.count).sum() }
    }

    pub(in crate::volume) fn block_count(&self) -> u64 {
        self.block_count
    }

    /// Adds a record of the extents tree, whose key says that it starts at `first_block` of the fork.
    pub(in crate::volume) fn continue_at<const N: usize>(
        &mut self,
        first_block: u64,
        more: [Extent; N],
    ) -> Result<()> {
        if first_block != self.block_count {
            let cause = format!("the extents from block {} are missing", self.block_count);
            return Err(Error::damaged(cause));
        }
        self.block_count += more.iter().map(|extent| extent.count).sum::<u64>();
        self.extents.extend(more);
        Ok(())
    }
}

impl IntoIterator for ExtentList {
    type Item = Extent;
    type IntoIter = std::vec::IntoIter<Extent>;

    fn into_iter(self) -> Self::IntoIter {
        self.extents.into_iter()
    }
}
