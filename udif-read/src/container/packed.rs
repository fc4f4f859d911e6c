//! Telling an image that was packed whole from one whose chunks are compressed.
//!
//! A UDIF image with bzip2 or xz chunks starts exactly as a `.bz2` or `.xz` file does. Once it has
//! lost its trailer, only the way in which it ends and the length of its first stream give it away.

use udif_core::support::{is_zero, read_padded, read_vec};
use udif_core::{Disk, FileSystem, Result, SECTOR_SIZE};

use super::streams::{Stream, stream_at};
use crate::options::Opening;
use crate::source::Source;
use crate::wrapper::compression::Compression;
use crate::wrapper::unpack;

/// How much of a file's end is searched for the end of its last stream.
const TAIL_LEN: u64 = 64 << 10;

/// The file inside `source`, if that is a gzip, bzip2 or xz file.
pub(super) fn unpack(source: &Source, opening: &Opening) -> Result<Option<Source>> {
    let file = &source.disk;
    if FileSystem::detect(file)?.is_some() {
        return Ok(None);
    }
    let Some(compression) = Compression::detect(file)? else { return Ok(None) };
    if compression != Compression::Gzip
        && !ends_with_stream(file)?
        && let Some(first @ Stream::Whole { stored_len, .. }) = stream_at(file, 0, &opening.limits)?
        && (first.may_be_chunk() || stream_at(file, stored_len, &opening.limits)?.is_none())
    {
        return Ok(None);
    }
    unpack::open(source, compression, opening).map(Some)
}

/// Whether a file that unpacks may yet be the first chunks of a UDIF image, or a raw disk that
/// starts with compressed data.
pub(super) fn may_be_other_data(source: &Source, opening: &Opening) -> Result<bool> {
    let (file, size) = (&source.disk, source.disk.size());
    let Some(first) = stream_at(file, 0, &opening.limits)? else { return Ok(false) };
    let is_padded_to_sectors = size.is_multiple_of(SECTOR_SIZE)
        && is_zero(&read_padded::<[u8; 4]>(file, size.saturating_sub(4))?);
    Ok(first.may_be_chunk() || is_padded_to_sectors)
}

/// Whether the file ends as a bzip2 or xz stream does, but for any zeros after that.
fn ends_with_stream(file: &dyn Disk) -> Result<bool> {
    const BZIP2_END_MARK: u128 = 0x1772_4538_5090;
    const BZIP2_MARK_MASK: u128 = (1 << 48) - 1;
    let len = file.size().min(TAIL_LEN);
    let tail = read_vec(file, file.size() - len, len)?;
    let tail = &tail[..tail.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1)];
    // bzip2's mark is not aligned to bytes, and is followed by a CRC that may end in zeros.
    let last_bits = u128::from_be_bytes(tail.last_chunk().copied().unwrap_or_default());
    let has_mark = (0..40).any(|shift| last_bits >> shift & BZIP2_MARK_MASK == BZIP2_END_MARK);
    Ok(has_mark || tail.ends_with(b"YZ"))
}
