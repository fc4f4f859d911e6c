//! Guessing a block table for a UDIF image that has lost its own.
//!
//! Chunks can be found by decoding one after another, but nothing records their places on the disk.
//! Most writers store them in disk order, and leave out free space and zeros. So the guess is right
//! up to the first gap that the volume does not explain, and that cannot always be noticed.

use udif_core::formats::udif::TABLE_RESOURCE;
use udif_core::formats::udif::table::{ChunkType, Table, TableEntry};
use udif_core::formats::{partition, probe};
use udif_core::{Disk, Limit, PieceRole, Resource, Result, SECTOR_SIZE, Slice};

use super::index::Index;
use super::parts::Parts;
use super::placement::{end_sector, entry, is_raw, place, split_raw};
use super::reader::ChunkReader;
use super::segments::Segments;
use crate::container::streams::{Stream, stream_at};
use crate::options::Opening;
use crate::source::Source;

/// The most sectors that a partition map takes up before its first volume.
const LONGEST_MAP: u64 = 128;

/// A table for the partition map and the start of the first volume; nothing if no volume is found.
pub(super) fn rebuild_table(source: &Source, opening: &Opening) -> Result<Option<Table>> {
    let mut entries = find_chunks(&source.disk, opening)?;
    if entries.is_empty() {
        return Ok(None);
    }
    let resources = [Resource::new(TABLE_RESOURCE, 0, table_of(entries.clone()).to_bytes())];
    let segments = Segments::gather(Parts::without_trailer(source, source.disk.size()), opening)?;
    let index = Index::new(&resources, &segments, opening)?;
    let end_to_end = ChunkReader::new(segments, index, opening);
    let Some((found_at, belongs_at)) = find_volume(&end_to_end)? else { return Ok(None) };

    split_raw_chunk(&mut entries, found_at);
    let first = entries.partition_point(|entry| entry.first_sector.get() < found_at);
    let volume = Slice::new(&end_to_end, found_at * SECTOR_SIZE..end_to_end.size());
    let placed = place(&entries.split_off(first), &volume);
    // What lies between the map and the volume was left out because it is empty.
    entries.push(entry(ChunkType::Free, found_at, belongs_at - found_at, 0, 0));
    for mut entry in placed {
        entry.first_sector += belongs_at;
        entries.push(entry);
    }
    Ok(Some(table_of(entries)))
}

/// Entries for all the whole chunks in `file`, laid end to end. What is no stream is taken as raw.
fn find_chunks(file: &dyn Disk, opening: &Opening) -> Result<Vec<TableEntry>> {
    let mut entries: Vec<TableEntry> = Vec::new();
    let (mut offset, mut sector, mut image_codec) = (0, 0, None);
    while offset < file.size() {
        opening.monitor.check_cancelled()?;
        let (kind, stored_len, sectors) = match stream_at(file, offset, &opening.limits)? {
            Some(Stream::CutShort { codec }) if image_codec == Some(codec) => break,
            Some(stream @ Stream::Whole { codec, stored_len, decoded_len })
                if stream.may_be_chunk() && *image_codec.get_or_insert(codec) == codec =>
            {
                (ChunkType::Compressed(codec), stored_len, decoded_len / SECTOR_SIZE)
            }
            _ if offset + SECTOR_SIZE <= file.size() => (ChunkType::Raw, SECTOR_SIZE, 1),
            _ => break,
        };
        match entries.last_mut() {
            Some(last) if kind == ChunkType::Raw && is_raw(last) => {
                last.sector_count += sectors;
                last.stored_len += stored_len;
            }
            _ => entries.push(entry(kind, sector, sectors, offset, stored_len)),
        }
        opening.limits.check(Limit::TableEntries, entries.len() as u64)?;
        (offset, sector) = (offset + stored_len, sector + sectors);
    }
    Ok(entries)
}

/// The sector of `disk` at which the first volume starts, and the one at which the map puts it.
fn find_volume(disk: &dyn Disk) -> Result<Option<(u64, u64)>> {
    let Some(map) = partition::read(disk)? else {
        return Ok(probe::file_system(disk)?.map(|_| (0, 0)));
    };
    let partitions = map.entries.iter().filter(|region| region.role == PieceRole::Partition);
    let Some(belongs_at) = partitions.map(|region| region.first_sector).min() else {
        return Ok(None);
    };
    for sector in 1..=belongs_at.min(LONGEST_MAP) {
        if probe::file_system(&Slice::new(disk, sector * SECTOR_SIZE..disk.size()))?.is_some() {
            return Ok(u32::try_from(belongs_at).is_ok().then_some((sector, belongs_at)));
        }
    }
    Ok(None)
}

/// Makes an entry start at `sector`, if that is within a raw one.
fn split_raw_chunk(entries: &mut Vec<TableEntry>, sector: u64) {
    let holds_sector = |entry: &TableEntry| {
        is_raw(entry) && entry.first_sector.get() < sector && sector < end_sector(entry)
    };
    let Some(index) = entries.iter().position(holds_sector) else { return };
    let halves = split_raw(&entries[index], sector - entries[index].first_sector.get());
    entries.splice(index..=index, halves);
}

fn table_of(entries: Vec<TableEntry>) -> Table {
    let mut table = Table::blank();
    table.head.sector_count = entries.last().map_or(0, end_sector).into();
    table.entries = entries;
    table
}
