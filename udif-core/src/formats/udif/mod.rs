//! UDIF, the `.dmg` container: a data fork of chunks, the resources that map them, and a trailer.

pub mod checksum;
pub mod stored;
pub mod table;
pub mod trailer;
pub mod xml;

use std::path::{Path, PathBuf};

/// The resource type of a block table.
pub const TABLE_RESOURCE: &str = "blkx";
/// The resource type of hdiutil's partition list.
pub const PARTITION_LIST_RESOURCE: &str = "plst";
/// The resource type whose presence makes macOS show a licence.
pub const LICENCE_RESOURCE: &str = "LPic";

/// The most files that one image can have, since their names have three digits.
pub const MAX_SEGMENTS: u32 = 999;

/// Whether resources of this type describe how one image stores its sectors, and so would be
/// wrong in any other.
pub fn describes_storage(kind: &str) -> bool {
    [TABLE_RESOURCE, PARTITION_LIST_RESOURCE, "cSum", "nsiz", "size", "bcem"].contains(&kind)
}

/// The file of segment `number`, from 1, given the file of any segment: `name.dmg`, then
/// `name.002.dmgpart` and so on.
pub fn segment_path(any: &Path, number: u32) -> PathBuf {
    const EXTENSION: &str = "dmgpart";
    let is_part =
        any.extension().is_some_and(|extension| extension.eq_ignore_ascii_case(EXTENSION));
    let first = if is_part { any.with_extension("").with_extension("dmg") } else { any.into() };
    if number == 1 { first } else { first.with_extension(format!("{number:03}.{EXTENSION}")) }
}
