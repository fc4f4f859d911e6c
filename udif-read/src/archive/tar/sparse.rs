//! Sparse files, whose holes a tar archive leaves out. bsdtar stores them so unasked.

use std::io::{BufRead, BufReader, Read};
use std::sync::Arc;

use udif_core::support::Joined;
use udif_core::{Disk, DiskReader, Error, Limit, Limits, Result, Slice};

use super::members::{BLOCK_LEN, Member, number};
use super::pax::decimal;

/// Where the stored bytes of a sparse file belong.
pub(super) struct SparseMap {
    /// The offset in the file and the length of each extent. They are stored one after another.
    pub(super) extents: Vec<(u64, u64)>,
    /// Where the first extent lies in the member's content.
    start: u64,
    file_size: u64,
}

impl SparseMap {
    /// The map of `member`, if it is sparse.
    pub(super) fn of(member: &Member, limits: &Limits) -> Result<Option<Self>> {
        if member.header.entry_type().is_gnu_sparse() {
            return Self::from_headers(member).map(Some);
        }
        if member.extensions.number("GNU.sparse.major")? == Some(1) {
            return Self::from_content(member, limits).map(Some);
        }
        if ["GNU.sparse.size", "GNU.sparse.major"]
            .iter()
            .any(|key| member.extensions.get(key).is_some())
        {
            let cause = "it is a sparse file in an obsolete format";
            return Err(Error::unsupported(cause).with_hint("make the archive with a newer tar"));
        }
        Ok(None)
    }

    /// The old GNU format, which has the map in the header and in the blocks after it.
    fn from_headers(member: &Member) -> Result<Self> {
        let header = member.header.as_gnu().ok_or_else(malformed)?;
        let continued = member.sparse_headers.iter().flat_map(|block| block.sparse());
        let mut extents = Vec::new();
        for extent in header.sparse.iter().chain(continued).filter(|extent| !extent.is_empty()) {
            extents.push((number(&extent.offset)?, number(&extent.numbytes)?));
        }
        Ok(Self { extents, start: 0, file_size: number(&header.realsize)? })
    }

    /// The pax format 1.0, whose content starts with the map: a count, then offsets and lengths,
    /// each on a line.
    fn from_content(member: &Member, limits: &Limits) -> Result<Self> {
        const LONGEST_LINE: u64 = 21;
        let mut lines = BufReader::new(DiskReader::new(&member.content));
        let mut map_len = 0;
        let mut next_number = || {
            let mut line = Vec::new();
            map_len += lines.by_ref().take(LONGEST_LINE).read_until(b'\n', &mut line)? as u64;
            line.strip_suffix(b"\n").and_then(decimal).ok_or_else(malformed)
        };
        let count = next_number()?;
        limits.check(Limit::TableEntries, count)?;
        let mut extents = Vec::new();
        for _ in 0..count {
            extents.push((next_number()?, next_number()?));
        }
        let file_size = member.extensions.number("GNU.sparse.realsize")?.ok_or_else(malformed)?;
        Ok(Self { extents, start: map_len.next_multiple_of(BLOCK_LEN as u64), file_size })
    }

    /// The whole file, given the member's `content`.
    pub(super) fn expand(&self, content: &Arc<dyn Disk>) -> Result<Arc<dyn Disk>> {
        let mut file = Joined::default();
        let mut position = self.start;
        for &(offset, len) in &self.extents {
            let end = position.saturating_add(len);
            let is_inside = offset.checked_add(len).is_some_and(|end| end <= self.file_size);
            if offset < file.size() || !is_inside || end > content.size() {
                return Err(malformed());
            }
            file.pad_to(offset);
            file.push(Slice::new(Arc::clone(content), position..end));
            position = end;
        }
        file.pad_to(self.file_size);
        Ok(Arc::new(file))
    }
}

fn malformed() -> Error {
    Error::damaged("the map of this sparse file is malformed")
}
