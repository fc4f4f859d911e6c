//! The runs of an HFS+ volume that are in use, which are all that `hdiutil convert` stores of it.

use std::ops::Range;

use udif_core::formats::hfs::volume::{HEADER_OFFSET, HFS_PLUS, HFSX, Header};
use udif_core::support::{read_struct, read_vec};
use udif_core::{Disk, SECTOR_SIZE};

/// Enough for 32 GiB in blocks of the usual size.
const LONGEST_BITMAP: u64 = 1 << 20;
/// Shorter runs of free sectors are stored with their neighbours. In Apple's images, gaps of up to
/// 336 sectors are stored, and gaps of this many are not.
const SHORTEST_GAP: u64 = 2048;
const MAX_RUNS: usize = 1 << 16;

/// The runs of sectors that `volume` uses, in order. Only the first need be at its place in
/// `volume`, so this gives nothing unless the allocation bitmap lies in that one.
pub(super) fn used_runs(volume: &dyn Disk) -> Option<Vec<Range<u64>>> {
    let header: Header = read_struct(volume, HEADER_OFFSET).ok()?;
    let block_size = u64::from(header.block_size.get());
    let is_hfs_plus = [HFS_PLUS, HFSX].contains(&header.signature);
    if !is_hfs_plus || !block_size.is_multiple_of(SECTOR_SIZE) || header.free_blocks == 0 {
        return None;
    }
    let extent = header.allocation_file.extents[0];
    let offset = u64::from(extent.start.get()) * block_size;
    // The last block holds the header's copy, and is stored only in part.
    let blocks = u64::from(header.total_blocks.get()).checked_sub(1)?;
    let len = blocks.div_ceil(8).min(u64::from(extent.count.get()) * block_size);
    let bitmap = read_vec(volume, offset, len.min(LONGEST_BITMAP)).ok()?;

    let sectors_in_block = block_size / SECTOR_SIZE;
    let mut runs: Vec<Range<u64>> = Vec::new();
    for block in 0..blocks.min(8 * bitmap.len() as u64) {
        if bitmap[block as usize / 8] & 0x80 >> (block % 8) == 0 {
            continue;
        }
        let sectors = block * sectors_in_block..(block + 1) * sectors_in_block;
        if let Some(run) = runs.last_mut().filter(|run| sectors.start < run.end + SHORTEST_GAP) {
            run.end = sectors.end;
        } else if runs.len() < MAX_RUNS {
            runs.push(sectors);
        }
    }
    let first = runs.first()?;
    (first.start == 0 && offset + bitmap.len() as u64 <= first.end * SECTOR_SIZE).then_some(runs)
}
