//! FAT12, FAT16 and FAT32, with clusters of one sector.

use super::helpers::{assert_damaged, blocks, changed, entry, modified, paths, volume};
use crate::put;

const END: u32 = 0x0FFF_FFFF;

/// A volume, of which only the front is stored: the rest is never read.
struct Fat {
    bits: usize,
    bytes: Vec<u8>,
    table_sectors: usize,
}

fn short(name: &[u8; 11], attributes: u8, cluster: u8, size: u32) -> Vec<u8> {
    let mut entry = changed(changed(vec![0; 32], 0, name), 11, [attributes]);
    // 2001-09-09 01:46:40.
    put(&mut entry, 22, [0xD4, 0x0D, 0x29, 0x2B, cluster, 0]);
    changed(entry, 28, size.to_le_bytes())
}

/// The entries that give `name` to the short entry whose name has this checksum.
fn long(name: &str, checksum: u8) -> Vec<u8> {
    let mut units: Vec<u16> = name.encode_utf16().chain([0]).collect();
    units.resize(units.len().next_multiple_of(13), 0xFFFF);
    let part = |(index, units): (usize, &[u16])| {
        let text: Vec<u8> = units.iter().flat_map(|unit| unit.to_le_bytes()).collect();
        let order = [index as u8 + 1];
        [&order, &text[..10], &[0x0F, 0, checksum], &text[10..22], &[0, 0], &text[22..]].concat()
    };
    let mut entries: Vec<u8> = units.chunks(13).enumerate().rev().flat_map(part).collect();
    entries[0] |= 0x40;
    entries
}

fn checksum(name: &[u8; 11]) -> u8 {
    name.iter().fold(0u8, |sum, &byte| sum.rotate_right(1).wrapping_add(byte))
}

impl Fat {
    /// Cluster 2 is FAT32's root, 3 is a folder, and 6, 4 and 5 are a file.
    fn new(bits: usize) -> Self {
        let (table_sectors, sector_count) = if bits == 16 { (17, 4200u16) } else { (1, 10) };
        let mut fat = Self { bits, bytes: vec![0; (8 + table_sectors) * 512], table_sectors };
        put(&mut fat.bytes, 0, b"\xEB\x3C\x90MSWIN4.1\0\x02\x01\x01\0\x01");
        put(&mut fat.bytes, 19, sector_count.to_le_bytes());
        put(&mut fat.bytes, 21, [0xF8]);
        if bits == 32 {
            put(&mut fat.bytes, 36, [1, 0, 0, 0, 0, 0, 0, 0, 2]);
        } else {
            put(&mut fat.bytes, 17, [16]);
            put(&mut fat.bytes, 22, [table_sectors as u8]);
        }
        for (cluster, next) in [(2, END), (3, END), (6, 4), (4, 5), (5, END)] {
            fat = fat.link(cluster, next);
            let at = fat.cluster(cluster);
            fat.bytes[at..][..512].fill(if cluster > 3 { cluster as u8 } else { 0 });
        }
        let root = [
            short(b"FOLDER     ", 0x10, 3, 0),
            short(b"MY DISK    ", 0x08, 0, 0),
            long("A long name, with é and 🍎.txt", checksum(b"ALONGN~1TXT")),
            short(b"ALONGN~1TXT", 0x02, 6, 1030),
            short(b"\xE5ELETED    ", 0, 0, 0),
            long("stale", 0),
            short(b"\x9ABER    TXT", 0, 0, 0),
        ];
        let folder = [
            short(b".          ", 0x10, 3, 0),
            short(b"..         ", 0x10, 0, 0),
            changed(short(b"LOWER   C  ", 0, 5, 1), 12, [0x08]),
        ];
        let (root_at, folder_at) = (fat.root(), fat.cluster(3));
        fat.with(root_at, root.concat()).with(folder_at, folder.concat())
    }

    fn root(&self) -> usize {
        (1 + self.table_sectors) * 512
    }

    fn cluster(&self, number: usize) -> usize {
        self.root() + (number - 2 + usize::from(self.bits != 32)) * 512
    }

    fn with(self, offset: usize, value: impl AsRef<[u8]>) -> Self {
        Self { bytes: changed(self.bytes, offset, value), ..self }
    }

    fn link(mut self, cluster: usize, next: u32) -> Self {
        for bit in 0..self.bits {
            let at = cluster * self.bits + bit;
            let byte = &mut self.bytes[512 + at / 8];
            *byte = *byte & !(1 << (at % 8)) | (((next >> bit) & 1) as u8) << (at % 8);
        }
        self
    }
}

pub(crate) fn disk() -> Vec<u8> {
    Fat::new(12).bytes
}

pub(crate) fn seeds() -> Vec<Vec<u8>> {
    [12, 16, 32].map(|bits| Fat::new(bits).bytes).into()
}

#[test]
fn every_width_gives_names_content_and_counts() {
    for (bits, free_clusters) in [(12, 2), (16, 4176), (32, 3)] {
        let volume = volume(Fat::new(bits).bytes);
        let long = "A long name, with é and 🍎.txt";
        assert_eq!(paths(&volume), [long, "FOLDER", "FOLDER/lower.C", "ÜBER.TXT"]);
        assert!(volume.read(&long.to_uppercase()).unwrap() == blocks(512, &[6, 4, 5], 1030));
        assert!(entry(&volume, long).is_hidden);
        assert_eq!(modified(&volume, long), 1_000_000_000);
        let info = volume.info();
        assert_eq!((info.name.as_str(), info.file_count, info.folder_count), ("MY DISK", 3, 1));
        assert_eq!(info.free, free_clusters * 512, "FAT{bits}");
    }
}

#[test]
fn loops_far_extents_and_lying_sizes_are_named() {
    for bits in [12, 16, 32] {
        let fat = || Fat::new(bits);
        let (root, folder) = (fat().root(), fat().cluster(3));
        assert_damaged(fat().link(4, 6).bytes, ".txt: its chain has a loop at block 6");
        assert_damaged(fat().link(3, 3).bytes, "/FOLDER: its chain has a loop at block 3");
        assert_damaged(fat().link(4, 0).bytes, ".txt: its chain leads to block 0");
        assert_damaged(fat().link(4, END).bytes, ".txt: its extents hold 1024 of its 1030 bytes");
        assert_damaged(fat().with(root + 5 * 32 + 31, [0x7F]).bytes, "more than the volume has");
        let own_child = fat().with(folder + 64, short(b"LOOP       ", 0x10, 3, 0));
        assert_damaged(own_child.bytes, "/FOLDER/LOOP: the folder contains itself");
        let sharing = fat().with(root + 6 * 32, short(b"OTHER      ", 0x10, 2, 0)).link(2, 3);
        assert_damaged(sharing.bytes, "with another folder");
    }
    assert_damaged(Fat::new(16).link(6, 4000).link(4000, 5).bytes, "block 4000 lies past the end");
    assert_damaged(Fat::new(12).with(22, [99]).bytes, "boot sector: its allocation table");
}
