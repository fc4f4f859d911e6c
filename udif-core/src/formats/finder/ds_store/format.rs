//! The structures and constants that reading and writing share.

use zerocopy::big_endian::U32;

pub(super) const WHAT: &str = "the .DS_Store file";
pub(super) const PREFIX: [u8; 4] = [0, 0, 0, 1];
pub(super) const MAGIC: [u8; 4] = *b"Bud1";
pub(super) const TREE_NAME: &[u8] = b"DSDB";
pub(super) const ADDRESSES_PER_PAGE: usize = 256;
pub(super) const FREE_LISTS: usize = 32;
/// Marks udif's list of the paths that a layout added, which is how a comparison tells them from
/// strays. It follows the allocator's data, where Finder never looks. Each path ends in a zero
/// byte, and an empty path ends the list.
pub(super) const ADDED_PATHS_MAGIC: &[u8] = b"udif layout 1\0";

on_disk! {
    /// The start of the file, after [`PREFIX`].
    pub(super) struct Header: 32 {
        pub(super) magic: [u8; 4],
        pub(super) allocator_offset: U32,
        pub(super) allocator_len: U32,
        pub(super) allocator_offset_again: U32,
        pub(super) unknown: [U32; 4],
    }
}

on_disk! {
    /// The `DSDB` block, which describes the B-tree.
    pub(super) struct TreeHead: 20 {
        pub(super) root: U32,
        pub(super) inner_levels: U32,
        pub(super) record_count: U32,
        pub(super) node_count: U32,
        pub(super) page_size: U32,
    }
}

/// One fact about one item of the folder.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Record {
    /// The item's name, or `.` for the folder itself.
    pub name: String,
    /// Which fact, such as `Iloc`.
    pub code: [u8; 4],
    /// The type of the value, such as `blob`.
    pub kind: [u8; 4],
    /// The value, without the length that some types start with.
    pub value: Vec<u8>,
}
