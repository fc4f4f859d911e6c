//! Disk Copy 4.2 images.

use std::sync::Arc;

use udif_core::formats::disk_copy::{FLOPPIES, Header, MAGIC, TAG_LEN, checksum};
use udif_core::support::{is_zero, read_padded, read_vec};
use udif_core::{Checksum, Disk, Error, Format, Limit, SECTOR_SIZE, Slice};

use super::interface::Opened;
use super::plain::Plain;
use crate::info::Info;
use crate::options::Opening;
use crate::report::{Effect, Problem, Report};
use crate::source::Source;

/// Old file transfers pad a file to a multiple of their block size.
pub(super) const MAX_PADDING: u64 = 1023;
const HEADER_LEN: u64 = size_of::<Header>() as u64;

pub(super) fn open(source: &Source, opening: &Opening) -> Opened {
    let file = &source.disk;
    let header: Header = read_padded(file, 0)?;
    let (data_len, tags_len) = (u64::from(header.data_len.get()), u64::from(header.tags_len.get()));
    if header.magic != MAGIC
        || usize::from(header.name[0]) >= header.name.len()
        || data_len == 0
        || !data_len.is_multiple_of(SECTOR_SIZE)
    {
        return Ok(None);
    }
    let (end, size) = (HEADER_LEN + data_len + tags_len, file.size());
    let disk = Slice::new(Arc::clone(file), HEADER_LEN..HEADER_LEN + data_len);
    let info =
        Info { checksum: stored_checksum(header.data_checksum.get()), ..source.info(Format::Dc42) };
    if end > size && FLOPPIES.iter().any(|(floppy_size, _)| *floppy_size == data_len) {
        let cause =
            format!("the file is cut short: its Disk Copy header needs {end} bytes, not {size}");
        let present = size.saturating_sub(HEADER_LEN) / SECTOR_SIZE * SECTOR_SIZE;
        opening.tolerate(Error::damaged(cause), Effect::Lost(present..data_len))?;
        return Ok(Some(Plain::unchecked(disk, info)));
    }
    if !(end..=end + MAX_PADDING).contains(&size) {
        return Ok(None);
    }

    opening.limits.check(Limit::FileInMemory, data_len + tags_len)?;
    let bytes = read_vec(file, HEADER_LEN, data_len + tags_len)?;
    let (sectors, tags) = bytes.split_at(data_len as usize);
    let stored = [header.data_checksum.get(), header.tags_checksum.get()];
    let summed_tags = tags.get(TAG_LEN..).unwrap_or_default();
    let report = compare_checksums(sectors, summed_tags, stored, Some(HEADER_LEN));
    Ok(Some(Plain::checked(disk, Info { has_tags: !is_zero(tags), ..info }, report)))
}

/// Some programs write no checksum, and leave its field zero.
pub(super) fn stored_checksum(field: u32) -> Option<Checksum> {
    (field != 0).then_some(Checksum::DiskCopy(field))
}

/// Checks a floppy against the stored checksums of its sectors and of its tags. `offset` is where
/// the sectors start in the file, if they are stored as they are.
pub(super) fn compare_checksums(
    sectors: &[u8],
    tags: &[u8],
    [data_checksum, tags_checksum]: [u32; 2],
    offset: Option<u64>,
) -> Report {
    let mut report = Report::default();
    if let Some(stored) = stored_checksum(data_checksum) {
        let place = Problem { offset, effect: Effect::all_suspect(), ..Problem::default() };
        report.compare(
            "the sectors' checksum",
            place,
            stored,
            Checksum::DiskCopy(checksum(sectors)),
        );
    }
    if let Some(stored) = stored_checksum(tags_checksum)
        && !tags.is_empty()
    {
        let offset = offset.map(|offset| offset + sectors.len() as u64);
        let place = Problem { offset, ..Problem::default() };
        report.compare("the tags' checksum", place, stored, Checksum::DiskCopy(checksum(tags)));
    }
    report
}
