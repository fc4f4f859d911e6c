//! Finding a zip archive's central directory, and holding it to the rest of the file.

use std::io::{BufRead, BufReader};
use std::ops::Range;

use memchr::memmem;
use udif_core::support::{parse_at, read_padded, read_vec};
use udif_core::{Disk, DiskReader, Error, Limit, Limits, Result, Slice};
use zerocopy::little_endian::{U16, U32, U64};
use zerocopy::{FromBytes, IntoBytes};

use super::record::Record;

pub(super) const LOCAL_SIGNATURE: [u8; 4] = *b"PK\x03\x04";
pub(super) const END_SIGNATURE: [u8; 4] = *b"PK\x05\x06";
const ZIP64_END_SIGNATURE: [u8; 4] = *b"PK\x06\x06";
const ZIP64_LOCATOR_SIGNATURE: [u8; 4] = *b"PK\x06\x07";
/// Room for the longest comment, and for the padding that some programs add.
const TAIL_LEN: u64 = 1 << 20;
/// Apple's archiver writes no Zip64 records, and lets offsets wrap round at this size.
const WRAP: u64 = 1 << 32;

/// The "end of central directory record".
#[derive(FromBytes, IntoBytes)]
#[repr(C)]
struct End {
    _signature: [u8; 4],
    disk: U16,
    _first_disk_and_its_count: [U16; 2],
    count: U16,
    directory_len: U32,
    directory_offset: U32,
    comment_len: U16,
}

/// The "Zip64 end of central directory locator".
#[derive(FromBytes, IntoBytes)]
#[repr(C)]
struct Zip64Locator {
    signature: [u8; 4],
    _disk: U32,
    offset: U64,
    _disk_count: U32,
}

/// The "Zip64 end of central directory record".
#[derive(FromBytes, IntoBytes)]
#[repr(C)]
struct Zip64End {
    signature: [u8; 4],
    _len_and_versions: [u8; 12],
    disk: U32,
    _first_disk_and_its_count: [u8; 12],
    count: U64,
    directory_len: U64,
    directory_offset: U64,
}

/// The fixed part of a "local file header".
#[derive(FromBytes, IntoBytes)]
#[repr(C)]
struct LocalHeader {
    signature: [u8; 4],
    _repeated_in_directory: [u8; 22],
    name_len: U16,
    extra_len: U16,
}

/// Every record of an archive.
pub(super) struct Directory {
    pub(super) records: Vec<Record>,
    start: u64,
}

/// Where the directory is, and what the end record says of it.
struct Place {
    range: Range<u64>,
    count: u64,
    has_wrapped_offsets: bool,
}

impl Directory {
    pub(super) fn read(file: &dyn Disk, limits: &Limits) -> Result<Self> {
        let Place { range, count, has_wrapped_offsets } = find(file)?;
        let mut bytes = BufReader::new(DiskReader::new(Slice::new(file, range.clone())));
        let mut records: Vec<Record> = Vec::new();
        // The directory's length decides, since the count has only 16 bits.
        while !bytes.fill_buf()?.is_empty() {
            limits.check(Limit::TableEntries, records.len() as u64)?;
            let mut record = Record::read(&mut bytes)?.ok_or_else(corrupt)?;
            if has_wrapped_offsets && let Some(last) = records.last() {
                let end = last.offset.saturating_add(last.stored_size);
                let turns = end.saturating_sub(record.offset).div_ceil(WRAP);
                record.offset = record.offset.saturating_add(turns.saturating_mul(WRAP));
            }
            records.push(record);
        }
        let found = records.len() as u64;
        if found != count && (found <= u64::from(u16::MAX) || found < count) {
            let cause = format!("the zip archive should have {count} items, and lists {found}");
            return Err(Error::damaged(cause).with_hint("download or copy it again"));
        }
        Ok(Self { records, start: range.start })
    }

    /// Where each record's data lies, and whether the file has members that no record lists.
    pub(super) fn locate_data(&self, file: &dyn Disk) -> Result<(Vec<Range<u64>>, bool)> {
        let mut order: Vec<usize> = (0..self.records.len()).collect();
        order.sort_by_key(|&index| self.records[index].offset);
        let mut ranges = vec![0..0; order.len()];
        let (mut end, mut has_unlisted) = (0, false);
        for index in order {
            let record = &self.records[index];
            // Overlapping members are how a small archive unpacks to terabytes.
            if record.offset < end {
                return Err(Error::damaged("the files in the zip archive overlap"));
            }
            has_unlisted |= starts_member(file, end..record.offset)?;
            let header: LocalHeader = read_padded(file, record.offset)?;
            if header.signature != LOCAL_SIGNATURE {
                return Err(Error::damaged("it is not where the directory says").at(record.path()));
            }
            let variable_len = u64::from(header.name_len.get()) + u64::from(header.extra_len.get());
            let start = record.offset + size_of::<LocalHeader>() as u64 + variable_len;
            end = start.saturating_add(record.stored_size);
            if end > self.start {
                return Err(
                    Error::damaged("its data runs past the archive's end").at(record.path())
                );
            }
            ranges[index] = start..end;
        }
        Ok((ranges, has_unlisted || starts_member(file, end..self.start)?))
    }
}

/// Whether a member starts in the gap after another's data, which may begin with a data descriptor.
fn starts_member(file: &dyn Disk, gap: Range<u64>) -> Result<bool> {
    const DESCRIPTOR_LENS: [usize; 5] = [0, 12, 16, 20, 24];
    if gap.end - gap.start < size_of::<LocalHeader>() as u64 {
        return Ok(false);
    }
    let head: [u8; size_of::<LocalHeader>()] = read_padded(file, gap.start)?;
    Ok(DESCRIPTOR_LENS.iter().any(|&len| head[len..].starts_with(&LOCAL_SIGNATURE)))
}

/// Finds the last end record that fits the file. One that does not may be part of a comment, or
/// belong to an archive that is stored within this one.
fn find(file: &dyn Disk) -> Result<Place> {
    let tail_start = file.size().saturating_sub(TAIL_LEN);
    let tail = read_vec(file, tail_start, file.size() - tail_start)?;
    for at in memmem::rfind_iter(&tail, &END_SIGNATURE) {
        let Ok(end) = parse_at::<End>(&tail, at, "") else { continue };
        let Some(place) = place_of(file, &end, tail_start + at as u64)? else { continue };
        let after = tail.get(at + size_of::<End>() + usize::from(end.comment_len.get())..);
        if memmem::find(after.unwrap_or_default(), &LOCAL_SIGNATURE).is_some() {
            return Err(Error::damaged("more members follow the end of the zip archive")
                .with_hint("two archives cannot be joined end to end: make one of all the files"));
        }
        return Ok(place);
    }
    Err(corrupt())
}

/// What the end record at `position` says, unless the directory does not end just before it.
fn place_of(file: &dyn Disk, end: &End, mut position: u64) -> Result<Option<Place>> {
    let (mut disk, mut count) = (u32::from(end.disk.get()), u64::from(end.count.get()));
    let (mut len, mut offset) = (end.directory_len.get().into(), end.directory_offset.get().into());
    let locator: Zip64Locator =
        read_padded(file, position.saturating_sub(size_of::<Zip64Locator>() as u64))?;
    if locator.signature == ZIP64_LOCATOR_SIGNATURE {
        position = locator.offset.get();
        let end: Zip64End = read_padded(file, position)?;
        if end.signature != ZIP64_END_SIGNATURE {
            return Ok(None);
        }
        (disk, count) = (end.disk.get(), end.count.get());
        (len, offset) = (end.directory_len.get(), end.directory_offset.get());
    }
    let Some(start) =
        position.checked_sub(len).filter(|start| *start == offset || start % WRAP == offset)
    else {
        return Ok(None);
    };
    if disk != 0 {
        let cause = "this is one part of a split zip archive";
        return Err(Error::unsupported(cause).with_hint("join the parts first"));
    }
    Ok(Some(Place { range: start..position, count, has_wrapped_offsets: start != offset }))
}

fn corrupt() -> Error {
    Error::damaged("the zip archive is cut short, or its directory is corrupt")
        .with_hint("download or copy it again")
}
