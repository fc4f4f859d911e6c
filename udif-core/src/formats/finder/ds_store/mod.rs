//! `.DS_Store`: a B-tree of records, in the blocks of a buddy allocator.
//!
//! Every offset counts from the file's byte 4. Block 0 is the allocator's own.

mod build;
mod parse;

pub use build::build;
pub use parse::{added_paths, parse};
use zerocopy::big_endian::U32;

const WHAT: &str = "the .DS_Store file";
const PREFIX: [u8; 4] = [0, 0, 0, 1];
const MAGIC: [u8; 4] = *b"Bud1";
const TREE_NAME: &[u8] = b"DSDB";
const ADDRESSES_PER_PAGE: usize = 256;
const FREE_LISTS: usize = 32;
/// After the allocator's own data, where Finder never looks, comes this, and then the paths that
/// a layout added, each ended by a zero. An empty path ends them.
const NOTES_MAGIC: &[u8] = b"udif layout 1\0";

on_disk! {
    struct Header: 32 {
        magic: [u8; 4],
        allocator_offset: U32,
        allocator_len: U32,
        allocator_offset_again: U32,
        unknown: [U32; 4],
    }
}

on_disk! {
    struct TreeHead: 20 {
        root: U32,
        inner_levels: U32,
        record_count: U32,
        node_count: U32,
        page_size: U32,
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

#[cfg(test)]
mod tests {
    use super::parse::Store;
    use super::*;

    fn records(count: usize) -> Vec<Record> {
        let record = |n| Record {
            name: format!("{n:090}"),
            code: *b"Iloc",
            kind: *b"blob",
            value: vec![1; 16],
        };
        (0..count).map(record).collect()
    }

    #[test]
    fn one_node_has_finders_layout() {
        let file = build(records(3), &[]).unwrap();
        assert_eq!(file.len(), 10_244);
        let mut store = Store::open(&file).unwrap();
        assert_eq!(store.addresses[..3], [0x200B, 0x45, 0x100C]);
        let mut list = |_| {
            (0..store.rest.u32().unwrap()).map(|_| store.rest.u32().unwrap()).collect::<Vec<_>>()
        };
        let lists: Vec<_> = (0..15).map(&mut list).collect();
        assert_eq!(lists[5..=7], [vec![0x20, 0x60], vec![], vec![0x80]]);
        assert_eq!(lists[11..], [vec![0x800, 0x2800], vec![0x3000], vec![], vec![0x4000]]);
    }

    #[test]
    fn any_number_of_records_reads_back_in_order() {
        for count in (0..45).chain(395..405).chain([9000]) {
            let added = ["Applications".to_string(), "é".repeat(count + 1)];
            let file = build(records(count).into_iter().rev().collect(), &added).unwrap();
            assert!(parse(&file).unwrap() == records(count), "{count}");
            assert_eq!(added_paths(&file).unwrap(), added);
        }
    }
}
