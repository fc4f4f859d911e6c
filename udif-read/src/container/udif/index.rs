//! The block tables, checked against each other and the file, as one searchable list.

use std::ops::Range;
use std::sync::OnceLock;
use std::sync::atomic::AtomicU32;

use udif_core::formats::udif::TABLE_RESOURCE;
use udif_core::formats::udif::table::{ChunkType, Table, TableEntry};
use udif_core::support::Context;
use udif_core::{
    Disk, Error, ErrorKind, Limit, Limits, Resource, Result, SECTOR_SIZE, Warning, WarningKind,
};

use super::block::Block;
use super::segments::Segments;
use crate::info::{self, Chunk};
use crate::options::Opening;
use crate::report::{Effect, Problem};

/// Raw chunks can be of any length, so they are read in blocks of this many bytes.
const RAW_BLOCK: u64 = 1 << 20;

pub(super) struct IndexedTable {
    name: String,
    id: i32,
    pub(super) table: Table,
    /// Its bytes on the disk.
    pub(super) extent: Range<u64>,
    /// Its range of [`Index::blocks`].
    pub(super) blocks: Range<usize>,
    /// Whether entries were left out as damaged, so that its checksum cannot be checked.
    pub(super) has_lost_chunks: bool,
}

pub(super) struct Index {
    pub(super) tables: Vec<IndexedTable>,
    /// In the order of tables and entries, which is the order that checksums follow.
    pub(super) blocks: Vec<Block>,
    /// Numbers of blocks, in disk order.
    by_start: Vec<usize>,
    pub(super) size: u64,
    /// Where the data fork starts in the file.
    pub(super) data_offset: u64,
}

impl Index {
    pub(super) fn new(
        resources: &[Resource],
        segments: &Segments,
        opening: &Opening,
    ) -> Result<Self> {
        let mut index = Self {
            tables: Vec::new(),
            blocks: Vec::new(),
            by_start: Vec::new(),
            size: 0,
            data_offset: segments.first.data_offset(),
        };
        let tables = resources.iter().filter(|resource| resource.kind == TABLE_RESOURCE);
        for resource in tables {
            if let Err(error) = index.add_table(resource, segments, opening) {
                opening.tolerate(error, Effect::None)?;
            }
        }
        if index.tables.is_empty() {
            return Err(Error::damaged("it has no block table"));
        }
        index.sort()?;
        index.check_expansion(segments.total_size, &opening.limits)?;
        let (stated, covered) =
            (segments.first.trailer.sector_count.get(), index.size / SECTOR_SIZE);
        if stated != 0 && stated != covered {
            let cause = format!("it gives {stated} sectors, but the block tables cover {covered}");
            opening.tolerate(Error::damaged(cause).at("trailer"), Effect::None)?;
        }
        index.report_gaps(&segments.first.source.name, opening)?;
        Ok(index)
    }

    fn check_expansion(&self, file_size: u64, limits: &Limits) -> Result<()> {
        // The allowance lets a tiny image have one chunk of the largest size.
        const ALLOWANCE: u64 = 64 << 10;
        let compressed =
            self.blocks.iter().filter(|block| matches!(block.kind, ChunkType::Compressed(_)));
        let decoded: u64 = compressed.map(|block| block.len).sum();
        limits.check(Limit::Expansion, decoded / file_size.saturating_add(ALLOWANCE))
    }

    /// Sectors that no entry covers are zeros in a sound image, and lost in a damaged one.
    fn report_gaps(&self, name: &str, opening: &Opening) -> Result<()> {
        let extents = self.by_start.iter().map(|&number| self.blocks[number].extent());
        let mut reached = 0;
        for next in extents.chain(std::iter::once(self.size..self.size)) {
            if next.start > reached && !opening.has_tolerated() {
                let sector = reached / SECTOR_SIZE;
                opening.monitor.report(
                    Warning::new(
                        WarningKind::Irregular,
                        format!("no table covers sector {sector}; it reads as zeros"),
                    )
                    .in_file(name),
                );
                break;
            }
            if next.start > reached {
                let error = Error::damaged("their chunks cannot be found");
                opening.tolerate(error, Effect::Lost(reached..next.start))?;
            }
            reached = next.end;
        }
        Ok(())
    }

    fn add_table(
        &mut self,
        resource: &Resource,
        segments: &Segments,
        opening: &Opening,
    ) -> Result<()> {
        let number = self.tables.len();
        let place = || format!("partition {number}");
        let table = Table::parse(&resource.data).at(place)?;
        let extent =
            bytes_of(table.head.first_sector.get(), table.head.sector_count.get()).at(place)?;
        let first_block = self.blocks.len();
        let mut is_faulty = false;
        for (entry_number, entry) in table.entries.iter().enumerate() {
            let origin = Origin { table: &table, extent: &extent, number, entry_number };
            let Err(error) = self.add_entry(entry, origin, segments, &opening.limits) else {
                continue;
            };
            let error = match error.kind() {
                ErrorKind::Unsupported if opening.allows_damage => Error::damaged(error),
                _ => error,
            };
            // The first fault stands for the table's others. Their sectors are reported as gaps.
            if !is_faulty || error.kind() != ErrorKind::Damaged {
                let place = format!("partition {number}, chunk {entry_number}");
                opening.tolerate(error.at(place), Effect::None)?;
            }
            is_faulty = true;
        }
        self.size = self.size.max(extent.end);
        let blocks = first_block..self.blocks.len();
        let covered =
            self.blocks[blocks.clone()].iter().fold(0, |sum, b| b.len.saturating_add(sum));
        let has_lost_chunks = opening.has_tolerated() && covered < extent.end - extent.start;
        let (name, id) = (resource.name.clone(), resource.id);
        self.tables.push(IndexedTable { name, id, table, extent, blocks, has_lost_chunks });
        Ok(())
    }

    fn add_entry(
        &mut self,
        entry: &TableEntry,
        origin: Origin<'_>,
        segments: &Segments,
        limits: &Limits,
    ) -> Result<()> {
        let code = entry.kind.get();
        let kind = ChunkType::from_code(code)
            .ok_or_else(|| Error::unsupported(format!("unknown chunk type {code:#010X}")))?;
        if entry.sector_count == 0 || matches!(kind, ChunkType::Comment | ChunkType::Terminator) {
            return Ok(());
        }
        let within = bytes_of(entry.first_sector.get(), entry.sector_count.get())?;
        if within.end > origin.extent.end - origin.extent.start {
            return Err(Error::damaged("its sectors run past the end of its table"));
        }
        let len = within.end - within.start;
        let position = origin.table.head.data_offset.get().saturating_add(entry.offset.get());
        let stored_len = entry.stored_len.get();
        let (stored, fork_len) =
            (position..position.saturating_add(stored_len), segments.data_fork.size());
        if kind.is_stored() && !segments.are_present(&stored) {
            return Err(Error::damaged("it is in a segment that is missing"));
        }
        if kind.is_stored() && stored.end > fork_len {
            return Err(Error::damaged(format!(
                "its {stored_len} bytes at offset {position} lie outside the file's \
                 {fork_len} bytes of data"
            )));
        }
        let step = match kind {
            ChunkType::Raw if stored_len != len => {
                return Err(Error::damaged(format!("it stores {stored_len} raw bytes, not {len}")));
            }
            ChunkType::Raw => RAW_BLOCK,
            ChunkType::Compressed(_) => {
                limits.check(Limit::ChunkSize, len.max(stored_len)).map(|()| len)?
            }
            _ => len,
        };
        limits.check(Limit::TableEntries, self.blocks.len() as u64 + len.div_ceil(step))?;
        for skipped in (0..len.div_ceil(step)).map(|number| number * step) {
            let len = step.min(len - skipped);
            self.blocks.push(Block {
                kind,
                start: origin.extent.start + within.start + skipped,
                len,
                position: position.saturating_add(skipped),
                stored_len: if kind == ChunkType::Raw { len } else { stored_len },
                table: origin.number as u32,
                entry: origin.entry_number as u32,
                crcs: OnceLock::new(),
                partly_read: AtomicU32::new(0),
            });
        }
        Ok(())
    }

    fn sort(&mut self) -> Result<()> {
        self.by_start = (0..self.blocks.len()).collect();
        self.by_start.sort_by_key(|&number| self.blocks[number].start);
        for pair in self.by_start.windows(2) {
            let (before, after) = (&self.blocks[pair[0]], &self.blocks[pair[1]]);
            if before.start + before.len > after.start {
                return Err(self.place(after).locate(Error::damaged(format!(
                    "it overlaps partition {}, chunk {}, at sector {}",
                    before.table,
                    before.entry,
                    after.start / SECTOR_SIZE
                ))));
            }
        }
        Ok(())
    }

    /// The number of the block at a disk offset, if any, and how far it or the gap runs.
    pub(super) fn locate(&self, offset: u64) -> (Option<usize>, u64) {
        let next = self.by_start.partition_point(|&number| self.blocks[number].start <= offset);
        if let Some(&number) = self.by_start[..next].last() {
            let end = self.blocks[number].start + self.blocks[number].len;
            if offset < end {
                return (Some(number), end - offset);
            }
        }
        (None, self.by_start.get(next).map_or(self.size, |&next| self.blocks[next].start) - offset)
    }

    /// A problem that has the place of `block`, and no message yet.
    pub(super) fn place(&self, block: &Block) -> Problem {
        Problem {
            partition: Some(block.table as usize),
            chunk: Some(block.entry as usize),
            offset: block.kind.is_stored().then(|| self.data_offset + block.position),
            ..Problem::default()
        }
    }

    pub(super) fn describe(&self) -> Vec<info::Table> {
        let describe = |IndexedTable { name, id, table, .. }: &IndexedTable| {
            let head = &table.head;
            let base = self.data_offset.saturating_add(head.data_offset.get());
            let chunk = |entry: &TableEntry| {
                let kind = ChunkType::from_code(entry.kind.get())?;
                let if_stored = |value: u64| if kind.is_stored() { value } else { 0 };
                Some(Chunk {
                    kind: kind.name(),
                    first_sector: head.first_sector.get().saturating_add(entry.first_sector.get()),
                    sector_count: entry.sector_count.get(),
                    offset: if_stored(base.saturating_add(entry.offset.get())),
                    stored_size: if_stored(entry.stored_len.get()),
                })
            };
            info::Table {
                name: name.clone(),
                id: *id,
                descriptor: head.descriptor.get(),
                buffers_needed: head.buffers_needed.get(),
                first_sector: head.first_sector.get(),
                sector_count: head.sector_count.get(),
                checksum: head.checksum.get(),
                chunks: table.entries.iter().filter_map(chunk).collect(),
            }
        };
        self.tables.iter().map(describe).collect()
    }
}

/// The table that an entry is in, and its place there.
struct Origin<'a> {
    table: &'a Table,
    extent: &'a Range<u64>,
    number: usize,
    entry_number: usize,
}

fn bytes_of(first_sector: u64, sector_count: u64) -> Result<Range<u64>> {
    let end = first_sector.checked_add(sector_count).and_then(|end| end.checked_mul(SECTOR_SIZE));
    let end = end.filter(|&end| i64::try_from(end).is_ok()).ok_or_else(|| {
        Error::damaged(format!("{sector_count} sectors from {first_sector} fit on no disk"))
    })?;
    Ok(first_sector * SECTOR_SIZE..end)
}
