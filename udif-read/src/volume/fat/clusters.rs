//! What FAT and exFAT share: the allocation table, and folders made of 32-byte entries.

use std::ops::Range;
use std::sync::{Arc, Mutex};

use udif_core::formats::fat::FIRST_CLUSTER;
use udif_core::support::{Context, check_range, lock, read_struct, read_vec};
use udif_core::{Disk, Error, Limits, Result};

use crate::volume::blocks::{Blocks, Extent};
use crate::volume::common::chain::{self, Owners};
use crate::volume::common::pages::Pages;

/// A directory entry of any kind.
pub(super) type RawEntry = [u8; 32];

/// How many bits the allocation table has for each cluster.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Width {
    Fat12,
    Fat16,
    Fat32,
    ExFat,
}

impl Width {
    pub(super) fn stored_bits(self) -> u64 {
        match self {
            Width::Fat12 => 12,
            Width::Fat16 => 16,
            Width::Fat32 | Width::ExFat => 32,
        }
    }

    /// The bits of an entry that count. The highest eight values of them end a chain.
    pub(super) fn mask(self) -> u32 {
        match self {
            Width::Fat12 => 0xFFF,
            Width::Fat16 => 0xFFFF,
            Width::Fat32 => 0x0FFF_FFFF,
            Width::ExFat => u32::MAX,
        }
    }
}

/// Where a volume keeps its clusters and their table.
#[derive(Clone)]
pub(super) struct Geometry {
    pub(super) blocks: Blocks,
    pub(super) cluster_count: u32,
    pub(super) table_offset: u64,
    pub(super) width: Width,
}

pub(super) struct Clusters {
    pub(super) geometry: Geometry,
    pub(super) pages: Pages,
    limits: Limits,
    /// The clusters of the folders listed so far. If folders could share clusters, a small volume
    /// could take hours to walk.
    folders: Mutex<Owners>,
}

impl Clusters {
    pub(super) fn new(geometry: Geometry, limits: Limits) -> Self {
        let pages = Pages::new(Arc::clone(&geometry.blocks.disk));
        Self { geometry, pages, limits, folders: Mutex::default() }
    }

    pub(super) fn blocks(&self) -> &Blocks {
        &self.geometry.blocks
    }

    /// The numbers that clusters have.
    pub(super) fn numbers(&self) -> Range<u64> {
        FIRST_CLUSTER.into()..u64::from(FIRST_CLUSTER) + u64::from(self.geometry.cluster_count)
    }

    /// What the allocation table holds for `cluster`: 0 if it is free.
    pub(super) fn table_entry(&self, cluster: u32) -> Result<u32> {
        let Geometry { table_offset, width, .. } = self.geometry;
        let bit = u64::from(cluster) * width.stored_bits();
        let bytes = read_struct(&self.pages, table_offset + bit / 8).at(|| "allocation table")?;
        Ok((u32::from_le_bytes(bytes) >> (bit % 8)) & width.mask())
    }

    /// The extents of the chain from cluster `first`, to its end or until it holds `most_bytes`.
    pub(super) fn chain(&self, first: u32, most_bytes: u64) -> Result<Vec<Extent>> {
        let lowest_end_mark = self.geometry.width.mask() - 7;
        let next = |cluster| Ok(Some(self.table_entry(cluster)?).filter(|&n| n < lowest_end_mark));
        let count = most_bytes.div_ceil(self.blocks().block_size);
        chain::follow(first, count, self.numbers(), &self.limits, next)
    }

    /// The bytes of the disk that a folder with these extents fills.
    pub(super) fn folder_ranges(&self, extents: &[Extent]) -> Result<Vec<Range<u64>>> {
        let mut folders = lock(&self.folders);
        let mut ranges = Vec::new();
        for &extent in extents {
            let owner = extents[0].start;
            if folders.owner_within(extent).is_some_and(|other| other != owner) {
                let cause = format!("it shares clusters from {} with another folder", extent.start);
                return Err(Error::damaged(cause));
            }
            folders.claim(extent, owner);
            let start = self.blocks().offset_of(extent.start);
            ranges.push(start..start + extent.count * self.blocks().block_size);
        }
        Ok(ranges)
    }

    /// The entries of a folder, up to the one that marks its end, each with its offset on the disk.
    pub(super) fn entries(
        &self,
        ranges: Vec<Range<u64>>,
    ) -> impl Iterator<Item = Result<(u64, RawEntry)>> {
        ranges
            .into_iter()
            .flat_map(|range| range.step_by(size_of::<RawEntry>()))
            .map(|offset| Ok((offset, read_struct::<RawEntry>(&self.pages, offset)?)))
            .take_while(|entry| !matches!(entry, Ok((_, [0, ..]))))
    }
}

/// Adds up `count` over the bytes of `range`, which it is given in multiples of four.
pub(super) fn sum_over(
    disk: &dyn Disk,
    range: Range<u64>,
    count: impl Fn(&[u8]) -> u64,
) -> Result<u64> {
    const STEP: u64 = 1 << 20;
    check_range(disk, range.start, range.end - range.start)?;
    let mut sum = 0;
    for offset in range.clone().step_by(STEP as usize) {
        sum += count(&read_vec(disk, offset, STEP.min(range.end - offset))?);
    }
    Ok(sum)
}
