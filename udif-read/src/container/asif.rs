//! ASIF images.

use std::collections::HashSet;
use std::sync::Arc;

use udif_core::formats::asif::{BLOCKS_PER_BITMAP_BYTE, Header, MAGIC, State, split_entry};
use udif_core::support::{Context, Joined, check_range, read_padded, read_struct, read_vec};
use udif_core::{Disk, Error, Format, Limit, Limits, Result, SECTOR_SIZE, Slice};
use zerocopy::big_endian::U64;

use super::interface::Opened;
use super::plain::Plain;
use crate::options::Opening;
use crate::report::Effect;
use crate::source::Source;

const ENTRY_LEN: u64 = size_of::<U64>() as u64;

/// One chunk of the file.
type Chunk = Slice<Arc<dyn Disk>>;

/// Builds the disk from the chunks that the tables list.
struct Mapper<'a> {
    file: &'a Arc<dyn Disk>,
    size: u64,
    chunk_size: u64,
    block_size: u64,
    /// Chunks that share one bitmap.
    group_chunks: u64,
    opening: &'a Opening,
    disk: Joined<Arc<dyn Disk>>,
    mapped: u64,
}

pub(super) fn open(source: &Source, opening: &Opening) -> Opened {
    let file = &source.disk;
    let header: Header = read_padded(file, 0)?;
    if header.magic != MAGIC {
        return Ok(None);
    }
    if header.version != 1 || header.segments != 0 {
        return Err(Error::unsupported(format!(
            "this kind of ASIF image (version {}) is not known",
            header.version
        )));
    }
    let (chunk_size, block_size) =
        (u64::from(header.chunk_size.get()), u64::from(header.block_size.get()));
    opening.limits.check(Limit::ChunkSize, chunk_size)?;
    let group_chunks = BLOCKS_PER_BITMAP_BYTE * block_size;
    let table_groups = chunk_size / (ENTRY_LEN * (group_chunks + 1));
    let size = header.block_count.get().saturating_mul(block_size);
    if block_size == 0
        || !block_size.is_multiple_of(SECTOR_SIZE)
        || !chunk_size.is_multiple_of(block_size)
        || table_groups == 0
        || i64::try_from(size).is_err()
    {
        return Err(Error::damaged("its sizes are impossible").at("ASIF header"));
    }

    let table_span = table_groups * group_chunks * chunk_size;
    let directory = read_directory(file, &header, size.div_ceil(table_span), &opening.limits)
        .at(|| "ASIF directory")?;
    let mut mapper = Mapper {
        file,
        size,
        chunk_size,
        block_size,
        group_chunks,
        opening,
        disk: Joined::default(),
        mapped: 0,
    };
    let mut seen = HashSet::new();
    for (chunk, number) in directory.into_iter().zip(0u64..).filter(|(chunk, _)| *chunk != 0) {
        let added = if seen.insert(chunk) {
            mapper.add_table(chunk, number * table_span)
        } else {
            Err(Error::damaged("it is listed twice"))
        };
        if let Err(error) = added {
            let start = number * table_span;
            let lost = Effect::Lost(start..size.min(start.saturating_add(table_span)));
            opening.tolerate(error.at(format!("ASIF table {number}")), lost)?;
        }
    }
    mapper.disk.pad_to(size);
    Ok(Some(Plain::unchecked(mapper.disk, source.info(Format::Asif))))
}

fn read_entries(disk: &dyn Disk, offset: u64, count: u64) -> Result<Vec<u64>> {
    Ok(read_vec(disk, offset, count * ENTRY_LEN)?
        .as_chunks()
        .0
        .iter()
        .map(|entry| u64::from_be_bytes(*entry))
        .collect())
}

/// Reads the newer of the two directories, which list the chunks that hold tables.
fn read_directory(
    file: &dyn Disk,
    header: &Header,
    count: u64,
    limits: &Limits,
) -> Result<Vec<u64>> {
    limits.check(Limit::TableEntries, count)?;
    let [first, second] = header.directories.map(U64::get);
    let is_second_newer = read_struct::<U64>(file, second)? > read_struct::<U64>(file, first)?;
    read_entries(file, if is_second_newer { second } else { first } + ENTRY_LEN, count)
}

impl Mapper<'_> {
    /// The first `len` bytes of one of the file's chunks.
    fn chunk(&self, chunk: u64, len: u64) -> Result<Chunk> {
        let start = chunk.saturating_mul(self.chunk_size);
        check_range(self.file, start, len).map_err(|_| {
            Error::damaged(format!("the file is cut short before its chunk {chunk} ends"))
        })?;
        Ok(Slice::new(Arc::clone(self.file), start..start + len))
    }

    fn add_table(&mut self, chunk: u64, mut offset: u64) -> Result<()> {
        let entries =
            read_entries(&self.chunk(chunk, self.chunk_size)?, 0, self.chunk_size / ENTRY_LEN)?;
        for group in entries.chunks_exact(self.group_chunks as usize + 1) {
            let Some((&bitmap, chunks)) = group.split_last() else { break };
            for (&entry, index) in chunks.iter().zip(0..) {
                if offset >= self.size {
                    return Ok(());
                }
                let len = self.chunk_size.min(self.size - offset);
                if let Some(mapped) = self.map(entry, bitmap, index, len).transpose() {
                    self.mapped += 1;
                    self.opening.limits.check(Limit::TableEntries, self.mapped)?;
                    self.disk.pad_to(offset);
                    match mapped.at(|| format!("disk offset {offset}")) {
                        Ok(chunk) => self.disk.push(chunk),
                        Err(error) => {
                            self.opening.tolerate(error, Effect::Lost(offset..offset + len))?
                        }
                    }
                }
                offset += len;
            }
        }
        Ok(())
    }

    fn map(&self, entry: u64, bitmap: u64, index: u64, len: u64) -> Result<Option<Arc<dyn Disk>>> {
        Ok(Some(match (split_entry(entry), split_entry(bitmap).1) {
            ((State::Empty, 0), _) => return Ok(None),
            ((State::Empty, _) | (_, 0), _) | ((State::Partial, _), 0) => {
                return Err(Error::damaged("its entry contradicts itself"));
            }
            ((State::Whole, chunk), _) => Arc::new(self.chunk(chunk, len)?),
            ((State::Partial, chunk), bitmap) => Arc::new(Partial {
                data: self.chunk(chunk, len)?,
                bitmap: self.chunk(bitmap, self.chunk_size)?,
                first_block: index * (self.chunk_size / self.block_size),
                block_size: self.block_size,
            }),
        }))
    }
}

/// A chunk of which only some blocks have been written.
struct Partial {
    data: Chunk,
    bitmap: Chunk,
    first_block: u64,
    block_size: u64,
}

impl Disk for Partial {
    fn size(&self) -> u64 {
        self.data.size()
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        const WRITTEN: u8 = 0b01;
        self.data.read_at(offset, buffer)?;
        let end = offset + buffer.len() as u64;
        let blocks = offset / self.block_size..end.div_ceil(self.block_size);
        let first_byte = (self.first_block + blocks.start) / BLOCKS_PER_BITMAP_BYTE;
        let bits = read_vec(
            &self.bitmap,
            first_byte,
            (self.first_block + blocks.end).div_ceil(BLOCKS_PER_BITMAP_BYTE) - first_byte,
        )?;
        for block in blocks {
            let place = self.first_block + block;
            let state = bits[(place / BLOCKS_PER_BITMAP_BYTE - first_byte) as usize]
                >> (2 * (place % BLOCKS_PER_BITMAP_BYTE))
                & 0b11;
            if state != WRITTEN {
                let [from, to] = [block, block + 1]
                    .map(|block| ((block * self.block_size).clamp(offset, end) - offset) as usize);
                buffer[from..to].fill(0);
            }
        }
        Ok(())
    }
}
