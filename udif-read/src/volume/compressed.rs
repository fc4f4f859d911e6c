//! Reading a file that HFS+ or APFS stores compressed (`decmpfs`) as a disk of its content.

use std::ops::Range;
use std::sync::Arc;

use udif_core::formats::decmpfs::{ATTRIBUTE, BLOCK_LEN, Header, Method};
use udif_core::formats::resource_fork;
use udif_core::support::{
    Context, check_range, read_in_pieces, read_padded, read_struct, read_vec,
};
use udif_core::{Attribute, Disk, Error, Limit, Limits, Result};
use zerocopy::FromBytes;
use zerocopy::little_endian::U32;

use crate::cache::BlockCache;

/// A file that has the compressed flag and its attribute.
pub(super) struct Compressed<'a> {
    header: Header,
    attributes: &'a [Attribute],
}

fn named<'a>(attributes: &'a [Attribute], name: &str) -> Option<&'a Arc<dyn Disk>> {
    attributes.iter().find(|attribute| attribute.name == name).map(|attribute| &attribute.value)
}

impl<'a> Compressed<'a> {
    /// Describes a file that has the compressed flag, given all of its attributes.
    pub(super) fn new(attributes: &'a [Attribute]) -> Result<Self> {
        let value = named(attributes, ATTRIBUTE).ok_or_else(|| {
            Error::damaged(format!("it is marked compressed, but has no {ATTRIBUTE}"))
        })?;
        let head: [u8; size_of::<Header>()] = read_padded(value, 0)?;
        Ok(Self { header: Header::parse(&head)?, attributes })
    }

    pub(super) fn size(&self) -> u64 {
        self.header.size.get()
    }

    /// The attributes, without those that hold the content.
    pub(super) fn other_attributes(&self) -> Vec<Attribute> {
        let holds_content = |name| {
            name == ATTRIBUTE || (self.header.uses_fork() && name == Attribute::RESOURCE_FORK)
        };
        self.attributes
            .iter()
            .filter(|attribute| !holds_content(&attribute.name))
            .cloned()
            .collect()
    }

    pub(super) fn open(&self, limits: &Limits) -> Result<Arc<dyn Disk>> {
        let size = self.size();
        self.open_blocks(limits).at(|| format!("compressed, and said to have {size} bytes"))
    }

    fn open_blocks(&self, limits: &Limits) -> Result<Arc<dyn Disk>> {
        let (method, size) = (self.header.method()?, self.size());
        let holder = if self.header.uses_fork() { Attribute::RESOURCE_FORK } else { ATTRIBUTE };
        let stored = named(self.attributes, holder)
            .ok_or_else(|| Error::damaged(format!("it has no {holder}")))?;
        if !self.header.uses_fork() {
            let start = size_of::<Header>() as u64;
            let stored_len = stored.size().saturating_sub(start);
            // No method comes near this; LZFSE reaches a few thousand on zeros.
            const BEST_RATIO: u64 = 1 << 14;
            if size > stored_len.saturating_mul(BEST_RATIO) {
                return Err(Error::damaged(format!("{stored_len} bytes cannot decode to that")));
            }
            limits.check(Limit::ChunkSize, size.max(stored_len))?;
            let mut content = vec![0; size as usize];
            method.decode(&read_vec(stored, start, stored_len)?, &mut content, limits)?;
            return Ok(Arc::new(content));
        }
        let count = size.div_ceil(BLOCK_LEN);
        let blocks = if method == Method::Zlib {
            resource_table(stored, count, limits)
        } else {
            offset_table(stored, count, limits)
        }?;
        for block in &blocks {
            if block.is_empty() || block.end - block.start > 2 * BLOCK_LEN {
                return Err(Error::damaged("its table of blocks is wrong"));
            }
            check_range(stored, block.start, block.end - block.start)?;
        }
        let cache = BlockCache::new(4 * BLOCK_LEN as usize);
        Ok(Arc::new(Blocks {
            fork: Arc::clone(stored),
            blocks,
            method,
            size,
            cache,
            limits: *limits,
        }))
    }
}

fn read_numbers(fork: &dyn Disk, offset: u64, count: u64, limits: &Limits) -> Result<Vec<u64>> {
    limits.check(Limit::TableEntries, count)?;
    let bytes = read_vec(fork, offset, count * size_of::<U32>() as u64)?;
    Ok(<[U32]>::ref_from_bytes(&bytes).unwrap_or_default().iter().map(|n| n.get().into()).collect())
}

fn wrong_count(found: u64) -> Error {
    Error::damaged(format!("its table has {found} blocks, which does not match that size"))
}

/// The blocks of a zlib file. Its fork holds one resource, which starts with a count, and then an
/// offset and a length for each block.
fn resource_table(fork: &dyn Disk, count: u64, limits: &Limits) -> Result<Vec<Range<u64>>> {
    let header: resource_fork::Header = read_struct(fork, 0)?;
    let base = u64::from(header.data_offset.get()) + size_of::<U32>() as u64;
    let found = u64::from(read_struct::<U32>(fork, base)?.get());
    if found != count {
        return Err(wrong_count(found));
    }
    let numbers = read_numbers(fork, base + size_of::<U32>() as u64, 2 * count, limits)?;
    Ok(numbers
        .as_chunks()
        .0
        .iter()
        .map(|&[offset, len]| base + offset..base + offset + len)
        .collect())
}

/// The blocks of any other file. Its fork starts with the offset of each block and of the end, so
/// the first offset is also the table's length.
fn offset_table(fork: &dyn Disk, count: u64, limits: &Limits) -> Result<Vec<Range<u64>>> {
    let entries = u64::from(read_struct::<U32>(fork, 0)?.get()) / size_of::<U32>() as u64;
    if entries != count + 1 {
        return Err(wrong_count(entries.saturating_sub(1)));
    }
    Ok(read_numbers(fork, 0, entries, limits)?.windows(2).map(|pair| pair[0]..pair[1]).collect())
}

/// Content that is compressed in blocks, each of which is decoded when it is read.
struct Blocks {
    fork: Arc<dyn Disk>,
    blocks: Vec<Range<u64>>,
    method: Method,
    size: u64,
    cache: BlockCache,
    limits: Limits,
}

impl Disk for Blocks {
    fn size(&self) -> u64 {
        self.size
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        read_in_pieces(self, offset, buffer, |offset, buffer| {
            let (number, within) = (offset / BLOCK_LEN, (offset % BLOCK_LEN) as usize);
            let block_len = BLOCK_LEN.min(self.size - number * BLOCK_LEN) as usize;
            let len = buffer.len().min(block_len - within);
            let decode = |output: &mut [u8]| {
                let Range { start, end } = self.blocks[number as usize];
                let stored = read_vec(&self.fork, start, end - start)?;
                self.method
                    .decode(&stored, output, &self.limits)
                    .at(|| format!("compressed block {number}"))
            };
            self.cache.read(number, block_len, within, &mut buffer[..len], decode).map(|()| len)
        })
    }
}
