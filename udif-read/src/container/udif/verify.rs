//! Checking UDIF's three kinds of checksum.
//!
//! Every block's CRCs are noted when it is first decoded, for whatever reason. So after a disk
//! has been read, checking only has to combine those CRCs.

use std::ops::Range;

use rayon::prelude::*;
use udif_core::formats::crc::Crc;
use udif_core::formats::udif::checksum::Checksummer;
use udif_core::formats::udif::table::ChunkType;
use udif_core::support::{Buffer, Meter};
use udif_core::{Checksum, Disk, ErrorKind, Limit, Monitor, Result, Stage};

use super::block::Block;
use super::index::IndexedTable;
use super::reader::ChunkReader;
use crate::report::{Effect, Problem, Report, merge_ranges};

const READ_STEP: u64 = 1 << 20;

pub(super) fn verify(image: &ChunkReader, range: Range<u64>, monitor: &Monitor) -> Result<Report> {
    let index = &image.index;
    let is_whole = range.start == 0 && range.end >= index.size;
    let overlaps = |extent: &Range<u64>| extent.start < range.end && range.start < extent.end;
    let tables: Vec<(usize, &IndexedTable)> =
        index.tables.iter().enumerate().filter(|(_, t)| is_whole || overlaps(&t.extent)).collect();
    let blocks = || tables.iter().flat_map(|(_, table)| &index.blocks[table.blocks.clone()]);

    let unread = blocks().filter(|block| block.kind.is_stored() && block.crcs.get().is_none());
    let problems = decode_all(image, unread.collect(), monitor)?;
    let mut report = Report { problems, ..Report::default() };

    let mut hashed_zeros = 0;
    for &(number, table) in &tables {
        let blocks = &index.blocks[table.blocks.clone()];
        // A table with a chunk that does not decode is already reported.
        let is_decoded = |block: &Block| !block.kind.is_stored() || block.crcs.get().is_some();
        if !table.has_lost_chunks && blocks.iter().all(is_decoded) {
            let offset = blocks.iter().find_map(|block| index.place(block).offset);
            let effect = Effect::Suspect(suspect_ranges(table, blocks));
            let place = Problem { partition: Some(number), offset, effect, ..Problem::default() };
            check(
                &mut report,
                "its checksum",
                place,
                table.table.head.checksum.get(),
                |checksummer| sum_table(image, blocks, checksummer, &mut hashed_zeros, monitor),
            )?;
        }
    }
    if is_whole {
        let trailer = &image.segments.first.trailer;
        for ((range, stored), number) in image.segments.files.iter().zip(1..) {
            let (what, offset) = match image.segments.files.len() {
                1 => ("the data fork's checksum".into(), Some(index.data_offset)),
                _ => (format!("the checksum of segment {number}"), None),
            };
            check(
                &mut report,
                &what,
                Problem { offset, ..Problem::default() },
                *stored,
                |checksummer| sum_fork(image, range, checksummer, monitor),
            )?;
        }
        let stored = || index.tables.iter().filter_map(|table| table.table.head.checksum.get());
        let master = match stored().find(|checksum| matches!(checksum, Checksum::Unknown(_))) {
            Some(unknown) => Some(unknown),
            None => trailer.master_checksum.get(),
        };
        check(&mut report, "the master checksum", Problem::default(), master, |checksummer| {
            Ok(checksummer.master(stored()))
        })?;
    }
    Ok(report)
}

/// Where the fault may lie if a table's checksum is wrong.
fn suspect_ranges(table: &IndexedTable, blocks: &[Block]) -> Vec<Range<u64>> {
    let unchecked = blocks.iter().filter(|block| block.can_change_unnoticed());
    let ranges = merge_ranges(unchecked.map(Block::extent));
    if ranges.is_empty() { vec![table.extent.clone()] } else { ranges }
}

/// Compares a stored checksum, if there is one, with the one that `compute` gives.
fn check(
    report: &mut Report,
    what: &str,
    place: Problem,
    stored: Option<Checksum>,
    compute: impl FnOnce(Checksummer) -> Result<Checksum>,
) -> Result<()> {
    match stored.map(|stored| (stored, Checksummer::like(stored))) {
        Some((stored, Some(checksummer))) => {
            report.compare(what, place, stored, compute(checksummer)?)
        }
        Some((_, None)) => report.checksums_skipped += 1,
        None => {}
    }
    Ok(())
}

fn decode_all(image: &ChunkReader, blocks: Vec<&Block>, monitor: &Monitor) -> Result<Vec<Problem>> {
    let meter = Meter::new(monitor, Stage::Verifying, Some(blocks.iter().map(|b| b.len).sum()));
    // Handing blocks out in turn keeps reads in order, and one buffer to a thread.
    let decode = |buffer: &mut Buffer, block: &Block| {
        meter.advance(block.len)?;
        let place = image.index.place(block);
        match image.decode(block, buffer.sized(block.len as usize)) {
            Ok(()) => Ok(None),
            Err(error) if error.kind() == ErrorKind::Damaged => Ok(Some(Problem {
                message: error.message().into(),
                effect: Effect::Lost(block.extent()),
                ..place
            })),
            Err(error) => Err(place.locate(error)),
        }
    };
    let results = blocks.into_iter().par_bridge().map_init(Buffer::default, decode);
    let mut problems = results.filter_map(Result::transpose).collect::<Result<Vec<_>>>()?;
    problems.sort_by_key(|problem| (problem.partition, problem.chunk));
    Ok(problems)
}

fn sum_table(
    image: &ChunkReader,
    blocks: &[Block],
    mut checksummer: Checksummer,
    hashed_zeros: &mut u64,
    monitor: &Monitor,
) -> Result<Checksum> {
    for block in blocks.iter().filter(|block| block.kind != ChunkType::Free) {
        match (&mut checksummer, block.crcs.get()) {
            (Checksummer::Crc32(crc), Some(crcs)) => {
                crc.append(Crc { value: crcs.decoded, len: block.len })
            }
            (Checksummer::Crc32(crc), None) => crc.append(Crc::of_zeros(block.len)),
            (_, crcs) => {
                if crcs.is_none() {
                    *hashed_zeros += block.len;
                    image.limits.check(Limit::HashedZeros, *hashed_zeros)?;
                }
                add_range(&mut checksummer, image, block.extent(), monitor)?;
            }
        }
    }
    Ok(checksummer.finish())
}

fn sum_fork(
    image: &ChunkReader,
    range: &Range<u64>,
    mut checksummer: Checksummer,
    monitor: &Monitor,
) -> Result<Checksum> {
    let fork = &image.segments.data_fork;
    let mut known: Vec<(u64, Crc)> = Vec::new();
    if matches!(checksummer, Checksummer::Crc32(_)) {
        known.extend(image.index.blocks.iter().filter_map(|block| {
            Some((block.position, Crc { value: block.crcs.get()?.stored, len: block.stored_len }))
        }));
        known.sort_by_key(|(position, _)| *position);
    }
    let mut reached = range.start;
    for (position, crc) in known {
        if position >= reached && position + crc.len <= range.end {
            add_range(&mut checksummer, fork, reached..position, monitor)?;
            checksummer.add_known(&[], crc);
            reached = position + crc.len;
        }
    }
    add_range(&mut checksummer, fork, reached..range.end, monitor)?;
    Ok(checksummer.finish())
}

fn add_range(
    checksummer: &mut Checksummer,
    disk: &dyn Disk,
    range: Range<u64>,
    monitor: &Monitor,
) -> Result<()> {
    let mut buffer = Buffer::default();
    for offset in range.clone().step_by(READ_STEP as usize) {
        monitor.check_cancelled()?;
        disk.read_at(offset, buffer.sized(READ_STEP.min(range.end - offset) as usize))?;
        checksummer.add(&buffer);
    }
    Ok(())
}
