//! Salvaging the disk of each kind of damaged container.

use std::ops::Range;

use udif_read::ErrorKind::Damaged;
use udif_read::{Disk, Image, OpenOptions, Result};

use crate::containers::{asif, disk_copy, mac_binary, ndif, sparse_image};
use crate::udif_fixture::{Fixture, RAW, ZLIB, sectors};
use crate::wrappers::gzip;
use crate::{assert_error, contents, open, put};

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
    let no_tables = sample[..tables - 100].to_vec();
    vec![cut(&sample, 100), no_tables, cut(&fixture, 600), fixture, chunks_alone(USED_ONLY)]
}

/// The start of an HFS+ volume of 8,192 blocks of one sector, with one short and two long gaps.
fn volume_with_gaps() -> Vec<u8> {
    let mut volume = vec![0; 4204 * 512];
    put(&mut volume, 1024, *b"H+\0\x04");
    for (offset, value) in [(40, 512u32), (44, 8192), (48, 8173), (128, 3), (132, 2)] {
        put(&mut volume, 1024 + offset, value.to_be_bytes());
    }
    for block in [0..5, 2100..2106, 2108..2112, 4200..4204].into_iter().flatten() {
        volume[3 * 512 + block / 8] |= 0x80 >> (block % 8);
        if block >= 5 {
            volume[block * 512..][..512].copy_from_slice(&sectors(1, block));
        }
    }
    volume
}

/// Chunks of that volume as `hdiutil convert` stores them: each one's type and sectors.
const USED_ONLY: &[(u32, Range<usize>)] =
    &[(ZLIB, 0..5), (ZLIB, 2100..2108), (ZLIB, 2108..2112), (ZLIB, 4200..4204)];

/// An image of that volume that is cut where its tables would start.
fn chunks_alone(chunks: &[(u32, Range<usize>)]) -> Vec<u8> {
    let volume = volume_with_gaps();
    let chunks =
        chunks.iter().map(|(kind, at)| (*kind, volume[at.start * 512..at.end * 512].into()));
    Fixture { tables: vec![chunks.collect()], ..Fixture::usual() }.parts().0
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

#[test]
fn chunks_without_tables_go_where_the_volume_has_blocks_in_use() {
    let raw_across_a_gap = [(ZLIB, 0..5), (ZLIB, 2100..2108), (RAW, 2108..2112), (RAW, 4200..4204)];
    let with_free_blocks = [(ZLIB, 0..5), (ZLIB, 5..10), (RAW, 10..4204)];
    for chunks in [USED_ONLY, &raw_across_a_gap, &with_free_blocks] {
        let salvaged = open_damaged(chunks_alone(chunks)).unwrap().salvage().unwrap();
        assert!(contents(&salvaged.content).starts_with(&volume_with_gaps()), "{chunks:?}");
    }
    // The second chunk is too long for its run, so the guess ends before it.
    let misfit = chunks_alone(&[(ZLIB, 0..5), (ZLIB, 2100..2116)]);
    let damage = open_damaged(misfit).unwrap().salvage().unwrap().damage;
    let lost = damage.iter().find(|damage| damage.is_lost).unwrap();
    assert_eq!(lost.sectors, Some(5..8192));
}

#[test]
fn a_form_that_is_not_supported_is_no_damage() {
    use udif_read::{DamagedFiles, Tree};

    let mut hfs = crate::hfs_fixture::Hfs::new();
    hfs.compressed("elsewhere", 16, (5, 9), b"", b"");
    let image = open_damaged(hfs.finish()).unwrap();
    let salvaged =
        image.salvage_volume(&image.volume().unwrap(), &[], DamagedFiles::Rename).unwrap();
    assert!(matches!(&salvaged.damage[..], [only] if only.is_unsupported), "{:?}", salvaged.damage);
    assert_eq!(salvaged.content.list(&salvaged.content.root().unwrap()).unwrap(), []);
}
