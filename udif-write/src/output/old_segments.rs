//! Finding the other files of a segmented image that is about to be replaced.

use std::fs::File;
use std::path::{Path, PathBuf};

use udif_core::formats::udif::trailer::{TRAILER_LEN, Trailer};
use udif_core::formats::udif::{MAX_SEGMENTS, segment_path};
use udif_core::support::{read_padded, read_struct};
use udif_core::{Disk, FileDisk};

const ENCRYPTED_MAGIC: [u8; 8] = *b"encrcdsa";

/// What the segments of one image have in common.
#[derive(PartialEq, Eq)]
enum Set {
    /// The trailer's `SegmentID`.
    Identified([u8; 16]),
    /// The trailer cannot be read without a password, so the names must decide.
    Encrypted,
}

/// The segments after the first of the image at `first`. A file that merely has such a name, as
/// `a.002.dmgpart` does beside `a.img`, is not one of them.
pub(super) fn find(first: &Path) -> Vec<PathBuf> {
    let Some(set) = set_of(first, 1) else { return Vec::new() };
    let named_first = segment_path(&segment_path(first, 2), 1);
    if set == Set::Encrypted && named_first != first && named_first.exists() {
        return Vec::new();
    }
    (2..=MAX_SEGMENTS)
        .map(|number| (segment_path(first, number), number))
        .filter(|(path, number)| path != first && set_of(path, *number).as_ref() == Some(&set))
        .map(|(path, _)| path)
        .collect()
}

/// The set of which `path` is the segment with this number.
fn set_of(path: &Path, number: u32) -> Option<Set> {
    if !path.is_file() {
        return None;
    }
    let file = FileDisk::new(File::open(path).ok()?, "").ok()?;
    if read_padded::<[u8; 8]>(&file, 0).ok()? == ENCRYPTED_MAGIC {
        return Some(Set::Encrypted);
    }
    let trailer: Trailer = read_struct(&file, file.size().checked_sub(TRAILER_LEN)?).ok()?;
    let is_segment = trailer.has_magic()
        && trailer.segment_count.get() > 1
        && trailer.segment_number.get() == number;
    is_segment.then_some(Set::Identified(trailer.segment_set))
}
