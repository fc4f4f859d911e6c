//! MFS, with a directory in sectors 3 and 4, and four blocks of 512 bytes after it.

use udif_read::Attribute;

use super::helpers::{assert_damaged, attribute, blocks, changed, paths, volume};
use crate::put;

const MAP: usize = 1024 + 64;
const FIRST_FILE: usize = 3 * 512;

fn file(name: &[u8], data: [u8; 6], resource: [u8; 6]) -> Vec<u8> {
    let mut entry = changed(vec![0; 50], 0, b"\x80\0TEXTttxt");
    put(&mut entry, 22, data);
    put(&mut entry, 32, resource);
    [&entry, &[name.len() as u8][..], name].concat()
}

fn disk() -> Vec<u8> {
    let mut disk = [vec![0; 5 * 512], blocks(512, &[2, 3, 4, 5], 2048)].concat();
    put(&mut disk, 1024, [0xD2, 0xD7]);
    put(&mut disk, 1024 + 12, [0, 3, 0, 3, 0, 2, 0, 4, 0, 0, 2, 0, 0, 0, 0, 0, 0, 5]);
    put(&mut disk, 1024 + 36, b"\x03Old");
    // The chain 5, 2, 3; and 4 alone.
    put(&mut disk, MAP, [0x00, 0x30, 0x01, 0x00, 0x10, 0x02]);
    put(&mut disk, FIRST_FILE, file(b"Text", [0, 5, 0, 0, 4, 1], [0; 6]));
    put(&mut disk, FIRST_FILE + 56, file(b"A/B", [0; 6], [0, 4, 0, 0, 0, 2]));
    put(&mut disk, FIRST_FILE + 512, file(b"Next \xA5", [0; 6], [0; 6]));
    disk
}

pub(crate) fn seeds() -> Vec<Vec<u8>> {
    vec![disk(), changed(disk(), FIRST_FILE + 26, [0, 9])]
}

#[test]
fn chains_forks_and_every_directory_sector() {
    let volume = volume(disk());
    assert_eq!(volume.info().name, "Old");
    assert_eq!(paths(&volume), ["A:B", "Next •", "Text"]);
    assert!(volume.read("text").unwrap() == blocks(512, &[5, 2, 3], 1025));
    assert_eq!(attribute(&volume, "A:B", Attribute::RESOURCE_FORK), [4, 4]);
    assert!(attribute(&volume, "A:B", Attribute::FINDER_INFO).starts_with(b"TEXTttxt"));
}

#[test]
fn loops_far_extents_and_lying_sizes_are_named() {
    assert_damaged(changed(disk(), MAP + 1, [0x50]), "Text: its chain has a loop at block 5");
    assert_damaged(changed(disk(), MAP + 1, [0x90]), "Text: its chain leads to block 9");
    assert_damaged(
        changed(disk(), FIRST_FILE + 26, [8]),
        "Text: its extents hold 1536 of its 2049",
    );
    assert_damaged(changed(disk(), 1024 + 14, [1, 0]), "file directory, sector 256");
}
