//! Disk Copy 4.2 images.

use std::ops::Range;
use std::sync::Arc;

use udif_core::formats::disk_copy::{FLOPPIES, Header, MAGIC, TAG_LEN, checksum};
use udif_core::support::{is_zero, read_padded, read_vec};
use udif_core::{Checksum, Disk, Error, Format, Limit, Result, SECTOR_SIZE, Slice};

use super::{Opened, Plain};
use crate::source::Source;
use crate::{Info, OpenOptions, Problem, Report};

/// Old file transfers pad a file to a multiple of their block.
const MOST_PADDING: u64 = 1023;

pub(super) fn open(source: &Source, options: &OpenOptions) -> Opened {
    let file = &source.disk;
    let header: Header = read_padded(file, 0)?;
    let (data_len, tags_len) = (u64::from(header.data_len.get()), u64::from(header.tags_len.get()));
    let data = size_of::<Header>() as u64..size_of::<Header>() as u64 + data_len;
    let tags = data.end..data.end + tags_len;
    if header.magic != MAGIC
        || usize::from(header.name[0]) >= header.name.len()
        || data_len == 0
        || !data_len.is_multiple_of(SECTOR_SIZE)
    {
        return Ok(None);
    }
    if tags.end > file.size() && FLOPPIES.iter().any(|(size, _)| *size == data_len) {
        let cause = format!(
            "the file is cut short: its Disk Copy header needs {} bytes, not {}",
            tags.end,
            file.size()
        );
        return Err(Error::damaged(cause));
    }
    if !(tags.end..=tags.end + MOST_PADDING).contains(&file.size()) {
        return Ok(None);
    }

    options.limits.check(Limit::FileInMemory, data_len + tags_len)?;
    let mut report = Report::default();
    let mut check = |what, range: &Range<u64>, skipped: usize, stored: u32| -> Result<Vec<u8>> {
        let bytes = read_vec(file, range.start, range.end - range.start)?;
        let found = checksum(bytes.get(skipped..).unwrap_or_default());
        let place = Problem { offset: Some(range.start), ..Problem::default() };
        report.compare(what, place, Checksum::DiskCopy(stored), Checksum::DiskCopy(found));
        Ok(bytes)
    };
    check("the sectors' checksum", &data, 0, header.data_checksum.get())?;
    let has_tags = tags_len > 0
        && !is_zero(&check("the tags' checksum", &tags, TAG_LEN, header.tags_checksum.get())?);
    let checksum = Some(Checksum::DiskCopy(header.data_checksum.get()));
    let info = Info { checksum, has_tags, ..Info::new(Format::Dc42, source) };
    Ok(Some(Plain::checked(Slice::new(Arc::clone(file), data), info, report)))
}
