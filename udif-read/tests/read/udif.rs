//! UDIF's oddities and faults.

use std::io::{Read, Seek, SeekFrom};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use udif_core::support::Joined;
use udif_read::ErrorKind::{Damaged, InvalidInput, Limit, Unsupported};
use udif_read::{Disk, Format, Monitor, Span};

use crate::udif_fixture::{COMMENT, FREE, Fixture, RAW, ZLIB, sectors};
use crate::{Counted, assert_error, contents, open, put};

/// Where the entries of the usual fixture's last table start.
const RAW_ENTRY: usize = 204;
const ZERO_ENTRY: usize = 244;
const ZLIB_ENTRY: usize = 284;

#[test]
fn every_oddity_decodes_and_verifies_with_and_without_foreign_bytes_in_front() {
    let usual = Fixture::usual;
    let comments =
        vec![(COMMENT, vec![]), (ZLIB, sectors(1, 0)), (COMMENT, vec![]), (FREE, vec![])];
    let cases = [
        ("usual", usual()),
        ("classic fork", Fixture { classic_fork: true, ..usual() }),
        ("trailer first", Fixture { trailer_first: true, classic_fork: true, ..usual() }),
        ("offsets", Fixture { fork_offset: 100, table_offset: 77, ..usual() }),
        ("out of order", Fixture { stored_backwards: true, ..usual() }),
        ("stored larger", Fixture { zlib_level: 0, ..usual() }),
        ("junk", Fixture { junk_after_xml: true, ..usual() }),
        ("no count", Fixture { no_sector_count: true, ..usual() }),
        ("signed", Fixture { signed: true, ..usual() }),
        ("comments", Fixture { tables: vec![comments.clone(), comments], ..usual() }),
        ("long raw", Fixture { tables: vec![vec![(RAW, sectors(5000, 0))]; 2], ..usual() }),
    ];
    for (name, fixture) in cases {
        for prefix in [0, 1234].into_iter().filter(|&len| len == 0 || !fixture.trailer_first) {
            let image = open([vec![9; prefix], fixture.bytes()].concat()).unwrap();
            let report = image.verify().unwrap();
            // The fixture's signature is empty, so it is the one problem where there is one.
            let expected = usize::from(fixture.signed && cfg!(feature = "check"));
            assert_eq!((report.problems.len(), report.checksums_checked), (expected, 4), "{name}");
            assert!(contents(&image) == fixture.disk(), "{name}");
            assert_eq!(image.info().has_signature, fixture.signed, "{name}");
        }
    }
}

#[test]
fn a_ticket_alone_is_no_signature() {
    let mut bytes = Fixture { signed: true, ..Fixture::usual() }.bytes();
    let slot = bytes.len() - 512 - 16;
    put(&mut bytes, slot, 0x10002u32.to_be_bytes());
    let info = open(bytes).unwrap().info();
    assert_eq!((info.has_signature, info.has_ticket), (false, true));
}

#[test]
fn offsets_past_4_gib() {
    const FAR: u64 = 5 << 30;
    let fixture = Fixture { tables: vec![vec![(ZLIB, sectors(4, 0))]], ..Fixture::usual() };
    let (fork, mut tables, _) = fixture.parts();
    put(&mut tables[0], 8, (FAR / 512).to_be_bytes());
    put(&mut tables[0], 204 + 24, FAR.to_be_bytes());
    let xml = fixture.xml(&tables);
    let fork_len = FAR + fork.len() as u64;
    let mut trailer = vec![0; 512];
    put(&mut trailer, 0, b"koly\0\0\0\x04\0\0\x02\0");
    put(&mut trailer, 32, fork_len.to_be_bytes());
    put(&mut trailer, 216, [fork_len, xml.len() as u64].map(u64::to_be_bytes).concat());
    let mut file = Joined::default();
    file.pad_to(FAR);
    file.push([fork, xml.into_bytes(), trailer].concat());

    let mut reader = open(file).unwrap().reader();
    assert_eq!(reader.seek(SeekFrom::End(-2048)).unwrap(), FAR);
    let mut tail = Vec::new();
    reader.read_to_end(&mut tail).unwrap();
    assert_eq!(tail, fixture.disk());
}

#[test]
fn only_what_is_asked_for_is_decoded_and_only_once() {
    let fixture = Fixture::usual();
    let read = Arc::new(AtomicU64::new(0));
    let image = open(Counted(fixture.bytes(), Arc::clone(&read))).unwrap();
    read.store(0, Relaxed);
    for offset in [0, 700, 1500] {
        image.read_at(offset, &mut [0; 8]).unwrap();
    }
    assert_eq!(read.load(Relaxed), image.tables()[0].chunks[0].stored_size);
    assert_eq!(image.span_at(1536).unwrap(), Span::Empty(1024));

    contents(&image);
    assert!(image.verify().unwrap().is_sound());
    assert_eq!(read.load(Relaxed), fixture.parts().0.len() as u64);
}

#[test]
fn bad_tables_are_named() {
    let tampered = |tamper| open(Fixture { tamper: Some(tamper), ..Fixture::usual() }.bytes());
    assert_error(tampered(|t| put(t, 8, 1u64.to_be_bytes())), Damaged, "overlaps partition 0");
    assert_error(tampered(|t| t[ZLIB_ENTRY + 24] = 1), Damaged, "partition 1, chunk 2: its");
    assert_error(tampered(|t| t[ZERO_ENTRY + 16] = 0xFF), Damaged, "fit on no disk");
    assert_error(tampered(|t| t[ZERO_ENTRY + 20] = 1), Damaged, "past the end of its table");
    assert_error(tampered(|t| t[RAW_ENTRY + 39] = 1), Damaged, "1025 raw bytes, not 1024");
    assert_error(tampered(|t| t[ZLIB_ENTRY + 3] = 0x55), Unsupported, "chunk type 0x80000055");
    assert_error(tampered(|t| t[200] = 0xFF), Damaged, "too short for");
    assert_error(tampered(|t| t[0] = b'x'), Damaged, "mish");
    let huge: fn(&mut Vec<u8>) = |t| {
        t[16 + 3] = 1;
        t[ZLIB_ENTRY + 16 + 4] = 1;
    };
    assert_error(tampered(huge), Limit, "chunk-size");
}

#[test]
fn a_chunk_of_the_wrong_length_is_a_problem() {
    let fixture = Fixture { tamper: Some(|t| t[ZLIB_ENTRY + 23] = 8), ..Fixture::usual() };
    let report = open(fixture.bytes()).unwrap().verify().unwrap();
    assert!(report.problems[0].to_string().contains("decodes to more than 4096"), "{report:?}");
}

#[test]
fn every_problem_is_reported_with_its_place() {
    let mut bytes = Fixture::usual().bytes();
    let tables = open(bytes.clone()).unwrap().tables();
    let [zlib, raw] = [0, 1].map(|table| tables[table].chunks[0].offset);
    bytes[zlib as usize + 30] ^= 1;
    bytes[raw as usize + 30] ^= 1;
    let image = open(bytes).unwrap();
    let problems = image.verify().unwrap().problems;
    let places: Vec<_> = problems.iter().map(|p| (p.partition, p.chunk, p.offset)).collect();
    assert_eq!(
        places,
        [(Some(0), Some(0), Some(zlib)), (Some(1), None, Some(raw)), (None, None, Some(0))]
    );
    assert_error(image.check(2560..2561, &Monitor::new()), Damaged, "test.dmg: partition 1");
}

#[test]
fn no_flipped_bit_changes_the_disk_unnoticed() {
    let fixture = Fixture::usual();
    let (bytes, disk) = (fixture.bytes(), fixture.disk());
    for offset in 0..bytes.len() {
        let mut flipped = bytes.clone();
        flipped[offset] ^= 1 << (offset % 8);
        if let Ok(image) = open(flipped)
            && image.verify().is_ok_and(|report| report.is_sound())
        {
            assert!(image.size() == disk.size() && contents(&image) == disk, "byte {offset}");
        }
    }
}

#[test]
fn what_is_no_disk_is_named() {
    assert_error(open(Vec::new()), InvalidInput, "empty");
    assert_error(open(b"\n<!DOCTYPE html><title>404</title>".to_vec()), Unsupported, "HTML");
    assert_error(open(b"AEA1\x01\0\0\0".to_vec()), Unsupported, "AEA");
    assert_error(open(b"\x30\x82\x01\0\x16\x04IM4P".to_vec()), Unsupported, "IM4P");
    let mut stub = vec![0; 512];
    put(&mut stub, 0, b"koly\0\0\0\x04\0\0\x02\0");
    assert_error(open(stub).and_then(|image| image.verify()), Unsupported, "stub");
}

#[test]
fn a_bare_disk_opens_and_has_no_checksum() {
    let image = open(sectors(5, 0)).unwrap();
    let report = image.verify().unwrap();
    assert_eq!(
        (image.format(), report.is_sound(), report.checksums_checked),
        (Format::Udrw, true, 0)
    );
}

#[test]
fn only_a_container_a_map_or_a_file_system_makes_an_input_recognised() {
    let text = b"Not Found".to_vec();
    let error = open(text.clone()).unwrap().require_recognised();
    let error = assert_error(error, Unsupported, "test.dmg: this is not a disk image");
    assert_eq!(error.remedy(), Some(&udif_read::Remedy::AssumeRaw));
    assert!(!open(vec![0; 100_000]).unwrap().is_recognised().unwrap());

    let mut volume = vec![0; 4096];
    put(&mut volume, 1024, b"H+\0\x04");
    let assumed = udif_read::OpenOptions::new().assume_raw(true).open_disk(text, "text");
    for image in [open(volume), open(Fixture::usual().bytes()), assumed] {
        image.unwrap().require_recognised().unwrap();
    }
}
