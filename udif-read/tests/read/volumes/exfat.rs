//! exFAT, with its table in sector 1, and clusters of one sector that have the sector's number.

use super::helpers::{assert_damaged, blocks, changed, modified, paths, volume};
use crate::put;

const ROOT: usize = 3 * 512;
const FOLDER: usize = 4 * 512;

struct Item<'a> {
    name: &'a str,
    attributes: u8,
    is_contiguous: bool,
    cluster: u8,
    size: u64,
    written: u64,
}

const FILE: Item<'_> =
    Item { name: "", attributes: 0, is_contiguous: true, cluster: 5, size: 600, written: 600 };
const SUBFOLDER: Item<'_> =
    Item { name: "Folder", attributes: 0x10, cluster: 4, size: 512, ..FILE };

impl Item<'_> {
    fn entries(&self) -> Vec<u8> {
        let name: Vec<u8> = self.name.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let mut set = vec![0; 64];
        put(&mut set, 0, [0x85, 1 + name.len().div_ceil(30) as u8, 0, 0, self.attributes]);
        // 2001-09-09 01:46:40 and 1.5 seconds, one hour west of Greenwich.
        put(&mut set, 12, [0xD4, 0x0D, 0x29, 0x2B, 0, 0, 0, 0, 0, 150, 0, 0xFC]);
        put(&mut set, 32, [0xC0, 1 + 2 * u8::from(self.is_contiguous), 0, name.len() as u8 / 2]);
        put(&mut set, 40, self.written.to_le_bytes());
        put(&mut set, 52, [self.cluster]);
        put(&mut set, 56, self.size.to_le_bytes());
        for part in name.chunks(30) {
            set.extend(changed(changed(vec![0; 32], 0, [0xC1]), 2, part));
        }
        let summed = set.iter().enumerate().filter(|(at, _)| !(2..4).contains(at));
        let sum = summed.fold(0u16, |sum, (_, &b)| sum.rotate_right(1).wrapping_add(b.into()));
        changed(set, 2, sum.to_le_bytes())
    }
}

/// A volume whose one subfolder holds `item`. Clusters 7 and 5 form a chain.
fn disk(item: Item<'_>) -> Vec<u8> {
    let mut disk = blocks(512, &[0, 0, 0, 0, 0, 5, 6, 7, 0], 9 * 512);
    put(&mut disk, 0, b"\xEB\x76\x90EXFAT   ");
    for (offset, value) in [(72, 9), (80, 1), (84, 1), (88, 2), (92, 7), (96, 3), (108, 9)] {
        disk[offset] = value;
    }
    for (cluster, next) in [(2, u32::MAX), (3, u32::MAX), (7, 5), (5, u32::MAX)] {
        put(&mut disk, 512 + 4 * cluster, next.to_le_bytes());
    }
    disk[1024] = 0x3F;
    put(&mut disk, ROOT, b"\x83\x02H\0i\0");
    put(&mut disk, ROOT + 32, changed(changed(vec![0; 32], 0, [0x81]), 20, [2, 0, 0, 0, 1]));
    put(&mut disk, ROOT + 64, SUBFOLDER.entries());
    changed(disk, FOLDER, item.entries())
}

pub(crate) fn seeds() -> Vec<Vec<u8>> {
    let chained =
        Item { name: "a name of more than fifteen", is_contiguous: false, cluster: 7, ..FILE };
    vec![disk(Item { name: "a", written: 9, ..FILE }), disk(chained)]
}

#[test]
fn chained_contiguous_and_partly_written_files() {
    let [partly_written, chained] = <[_; 2]>::try_from(seeds()).unwrap().map(volume);
    assert!(partly_written.read("folder/A").unwrap() == [vec![5; 9], vec![0; 591]].concat());
    assert_eq!(paths(&chained), ["Folder", "Folder/a name of more than fifteen"]);
    assert!(chained.read(&paths(&chained)[1]).unwrap() == blocks(512, &[7, 5], 600));
    let contiguous = volume(disk(Item { name: "a", ..FILE }));
    assert!(contiguous.read("Folder/a").unwrap() == blocks(512, &[5, 6], 600));
    assert_eq!(modified(&contiguous, "Folder"), 1_000_003_601);
    let info = contiguous.info();
    assert_eq!((info.name.as_str(), info.size, info.free), ("Hi", 9 * 512, 512));
}

#[test]
fn loops_far_extents_and_lying_sizes_are_named() {
    let file = || Item { name: "a", ..FILE };
    let looped = changed(disk(Item { is_contiguous: false, cluster: 7, ..file() }), 512 + 28, [7]);
    assert_damaged(looped, "Folder/a: its chain has a loop at block 7");
    assert_damaged(disk(Item { cluster: 5, size: 1 << 30, ..SUBFOLDER }), "too many for a folder");
    assert_damaged(disk(SUBFOLDER), "/Folder/Folder: the folder contains itself");
    assert_damaged(
        disk(Item { cluster: 8, ..file() }),
        "Folder/a: its 2 clusters from 8 lie outside",
    );
    assert_damaged(disk(Item { size: u64::MAX, ..file() }), "bytes are more than the volume has");
    assert_damaged(
        changed(disk(file()), FOLDER + 52, [6]),
        "offset 2048: the checksum of a is wrong",
    );
    assert_damaged(changed(disk(file()), FOLDER + 1, [1]), "offset 2048: it lacks its stream or");
    assert_damaged(changed(disk(file()), 109, [200]), "boot sector: its sectors or clusters");
}
