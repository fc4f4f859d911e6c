//! Classic HFS, with blocks of 1536 bytes that start at sector 4.

use udif_read::{Attribute, FileSystem};

use super::helpers::{
    assert_damaged, attribute, blocks, changed, entry, modified, open_watched, paths, volume,
};
use crate::put;

const BLOCK: usize = 1536;
const OVERFLOW: usize = 2048;
const CATALOG: usize = OVERFLOW + BLOCK;
/// The record of the file `Big`, after its key.
const BIG: usize = CATALOG + 512 + 14 + 12 + 70 + 10;

fn words(values: &[u16]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_be_bytes()).collect()
}

fn node(kind: u8, next: u8, records: &[Vec<u8>]) -> Vec<u8> {
    let mut node = vec![0; 512];
    put(&mut node, 0, [0, 0, 0, next, 0, 0, 0, 0, kind, 1, 0, records.len() as u8]);
    let mut at = 14;
    for (index, record) in records.iter().chain([&Vec::new()]).enumerate() {
        put(&mut node, at, record);
        put(&mut node, 510 - 2 * index, (at as u16).to_be_bytes());
        at += record.len();
    }
    node
}

/// A header node whose root is the first leaf, and the leaves.
fn tree(leaves: &[&[Vec<u8>]]) -> Vec<u8> {
    let mut bytes = node(1, 0, &[words(&[1, 0, 1, 0, 0, 0, 1, 0, 1, 512])]);
    for (leaf, number) in leaves.iter().zip(1..) {
        bytes.extend(node(0xFF, if number < leaves.len() { number as u8 + 1 } else { 0 }, leaf));
    }
    bytes
}

fn keyed(parent: u8, name: &[u8], value: Vec<u8>) -> Vec<u8> {
    let mut key = [&[6 + name.len() as u8, 0, 0, 0, 0, parent, name.len() as u8], name].concat();
    key.resize(key.len().next_multiple_of(2), 0);
    [key, value].concat()
}

fn folder(id: u8) -> Vec<u8> {
    changed(changed(vec![0; 70], 0, [1]), 9, [id])
}

fn file(id: u8, size: u32, extents: &[u16]) -> Vec<u8> {
    let mut record = changed(changed(vec![0; 102], 0, [2]), 23, [id]);
    put(&mut record, 26, size.to_be_bytes());
    put(&mut record, 74, words(extents));
    record
}

/// Each block of content is filled with its own number.
pub(crate) fn disk() -> Vec<u8> {
    let mut disk = [vec![0; OVERFLOW], blocks(BLOCK, &[0, 0, 2, 3, 4, 5, 6], 7 * BLOCK)].concat();
    put(&mut disk, 1024, b"BD");
    put(&mut disk, 1024 + 18, words(&[7, 0, BLOCK as u16, 0, 0, 4]));
    put(&mut disk, 1024 + 36, b"\x04Disk");
    put(&mut disk, 1024 + 130, words(&[0, BLOCK as u16, 0, 1]));
    put(&mut disk, 1024 + 146, words(&[0, BLOCK as u16, 1, 1]));
    let more = [vec![7, 0, 0, 0, 0, 16, 0, 3], words(&[3, 1, 0, 0, 0, 0])].concat();
    put(&mut disk, OVERFLOW, tree(&[&[more]]));

    let mut big = file(16, 3 * BLOCK as u32 + 5, &[5, 1, 2, 1, 4, 1]);
    put(&mut big, 4, b"APPLtest\x40\0");
    put(&mut big, 36, 3u32.to_be_bytes());
    put(&mut big, 48, (2_082_844_800u32 + 1000).to_be_bytes());
    put(&mut big, 86, words(&[6, 1]));
    let first =
        [keyed(1, b"Disk", folder(2)), keyed(2, b"Big", big), keyed(2, b"Caf\x8E 1/2", folder(17))];
    let second = [
        keyed(17, b"", changed(vec![0; 46], 0, [3])),
        keyed(17, b"..", file(18, 0, &[])),
        keyed(17, b"a\0", file(19, 1, &[2, 1])),
    ];
    put(&mut disk, CATALOG, tree(&[&first, &second]));
    disk
}

pub(crate) fn seeds() -> Vec<Vec<u8>> {
    vec![disk(), changed(disk(), BIG + 26, [0, 0, 0, 9])]
}

#[test]
fn both_forks_finder_info_and_overflow_extents() {
    let volume = volume(disk());
    assert_eq!((volume.info().name.as_str(), volume.info().file_system), ("Disk", FileSystem::Hfs));
    assert!(volume.read("BIG").unwrap() == blocks(BLOCK, &[5, 2, 4, 3], 3 * BLOCK + 5));
    assert_eq!(attribute(&volume, "Big", Attribute::RESOURCE_FORK), [6; 3]);
    assert_eq!(attribute(&volume, "Big", Attribute::FINDER_INFO)[..10], *b"APPLtest\x40\0");
    assert!(entry(&volume, "Big").is_hidden);
    assert_eq!(modified(&volume, "Big"), 1000);
}

#[test]
fn names_that_no_path_can_hold_are_escaped_and_reported_once() {
    let (image, warnings) = open_watched(disk());
    let volume = image.volume().unwrap();
    assert_eq!(paths(&volume), ["Big", "Café 1:2", "Café 1:2/%2E%2E", "Café 1:2/a\u{2400}"]);
    assert_eq!(volume.read("cafe\u{301} 1:2/a\u{2400}").unwrap(), [2]);
    let warnings = warnings.lock().unwrap();
    assert!(warnings.len() == 2 && warnings[1].contains(r#""a\0""#), "{warnings:?}");
}

#[test]
fn loops_far_extents_and_lying_sizes_are_named() {
    assert_damaged(
        changed(disk(), CATALOG + 1024 + 3, [2]),
        "catalog, node 2: the leaves form a loop",
    );
    assert_damaged(
        changed(disk(), BIG + 102 + 16 + 9, [2]),
        "/Café 1:2: the folder contains itself",
    );
    assert_damaged(
        changed(disk(), BIG + 74, [9, 9]),
        "Big: its extent at block 2313 lies past the end",
    );
    assert_damaged(changed(disk(), BIG + 26, [0xFF; 4]), "Big: its 4294967295 bytes are more than");
    assert_damaged(
        changed(disk(), BIG + 28, [0x20, 0]),
        "Big: its extents hold 6144 of its 8192 bytes",
    );
    assert_damaged(
        changed(disk(), OVERFLOW + 512 + 21, [2]),
        "the extents from block 3 are missing",
    );
}
