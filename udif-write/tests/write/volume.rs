//! Volumes built from entries in memory, with the faults that `fsck_hfs` lets pass.

use std::time::{Duration, UNIX_EPOCH};

use udif_core::support::{Joined, read_vec};
use udif_read::{OpenOptions, Volume, compare_trees};
use udif_write::{Attribute, Disk, FileTree, Limits, Monitor, Scheme, Tree, VolumeBuilder};

use crate::{contents, noise, text};

/// Builds `tree`, and makes sure that the reader finds the same in it.
fn build(builder: &VolumeBuilder, tree: &FileTree) -> Volume {
    let volume = OpenOptions::new()
        .open_disk(builder.build(tree).unwrap(), "test")
        .unwrap()
        .volume()
        .unwrap();
    assert_eq!(
        compare_trees(&volume, tree, Limits::default(), &Monitor::new()).unwrap().differences,
        []
    );
    volume
}

fn tree_of(names: &[&str]) -> FileTree {
    let mut tree = FileTree::new();
    names.iter().for_each(|name| tree.add_file(name, name.as_bytes().to_vec()).unwrap());
    tree
}

fn bare(tree: &FileTree) -> Vec<u8> {
    contents(&VolumeBuilder::new("Test").scheme(Scheme::None).build(tree).unwrap())
}

/// The offset of the catalog record of the root's item with this stored name.
fn record_of(volume: &[u8], name: &str) -> usize {
    let units: Vec<u16> = name.encode_utf16().collect();
    let key = [6 + 2 * units.len() as u16, 0, 2, units.len() as u16].into_iter().chain(units);
    let key: Vec<u8> = key.flat_map(u16::to_be_bytes).collect();
    volume.windows(key.len()).position(|window| window == key).expect(name) + key.len()
}

#[test]
fn names_of_every_kind_in_every_layout() {
    let (long, long_accented) = ("x".repeat(255), "é".repeat(127));
    let names =
        ["Café", "한글.txt", "a:b", "😀", " ", "R&D <1>", "\u{2126}", &long, &long_accented];
    for scheme in [Scheme::Gpt, Scheme::Apm, Scheme::Mbr, Scheme::None] {
        let volume = build(&VolumeBuilder::new(&long).scheme(scheme), &tree_of(&names));
        assert_eq!(volume.info().name, long);
        names.iter().for_each(|name| assert_eq!(volume.read(name).unwrap(), name.as_bytes()));
    }
}

#[test]
fn what_fsck_does_not_check() {
    let mut tree = tree_of(&["Café", "a:b", "_", "B", "a"]);
    tree.add_link("link", "../é").unwrap();
    let volume = bare(&tree);
    assert_eq!(volume[1024 + 4..][..4], [0x80, 0, 1, 0], "cleanly unmounted, and not journaled");
    let order = ["_", "a", "a/b", "B", "Cafe\u{301}", "link"].map(|name| record_of(&volume, name));
    assert!(order.is_sorted(), "{order:?}");
    let [file, link] = [order[4], order[5]].map(|offset| &volume[offset..]);
    assert_eq!(file[..4], [0, 2, 0, 2], "it has a thread, and no attributes");
    assert_eq!(file[32..44], [0, 0, 0, 99, 0, 0, 0, 99, 0, 0, 0x81, 0xA4], "owner, flags and mode");
    assert_eq!((&link[42..44], &link[48..56]), (&[0xA1, 0xED][..], &b"slnkrhap"[..]));
}

#[test]
fn sizes_around_blocks_chunks_and_4_gib() {
    let mut tree = FileTree::new();
    for size in [0, 1, 4095, 4096, 4097, (1 << 20) - 1, 1 << 20, (1 << 20) + 1] {
        tree.add_file(&size.to_string(), noise(size)).unwrap();
    }
    let mut huge = Joined::default();
    huge.pad_to(5 << 30);
    huge.push(b"end".to_vec());
    tree.add_file("huge", huge).unwrap();
    tree.add_file("later", text(100)).unwrap();
    let huge = build(&VolumeBuilder::new("Test"), &tree).open_file("huge").unwrap();
    assert_eq!(read_vec(&huge, 5 << 30, 3).unwrap(), b"end");
}

#[test]
fn wide_and_deep_folders() {
    let mut tree = tree_of(&[&"d/".repeat(200)]);
    (0..20_000)
        .for_each(|number| tree.add_file(&format!("wide/{number:0120}"), Vec::new()).unwrap());
    let volume = build(&VolumeBuilder::new("Test"), &tree);
    assert_eq!((volume.info().file_count, volume.info().folder_count), (20_001, 200));
}

#[test]
fn attributes_of_any_size_and_none_gained() {
    let mut tree = tree_of(&["folder/file", "plain"]);
    for size in [0, 1, 3802, 3803, 100_000] {
        for path in ["folder", "folder/file"] {
            tree.set_attribute(path, Attribute::new(format!("com.apple.cs.{size}"), noise(size)))
                .unwrap();
        }
    }
    tree.set_attribute("folder/file", Attribute::new(Attribute::RESOURCE_FORK, text(5000)))
        .unwrap();
    tree.set_attribute("folder/file", Attribute::new(Attribute::FINDER_INFO, text(32))).unwrap();
    let volume = build(&VolumeBuilder::new("Test"), &tree);
    let count = |path| volume.attributes(&volume.locate(path, false).unwrap().1).unwrap().len();
    assert_eq!(["folder", "folder/file", "plain", ""].map(count), [5, 7, 0, 0]);
}

#[test]
fn dates_are_kept_capped_and_clamped() {
    let at = |seconds| UNIX_EPOCH + Duration::from_secs(seconds);
    let mut tree = tree_of(&["old", "new"]);
    tree.set_modified("old", at(1000)).unwrap();
    tree.set_modified("new", at(9_000_000_000)).unwrap();
    let dates = |builder| {
        ["old", "new"].map(|path| build(&builder, &tree).locate(path, false).unwrap().1.modified)
    };
    assert_eq!(dates(VolumeBuilder::new("Test").latest_date(at(2000))), [at(1000), at(2000)]);
    assert_eq!(dates(VolumeBuilder::new("Test")), [at(1000), at(2_212_122_495)]);
}

#[test]
fn the_size_that_is_said_to_be_needed_is_the_least_that_fits() {
    let (builder, mut tree) = (VolumeBuilder::new("Test"), FileTree::new());
    tree.add_file("file", text(3_000_000)).unwrap();
    let message = builder.clone().size(1 << 20).build(&tree).unwrap_err().to_string();
    let needed: u64 = message.split(' ').nth_back(2).unwrap().parse().unwrap();
    assert_eq!(build(&builder.clone().size(needed), &tree).info().free, 0);
    assert!(builder.clone().size(needed - 4096).build(&tree).is_err());
    assert_eq!(builder.clone().size(5 << 40).build(&tree).unwrap().size(), 5 << 40);
    assert_eq!(build(&builder.free(10 << 20), &tree).info().free, 10 << 20);
}

#[test]
fn names_that_hfs_cannot_hold_are_refused() {
    let too_long = "é".repeat(128);
    let cases = [
        (&["d/Makefile", "d/makefile"][..], "d/Makefile and d/makefile differ only in case"),
        (&["é", "e\u{301}"], "Unicode form"),
        (&[&too_long], "too long"),
        (&["\u{200C}"], "ignores"),
    ];
    for (names, expected) in cases {
        let error = VolumeBuilder::new("Test").build(&tree_of(names)).unwrap_err();
        assert!(error.to_string().contains(expected), "{error}");
    }
    let volume = build(&VolumeBuilder::new("Test").case_sensitive(true), &tree_of(cases[0].0));
    assert_eq!(volume.read("d/makefile").unwrap(), b"d/makefile");
}

#[test]
fn folders_are_added_and_removed_however_they_are_spelt() {
    for path in ["a", "a/", "/a", "a/b/"] {
        let mut tree = FileTree::new();
        tree.add_folder("a/b").unwrap();
        assert!(tree.remove(path) && !tree.contains("a/b"), "{path}");
    }
}
