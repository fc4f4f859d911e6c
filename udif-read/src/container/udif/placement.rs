//! Guessing where in a volume its chunks belong, when only their order is known.

use std::ops::Range;

use udif_core::formats::udif::table::{ChunkType, TableEntry};
use udif_core::support::{is_zero, read_vec};
use udif_core::{Disk, SECTOR_SIZE};
use zerocopy::FromZeros;

#[cfg(feature = "volumes")]
use super::used_blocks::used_runs;

#[cfg(not(feature = "volumes"))]
fn used_runs(_: &dyn Disk) -> Option<Vec<Range<u64>>> {
    None
}

/// Entries for as many of `chunks` as can be placed, with sectors counted from the volume's start.
/// `end_to_end` is what the chunks hold, one after another.
pub(super) fn place(chunks: &[TableEntry], end_to_end: &dyn Disk) -> Vec<TableEntry> {
    let unbroken = fill(chunks, std::iter::once(0..u64::MAX));
    let Some(runs) = used_runs(end_to_end) else { return unbroken };
    let first_end = runs[0].end;
    // If free blocks were stored, the first of them would be next, and would hold zeros.
    let next_has_data = read_vec(end_to_end, first_end * SECTOR_SIZE, SECTOR_SIZE)
        .is_ok_and(|sector| !is_zero(&sector));
    let breaks_there = unbroken.last().is_some_and(|last| end_sector(last) == first_end);
    let by_runs = fill(chunks, runs.into_iter());
    let fits_first_run = by_runs.last().is_some_and(|last| end_sector(last) >= first_end);
    if fits_first_run && (breaks_there || next_has_data) { by_runs } else { unbroken }
}

/// Lays `chunks` into `runs` of sectors. It stops at a chunk that does not fit, and after a short
/// one within a run: writers end a chunk early where they leave out zeros.
fn fill(chunks: &[TableEntry], runs: impl Iterator<Item = Range<u64>>) -> Vec<TableEntry> {
    let usual = usual_sectors(chunks);
    let mut placed = Vec::new();
    let mut chunks = chunks.iter().copied();
    let mut rest_of_raw = None;
    let mut sector = 0;
    for run in runs {
        while sector < run.end {
            let Some(mut chunk) = rest_of_raw.take().or_else(|| chunks.next()) else {
                return placed;
            };
            let start = sector.max(run.start);
            if chunk.sector_count.get() > run.end - start {
                if !is_raw(&chunk) {
                    return placed;
                }
                let [front, back] = split_raw(&chunk, run.end - start);
                (chunk, rest_of_raw) = (front, Some(back));
            }
            if sector < start {
                placed.push(entry(ChunkType::Free, sector, start - sector, 0, 0));
            }
            placed.push(TableEntry { first_sector: start.into(), ..chunk });
            sector = start + chunk.sector_count.get();
            if sector < run.end && !chunk.sector_count.get().is_multiple_of(usual) {
                return placed;
            }
        }
    }
    placed
}

/// How many sectors the writer puts in a whole chunk; 1 if all are raw, and so show no size.
fn usual_sectors(chunks: &[TableEntry]) -> u64 {
    let sizes = chunks.iter().filter(|chunk| !is_raw(chunk)).map(|chunk| chunk.sector_count.get());
    let largest = sizes.clone().max().unwrap_or(1);
    let recurs = sizes.filter(|&size| size == largest).count() > 1;
    if recurs { largest } else { largest.next_power_of_two() }
}

/// The first `sectors` of a raw chunk, and the rest.
pub(super) fn split_raw(chunk: &TableEntry, sectors: u64) -> [TableEntry; 2] {
    [0..sectors, sectors..chunk.sector_count.get()].map(|Range { start, end }| {
        let (sector, offset) = (chunk.first_sector.get(), chunk.offset.get() + start * SECTOR_SIZE);
        entry(ChunkType::Raw, sector + start, end - start, offset, (end - start) * SECTOR_SIZE)
    })
}

pub(super) fn entry(
    kind: ChunkType,
    sector: u64,
    sectors: u64,
    offset: u64,
    stored_len: u64,
) -> TableEntry {
    TableEntry {
        kind: kind.code().into(),
        first_sector: sector.into(),
        sector_count: sectors.into(),
        offset: offset.into(),
        stored_len: stored_len.into(),
        ..TableEntry::new_zeroed()
    }
}

pub(super) fn is_raw(entry: &TableEntry) -> bool {
    entry.kind == ChunkType::Raw.code()
}

pub(super) fn end_sector(entry: &TableEntry) -> u64 {
    entry.first_sector.get() + entry.sector_count.get()
}
