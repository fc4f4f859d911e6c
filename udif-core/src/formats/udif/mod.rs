//! UDIF, the `.dmg` container: a data fork of chunks, the resources that map them, and a trailer.

pub mod checksum;
pub mod table;
pub mod trailer;
pub mod xml;

/// The resource type of a block table.
pub const TABLE_RESOURCE: &str = "blkx";
/// The resource type of hdiutil's partition list.
pub const PARTITION_LIST_RESOURCE: &str = "plst";
/// The resource type whose presence makes macOS show a licence.
pub const LICENCE_RESOURCE: &str = "LPic";

/// Whether resources of this type describe how one image stores its sectors, and so would be
/// wrong in any other.
pub fn describes_storage(kind: &str) -> bool {
    [TABLE_RESOURCE, PARTITION_LIST_RESOURCE, "cSum", "nsiz", "size", "bcem"].contains(&kind)
}
