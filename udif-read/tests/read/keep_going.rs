//! Salvaging the disk of each kind of damaged container.

use std::ops::Range;

use udif_read::ErrorKind::Damaged;
use udif_read::{Disk, Image, OpenOptions, Result};

use crate::containers::{asif, disk_copy, mac_binary, ndif, sparse_image};
use crate::udif_fixture::Fixture;
use crate::wrappers::gzip;
use crate::{assert_error, contents, open};

fn open_damaged(file: Vec<u8>) -> Result<Image> {
    OpenOptions::new().allow_damage(true).open_disk(file, "x")
}

/// Salvages `damaged`, which must differ from `whole` only by zeros in the sectors that are said
/// to be lost. Returns those sectors.
#[track_caller]
fn lost_sectors(whole: &[u8], damaged: Vec<u8>) -> Vec<Range<u64>> {
    let strict =
        open(damaged.clone()).and_then(|image| image.check(0..image.size(), &<_>::default()));
    assert_error(strict, Damaged, "");
    let salvaged = open_damaged(damaged).unwrap().salvage().unwrap();
    assert!(!salvaged.damage.is_empty());
    let lost = salvaged.damage.iter().filter(|damage| damage.is_lost);
    let lost: Vec<_> = lost.filter_map(|damage| damage.sectors.clone()).collect();
    let mut expected = contents(&open(whole.to_vec()).unwrap());
    for sectors in &lost {
        expected[sectors.start as usize * 512..sectors.end as usize * 512].fill(0);
    }
    assert!(contents(&salvaged.content) == expected, "{:#?}", salvaged.damage);
    lost
}

fn cut(file: &[u8], len: usize) -> Vec<u8> {
    file[..file.len() - len].to_vec()
}

pub(crate) fn seeds() -> Vec<Vec<u8>> {
    let sample = std::fs::read(concat!(env!("CARGO_MANIFEST_DIR"), "/../testdata/sample.dmg"));
    let (sample, fixture) = (sample.unwrap(), Fixture::usual().bytes());
    let tables = sample.windows(5).position(|bytes| bytes == b"<?xml").unwrap();
    vec![cut(&sample, 100), sample[..tables - 100].to_vec(), cut(&fixture, 600), fixture]
}

#[test]
fn a_sound_image_has_no_damage() {
    let fixture = Fixture::usual();
    let salvaged = open_damaged(fixture.bytes()).unwrap().salvage().unwrap();
    assert!(salvaged.damage.is_empty() && contents(&salvaged.content) == fixture.disk());
}

#[test]
fn a_bad_chunk_or_table_entry_loses_only_its_own_sectors() {
    let whole = Fixture::usual().bytes();
    let mut bad_chunk = whole.clone();
    bad_chunk[30] ^= 1;
    assert_eq!(lost_sectors(&whole, bad_chunk).pop(), Some(0..3));

    let outside = Fixture { tamper: Some(|table| table[284 + 24] = 1), ..Fixture::usual() };
    assert_eq!(lost_sectors(&whole, outside.bytes()).pop(), Some(11..20));
    let image = open_damaged(outside.bytes()).unwrap();
    assert_error(image.read_at(12 * 512, &mut [0]), Damaged, "sector 12 of the disk is lost");
}

#[test]
fn a_wrong_checksum_casts_doubt_on_the_chunks_that_have_none_of_their_own() {
    let mut file = Fixture::usual().bytes();
    let raw = open(file.clone()).unwrap().tables()[1].chunks[0].offset;
    file[raw as usize] ^= 1;
    let damage = open_damaged(file).unwrap().salvage().unwrap().damage;
    assert_eq!((damage[0].sectors.clone(), damage[0].is_lost), (Some(5..7), false));
}

#[test]
fn block_tables_are_used_as_far_as_they_survive() {
    let whole = Fixture::usual().bytes();
    assert_eq!(lost_sectors(&whole, cut(&whole, 1)), []);
    let mut bad_trailer = whole.clone();
    bad_trailer[whole.len() - 512] = b'x';
    assert_eq!(lost_sectors(&whole, bad_trailer), []);
    // The cut takes the last table's terminator, and part of its zlib entry.
    let last_data = whole.windows(7).rposition(|bytes| bytes == b"</data>").unwrap();
    assert_eq!(lost_sectors(&whole, whole[..last_data - 70].to_vec()).pop(), Some(11..20));
}

#[test]
fn every_container_gives_what_comes_before_its_missing_end() {
    let (sparse, asif, floppy) = (sparse_image(), asif(), disk_copy(0));
    assert_eq!(lost_sectors(&sparse, cut(&sparse, 100)).pop(), Some(0..1));
    assert_eq!(lost_sectors(&sparse, cut(&sparse, 4096 + 1000)), [1..2, 0..1, 1009..1100]);
    assert_eq!(lost_sectors(&asif, cut(&asif, 1)), [0..64, 128..192]);
    assert_eq!(lost_sectors(&floppy, cut(&floppy, 600)).pop(), Some(798..800));
    let packed = gzip(&floppy);
    assert_eq!(lost_sectors(&floppy, cut(&packed, 500)).pop().map(|lost| lost.end), Some(800));

    let [_, data, fork] = ndif();
    let (whole, short) = (mac_binary(&data, &fork), mac_binary(&cut(&data, 1), &fork));
    assert_eq!(lost_sectors(&whole, short).pop(), Some(4..5));
}

#[test]
fn chunks_without_tables_are_placed_by_guessing_and_never_called_sound() {
    let [_, no_tables, ..] = &seeds()[..] else { unreachable!() };
    let whole =
        Image::open(concat!(env!("CARGO_MANIFEST_DIR"), "/../testdata/sample.dmg")).unwrap();
    let salvaged = open_damaged(no_tables.clone()).unwrap().salvage().unwrap();
    let guess = salvaged.damage.iter().find(|damage| damage.message.contains("guessed"));
    assert_eq!(guess.unwrap().sectors, Some(0..whole.size() / 512));
    assert!(contents(&salvaged.content)[..64 << 10] == contents(&whole)[..64 << 10]);
}
