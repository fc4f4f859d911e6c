//! What is particular to HFS+, including the faults that `fsck_hfs` lets pass.

use udif_core::FileSystem;
use udif_write::{Disk, FileTree};

use super::fixtures::{Marked, assert_refused, bare, build, hfs, tree_of};
use crate::text;

/// The offset of the catalog record of the root's item with this stored name.
fn record_of(volume: &[u8], name: &str) -> usize {
    let units: Vec<u16> = name.encode_utf16().collect();
    let key = [6 + 2 * units.len() as u16, 0, 2, units.len() as u16].into_iter().chain(units);
    let key: Vec<u8> = key.flat_map(u16::to_be_bytes).collect();
    volume.windows(key.len()).position(|window| window == key).expect(name) + key.len()
}

#[test]
fn what_fsck_does_not_check() {
    let mut tree = tree_of(&["Café", "a:b", "_", "B", "a"]);
    tree.add_link("link", "../é").unwrap();
    let volume = bare(hfs(), &tree);
    assert_eq!(volume[1024 + 4..][..4], [0x80, 0, 1, 0], "cleanly unmounted, and not journaled");
    let order = ["_", "a", "a/b", "B", "Cafe\u{301}", "link"].map(|name| record_of(&volume, name));
    assert!(order.is_sorted(), "{order:?}");
    let [file, link] = [order[4], order[5]].map(|offset| &volume[offset..]);
    assert_eq!(file[..4], [0, 2, 0, 2], "it has a thread, and no attributes");
    assert_eq!(file[32..44], [0, 0, 0, 99, 0, 0, 0, 99, 0, 0, 0x81, 0xA4], "owner, flags and mode");
    assert_eq!((&link[42..44], &link[48..56]), (&[0xA1, 0xED][..], &b"slnkrhap"[..]));
}

#[test]
fn a_hidden_item_gets_finders_invisible_flag() {
    let volume = bare(hfs(), &Marked::new(tree_of(&["hidden", "shown"])));
    let flags = |name| &volume[record_of(&volume, name) + 56..][..2];
    assert_eq!(["hidden", "shown"].map(flags), [[0x40, 0], [0, 0]]);
}

#[test]
fn free_space_is_exact_and_volumes_may_be_huge() {
    let mut tree = FileTree::new();
    tree.add_file("file", text(3_000_000)).unwrap();
    assert_eq!(build(&hfs().free(0), &tree).info().free, 0);
    assert_eq!(build(&hfs().free(10 << 20), &tree).info().free, 10 << 20);
    assert_eq!(hfs().size(5 << 40).build(&tree).unwrap().size(), 5 << 40);
    assert_refused(&hfs().size(1 << 50), &tree, "the limit for HFS+ is 512 TiB");
}

#[test]
fn names_that_hfs_cannot_hold_are_refused() {
    assert_refused(&hfs(), &tree_of(&[&"é".repeat(128)]), "too long");
    assert_refused(&hfs(), &tree_of(&["\u{200C}"]), "ignores");
    assert_refused(&hfs(), &tree_of(&["␀␀␀␀hfs+ private data"]), "keeps this name");
    build(&hfs(), &tree_of(&["Straße", "STRASSE"]));
}

#[test]
fn hfsx_is_case_sensitive_hfs() {
    let tree = tree_of(&["a", "A"]);
    assert!(
        bare(hfs().file_system(FileSystem::Hfsx), &tree) == bare(hfs().case_sensitive(true), &tree)
    );
}
