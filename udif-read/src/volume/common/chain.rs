//! Following a file's blocks through an allocation table, as in MFS, FAT and exFAT.

use std::collections::BTreeMap;
use std::ops::Range;

use udif_core::{Error, Limit, Limits, Result};

use crate::volume::blocks::Extent;

/// The extents of the chain from block `first`, to its end or until it has `most_blocks`.
///
/// `next` gives the block after the one that it is given, or nothing at the end of the chain.
pub(in crate::volume) fn follow(
    first: u32,
    most_blocks: u64,
    valid: Range<u64>,
    limits: &Limits,
    next: impl Fn(u32) -> Result<Option<u32>>,
) -> Result<Vec<Extent>> {
    let mut extents: Vec<Extent> = Vec::new();
    let mut block = first;
    let mut finished = Owners::default();
    for index in 0..most_blocks {
        if index > 0 {
            let Some(following) = next(block)? else { break };
            block = following;
        }
        let number = u64::from(block);
        if !valid.contains(&number) {
            let cause = format!("its chain leads to block {block}, which the volume does not have");
            return Err(Error::damaged(cause));
        }
        match extents.last_mut() {
            Some(last) if last.start + last.count == number => last.count += 1,
            last => {
                if let Some(last) = last {
                    finished.claim(*last, 0);
                }
                extents.push(Extent { start: number, count: 1 });
                limits.check(Limit::TableEntries, extents.len() as u64)?;
            }
        }
        if finished.owner_within(Extent { start: number, count: 1 }).is_some() {
            return Err(Error::damaged(format!("its chain has a loop at block {block}")));
        }
    }
    Ok(extents)
}

/// Which item each of some extents belongs to. The extents do not overlap.
#[derive(Default)]
pub(in crate::volume) struct Owners {
    /// The end and the owner, by the start.
    extents: BTreeMap<u64, (u64, u64)>,
}

impl Owners {
    /// The owner of some block of `extent`, if any has one.
    pub(in crate::volume) fn owner_within(&self, extent: Extent) -> Option<u64> {
        let (_, &(end, owner)) = self.extents.range(..extent.start + extent.count).next_back()?;
        (end > extent.start).then_some(owner)
    }

    pub(in crate::volume) fn claim(&mut self, extent: Extent, owner: u64) {
        self.extents.insert(extent.start, (extent.start + extent.count, owner));
    }
}
