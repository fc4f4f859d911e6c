//! Reading a folder's directory records, and grouping those of one item.

use std::sync::Arc;

use udif_core::formats::iso9660::{
    ASSOCIATED, CONTINUED, DirectoryRecord, PARENT_IDENTIFIER, SECTOR_SIZE, SELF_IDENTIFIER,
};
use udif_core::support::{Context, parse_at, read_struct, read_vec, slice_at};
use udif_core::{Error, Limit, Limits, Result};

use crate::volume::blocks::Blocks;
use crate::volume::common::pages::Pages;

/// Tools pad a folder with a few empty sectors at most. More means that its size is wrong.
const LONGEST_PADDING: u64 = 256 * SECTOR_SIZE;
/// An item's handle has this many bits for its number of records, below where the first lies.
const COUNT_BITS: u32 = 16;

pub(super) struct Record {
    /// Where it lies on the disk.
    pub(super) offset: u64,
    pub(super) head: DirectoryRecord,
    bytes: Vec<u8>,
}

impl Record {
    pub(super) fn identifier(&self) -> &[u8] {
        &self.bytes[size_of::<DirectoryRecord>()..][..self.head.identifier_len.into()]
    }

    /// What extensions such as Rock Ridge add.
    pub(super) fn system_use(&self) -> &[u8] {
        let end_of_identifier = size_of::<DirectoryRecord>() + self.identifier().len();
        self.bytes.get(end_of_identifier.next_multiple_of(2)..).unwrap_or_default()
    }

    fn end(&self) -> u64 {
        self.offset + self.bytes.len() as u64
    }
}

/// The consecutive records of a file or folder: one for each extent of each fork.
pub(super) struct Item {
    /// Never empty.
    records: Vec<Record>,
}

impl Item {
    pub(super) fn new(record: Record) -> Self {
        Self { records: vec![record] }
    }

    /// The record that has the item's name, date and flags.
    pub(super) fn main(&self) -> &Record {
        self.data_fork().next().unwrap_or(&self.records[0])
    }

    pub(super) fn data_fork(&self) -> impl Iterator<Item = &Record> {
        self.records.iter().filter(|record| !record.head.has(ASSOCIATED))
    }

    pub(super) fn resource_fork(&self) -> impl Iterator<Item = &Record> {
        self.records.iter().filter(|record| record.head.has(ASSOCIATED))
    }

    /// What [`Records::item`] takes to find it again.
    pub(super) fn handle(&self) -> u64 {
        self.records[0].offset << COUNT_BITS | self.records.len() as u64
    }

    fn is_continued_by(&self, next: &Record) -> bool {
        let last = &self.records[self.records.len() - 1];
        last.identifier() == next.identifier()
            && (last.head.has(CONTINUED) || last.head.has(ASSOCIATED) != next.head.has(ASSOCIATED))
            && self.records.len() + 1 < 1 << COUNT_BITS
    }
}

/// A disc's blocks, with a cache for the folders in them.
pub(super) struct Records {
    pub(super) blocks: Blocks,
    pub(super) pages: Pages,
    limits: Limits,
}

impl Records {
    pub(super) fn new(blocks: Blocks, limits: Limits) -> Self {
        Self { pages: Pages::new(Arc::clone(&blocks.disk)), blocks, limits }
    }

    /// The record with which the folder at `block` describes itself.
    pub(super) fn own_record(&self, block: u64) -> Result<Record> {
        self.blocks.slice(block, 1)?;
        let start = self.blocks.offset_of(block);
        match self.next(start, start + 1)? {
            Some(record) if record.identifier() == SELF_IDENTIFIER => Ok(record),
            _ => Err(Error::damaged(format!("no folder starts at block {block}"))),
        }
    }

    /// The items of the folder that the record `folder` points to.
    pub(super) fn items(&self, folder: &DirectoryRecord) -> Result<Vec<Item>> {
        let (block, size) = (folder.content_block(), u64::from(folder.size.get()));
        self.blocks.slice(block, size)?;
        self.limits.check(Limit::FileInMemory, size)?;
        let own = self.own_record(block)?;
        let (mut offset, end) = (own.end(), own.offset + size);
        if offset > end {
            return Err(Error::damaged(format!("it is said to have only {size} bytes")));
        }
        let mut items: Vec<Item> = Vec::new();
        while let Some(record) = self.next(offset, end)? {
            offset = record.end();
            match (record.identifier(), items.last_mut()) {
                (PARENT_IDENTIFIER, _) => {}
                // This also keeps folders from sharing records, and so bounds the length of a walk.
                (SELF_IDENTIFIER, _) => {
                    return Err(Error::damaged(format!(
                        "its {size} bytes run into another folder"
                    )));
                }
                (_, Some(last)) if last.is_continued_by(&record) => last.records.push(record),
                _ => items.push(Item::new(record)),
            }
        }
        Ok(items)
    }

    /// The item with this [`Item::handle`].
    pub(super) fn item(&self, handle: u64) -> Result<Item> {
        let (mut offset, count) = (handle >> COUNT_BITS, (handle as u16).max(1));
        let mut records = Vec::new();
        for _ in 0..count {
            let record = self.next(offset, u64::MAX)?;
            let record = record.ok_or_else(|| Error::damaged("its directory record is gone"))?;
            offset = record.end();
            records.push(record);
        }
        Ok(Item { records })
    }

    /// The first record that starts at or after `from`, and before `end`.
    fn next(&self, from: u64, end: u64) -> Result<Option<Record>> {
        let mut offset = from;
        while offset < end {
            let len: u8 = read_struct(&self.pages, offset)?;
            if len != 0 {
                let place = || format!("the directory record at offset {offset}");
                return self.parse(offset, len).at(place).map(Some);
            }
            // The rest of this sector is padding.
            offset = (offset + 1).next_multiple_of(SECTOR_SIZE);
            if offset - from > LONGEST_PADDING {
                return Err(Error::damaged("its size is far more than its records fill"));
            }
        }
        Ok(None)
    }

    fn parse(&self, offset: u64, len: u8) -> Result<Record> {
        let bytes = read_vec(&self.pages, offset, len.into())?;
        let head: DirectoryRecord = parse_at(&bytes, 0, "it")?;
        slice_at(&bytes, size_of::<DirectoryRecord>(), head.identifier_len.into(), "its name")?;
        Ok(Record { offset, head, bytes })
    }
}
