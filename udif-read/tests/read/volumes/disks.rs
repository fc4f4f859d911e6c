//! Disks with several volumes: which is the default, and what damage to one leaves of the others.

use udif_read::{Disk, Error, ErrorKind, FileSystem, Image, OpenOptions, Result};

use super::helpers::{changed, open_watched};
use super::{classic, fat, iso};
use crate::hfs_fixture::Hfs;
use crate::{assert_error, put};

/// A boot record whose entries are a type, a first sector and a length.
fn boot_record(entries: &[(u8, usize, usize)]) -> Vec<u8> {
    let mut record = changed(vec![0; 512], 510, [0x55, 0xAA]);
    for (index, &(kind, first, len)) in entries.iter().enumerate() {
        record[446 + 16 * index + 4] = kind;
        put(
            &mut record,
            446 + 16 * index + 8,
            [first, len].map(|n| (n as u32).to_le_bytes()).concat(),
        );
    }
    record
}

fn two_partitions([(kind, first), (next_kind, next)]: [(u8, Vec<u8>); 2]) -> Vec<u8> {
    let (len, next_len) = (first.len() / 512, next.len() / 512);
    [boot_record(&[(kind, 1, len), (next_kind, 1 + len, next_len)]), first, next].concat()
}

/// An extended partition with two logical ones. The second's record has `last_link` too.
fn logical(last_link: (u8, usize, usize)) -> Vec<u8> {
    let (first, second) = (fat::disk(), classic::disk());
    let (len, next_len) = (first.len() / 512, second.len() / 512);
    [
        boot_record(&[(0x0F, 1, 2 + len + next_len)]),
        boot_record(&[(0x01, 1, len), (0x05, 1 + len, 1 + next_len)]),
        first,
        boot_record(&[(0xAF, 1, next_len), last_link]),
        second,
    ]
    .concat()
}

pub(crate) fn seeds() -> Vec<Vec<u8>> {
    vec![logical((0, 0, 0)), two_partitions([(0xEF, fat::disk()), (0x01, fat::disk())])]
}

fn file_systems(image: &Image) -> Vec<FileSystem> {
    image.volumes().unwrap().iter().map(|volume| volume.info().file_system).collect()
}

#[test]
fn logical_partitions_are_followed_up_to_a_break() {
    for (last_link, fault) in [((0, 0, 0), ""), ((5, 0, 1), "loop"), ((5, 999, 1), "is missing")] {
        let image = open_watched(logical(last_link)).0;
        assert_eq!(file_systems(&image), [FileSystem::Hfs, FileSystem::Fat]);
        let map = image.partition_map().unwrap();
        let kinds: Vec<&str> = map.pieces.iter().map(|piece| piece.kind.as_str()).collect();
        assert_eq!(kinds, ["MBR", "EBR", "DOS_FAT_12", "EBR", "Apple_HFS"]);
        assert_eq!(map.fault.is_some_and(|found| found.contains(fault)), !fault.is_empty());
    }
}

#[test]
fn hfs_plus_stays_the_first_volume_and_efi_is_the_last() {
    let mac = open_watched(two_partitions([(0x01, fat::disk()), (0xAF, Hfs::new().finish())])).0;
    for volume in [mac.volume(), mac.find_volume("1")] {
        assert_eq!(volume.unwrap().info().file_system, FileSystem::HfsPlus);
    }
    let efi = open_watched(two_partitions([(0xEF, fat::disk()), (0x01, fat::disk())])).0;
    assert_eq!(efi.volume().unwrap().info().partition, 2);
    let equals = open_watched(two_partitions([(0x01, fat::disk()), (0x01, fat::disk())])).0;
    assert_error(equals.volume(), ErrorKind::InvalidInput, "2 volumes to choose from");
}

#[test]
fn a_hybrid_disc_shows_both_sides_and_defaults_to_hfs() {
    let hybrid = changed(iso::plain(), 0, classic::disk());
    let image = open_watched(hybrid.clone()).0;
    assert_eq!(file_systems(&image), [FileSystem::Hfs, FileSystem::Iso9660]);
    assert_eq!(image.volume().unwrap().info().name, "Disk");
    assert!(image.find_volume("DISC").unwrap().info().spans_disc);

    let without_catalog = open_watched(changed(hybrid, 3584, [0; 512])).0;
    let error = assert_error(without_catalog.volume(), ErrorKind::Damaged, "catalog");
    assert!(error.hint().unwrap().contains("2 (DISC, ISO 9660)"));
    assert_eq!(without_catalog.find_volume("2").unwrap().read("APP").unwrap(), [21]);
}

/// A disk with one sector that cannot be decoded.
struct BadSector(Vec<u8>, u64);

impl Disk for BadSector {
    fn size(&self) -> u64 {
        self.0.size()
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        if offset / 512 == self.1 {
            return Err(Error::damaged("bad chunk"));
        }
        self.0.read_at(offset, buffer)
    }
}

#[test]
fn a_damaged_volume_is_listed_and_hides_no_other() {
    let disk = two_partitions([(0x01, fat::disk()), (0x01, fat::disk())]);
    let bad_header = open_watched(changed(disk.clone(), 10 * 512 + 22, [99])).0;
    let raw = OpenOptions::new().assume_raw(true);
    let bad_chunk = raw.open_disk(BadSector(disk.clone(), 10), "test.img").unwrap();
    for (image, cause) in [(bad_header, "partition 2: boot sector"), (bad_chunk, "2: bad chunk")] {
        let fault = image.volumes().unwrap()[1].fault().unwrap();
        assert!(fault.to_string().contains(cause), "{fault}");
        assert_error(image.volume(), ErrorKind::InvalidInput, "2 volumes to choose from");
        assert_eq!(image.find_volume("MY DISK").unwrap().read("FOLDER/lower.C").unwrap(), [5]);
    }
    let past_the_end = open_watched(changed(disk, 446 + 16 + 12, [99])).0;
    assert!(past_the_end.partition_map().unwrap().fault.is_some());
    assert_eq!(file_systems(&past_the_end), [FileSystem::Fat; 2]);
}
