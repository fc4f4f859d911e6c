//! `.DS_Store`: a B-tree of records, in the blocks of a buddy allocator.
//!
//! Every offset counts from the file's byte 4. Block 0 is the allocator's own.

mod build;
mod format;
mod parse;

pub use build::build;
pub use format::Record;
pub use parse::{added_paths, parse};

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
    fn one_node_lies_where_finder_puts_it() {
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
