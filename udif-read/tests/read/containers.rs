//! The containers other than UDIF, and the wrappers that carry a resource fork.

use std::fs;

use udif_read::ErrorKind::{Damaged, Unsupported};
use udif_read::{Format, Image, OpenOptions};

use crate::udif_fixture::{Fixture, resource_fork, sectors};
use crate::{assert_error, contents, open, put};

pub(crate) fn words(numbers: &[u32]) -> Vec<u8> {
    numbers.iter().flat_map(|number| number.to_be_bytes()).collect()
}

/// One-sector bands: a full first node that holds bands 1009 down to 2, then a node for band 1.
pub(crate) fn sparse_image() -> Vec<u8> {
    let mut first = vec![0; 4096];
    put(
        &mut first,
        0,
        [&b"sprs"[..], &words(&[3, 1, 1, 1100, 0, 4096 + 1008 * 512, 0, 1100])].concat(),
    );
    put(&mut first, 64, words(&Vec::from_iter((2..=1009).rev())));
    let mut later = vec![0; 4096];
    put(&mut later, 0, b"sprs");
    put(&mut later, 56, words(&[1]));
    [first, (2..=1009).rev().flat_map(|band| sectors(1, band)).collect(), later, sectors(1, 1)]
        .concat()
}

#[test]
fn a_sparse_image_past_1008_bands() {
    let expected =
        [(1..=1009).flat_map(|band| sectors(1, band)).collect(), vec![0; 91 * 512]].concat();
    assert!(contents(&open(sparse_image()).unwrap()) == expected);

    const LATER: usize = 4096 + 1008 * 512;
    let changed = |offset, numbers: &[u32]| {
        let mut image = sparse_image();
        put(&mut image, offset, words(numbers));
        open(image)
    };
    assert_error(changed(LATER + 56, &[5]), Damaged, "band 5 is listed twice");
    assert_error(changed(LATER + 56, &[1101]), Damaged, "past the end");
    assert_error(changed(LATER + 12, &[0, LATER as u32]), Damaged, "loop");
    assert_error(open(sparse_image()[..LATER + 4200].to_vec()), Damaged, "cut short");
}

const CHUNK: usize = 32768;

pub(crate) fn asif() -> Vec<u8> {
    let mut file = vec![0; 3 * CHUNK];
    put(&mut file, 0, [&b"shdw"[..], &words(&[1, 512, 0, 0, 1024, 0, 2048])].concat());
    put(&mut file, 48, words(&[0, 192, 0, 192, CHUNK as u32, 512 << 16]));
    put(&mut file, 1024, words(&[0, 1, 0, 9]));
    put(&mut file, 2048, words(&[0, 2, 0, 1]));
    put(&mut file, CHUNK, words(&[1 << 30, 3, 2 << 30, 0, 3 << 30, 3]));
    put(&mut file, CHUNK + 8 * 2048, words(&[0, 2]));
    file[2 * CHUNK + 32] = 0b0000_0100;
    file.extend(sectors(64, 1));
    file
}

#[test]
fn asif_chunks_that_are_whole_partial_and_absent() {
    let mut partial = vec![0; CHUNK];
    put(&mut partial, 512, &sectors(64, 1)[512..1024]);
    assert!(contents(&open(asif()).unwrap()) == [sectors(64, 1), vec![0; CHUNK], partial].concat());
}

/// The disk, the data fork and the resource fork of an image with a chunk of each type.
pub(crate) fn ndif() -> [Vec<u8>; 3] {
    // A literal `k`, then 511 bytes from one back.
    let ken = [0b0000_1101, 0b0111_1111, 0b1111_0000, 0b0000_0100];
    let adc = [&b"\x81ab"[..], &b"\x6F\0\x01".repeat(10)].concat();
    let data = [&sectors(1, 0)[..], &adc, &ken].concat();
    let disk = [sectors(1, 0), vec![0; 1024], b"ab".repeat(256), vec![b'k'; 512]].concat();
    let step = |crc: u32, _| (crc >> 1) ^ if crc & 1 == 1 { 0x04C1_1DB7 } else { 0 };
    let crc = disk.iter().fold(u32::MAX, |crc, &byte| (0..8).fold(crc ^ u32::from(byte), step));
    let mut map = vec![0; 124];
    put(&mut map, 0, [0, 12]);
    put(&mut map, 68, words(&[5, 2, 0, crc]));
    map.extend(words(&[5, 0x002, 0, 512, 0x100, 0, 0, 0x383, 512, 32, 0x480, 544, 4, 0x5FF, 0, 0]));
    put(&mut map, 128 + 2 * 12 + 8, words(&[adc.len() as u32]));
    put(&mut map, 128 + 3 * 12 + 4, words(&[512 + adc.len() as u32]));
    [disk, data, resource_fork(b"bcem", 128, &[map])]
}

pub(crate) fn apple_file(magic: u32, parts: &[(u32, &[u8])]) -> Vec<u8> {
    let mut file = [words(&[magic, 0x20000, 0, 0, 0, 0]), vec![0, parts.len() as u8]].concat();
    let mut offset = 26 + 12 * parts.len() as u32;
    for (id, bytes) in parts {
        file.extend(words(&[*id, offset, bytes.len() as u32]));
        offset += bytes.len() as u32;
    }
    file.extend(parts.iter().flat_map(|(_, bytes)| *bytes));
    file
}

fn with_crc16(bytes: &[u8]) -> Vec<u8> {
    let step = |crc: u16, _| (crc << 1) ^ if crc >> 15 == 1 { 0x1021 } else { 0 };
    let crc = bytes.iter().fold(0, |crc, &byte| (0..8).fold(crc ^ u16::from(byte) << 8, step));
    [bytes, &crc.to_be_bytes()].concat()
}

pub(crate) fn mac_binary(data: &[u8], resources: &[u8]) -> Vec<u8> {
    let mut header = vec![0; 124];
    put(&mut header, 1, b"\x04Disk");
    put(&mut header, 83, words(&[data.len() as u32, resources.len() as u32]));
    let mut file = [&with_crc16(&header)[..], &[0, 0], data].concat();
    file.resize(file.len().next_multiple_of(128), 0);
    [&file, resources].concat()
}

fn binhex(data: &[u8], resources: &[u8]) -> Vec<u8> {
    const ALPHABET: &[u8] = b"!\"#$%&'()*+,-012345689@ABCDEFGHIJKLMNPQRSTUVXYZ[`abcdefhijklmpqr";
    let header =
        [&b"\x01D\0rohdddsk\0\0"[..], &words(&[data.len() as u32, resources.len() as u32])]
            .concat();
    let plain = [&header, data, resources].map(with_crc16).concat();
    let runs = plain.chunk_by(|a, b| a == b).flat_map(|run| run.chunks(255));
    let code = |run: &[u8]| {
        [
            if run[0] == 0x90 { &[0x90, 0] } else { &run[..1] },
            &[0x90, run.len() as u8][..2 * usize::from(run.len() > 1)],
        ]
        .concat()
    };
    let bits: Vec<u8> =
        runs.flat_map(code).flat_map(|byte| (0..8).rev().map(move |bit| byte >> bit & 1)).collect();
    let character = |six: &[u8]| {
        ALPHABET[(0..6).fold(0, |value, at| value << 1 | usize::from(six.get(at) == Some(&1)))]
    };
    let text: Vec<u8> = bits.chunks(6).map(character).collect();
    [
        &b"From: a list\r\n(This file must be converted with BinHex 4.0)\r\n:"[..],
        &Vec::from_iter(text.chunks(64)).join(&b"\r\n"[..]),
        b":",
    ]
    .concat()
}

pub(crate) fn seeds() -> Vec<Vec<u8>> {
    let [disk, data, fork] = ndif();
    let mut sparse = sparse_image()[..4096 + 1024].to_vec();
    sparse[72..4096].fill(0);
    put(&mut sparse, 20, [0; 8]);
    let floppy = [&[0; 64][..], &words(&[2560, 60, 0, 0, 0x100]), &disk, &[1; 60]].concat();
    let single = apple_file(0x51600, &[(9, &[0; 32]), (2, &fork), (1, &data)]);
    vec![sparse, asif(), floppy, single, mac_binary(&data, &fork), binhex(&data, &fork)]
}

#[test]
fn ndif_in_every_wrapper() {
    let [disk, data, fork] = ndif();
    let wrapped = [
        (mac_binary(&data, &fork), &["MacBinary"][..]),
        (binhex(&data, &fork), &["BinHex"]),
        (apple_file(0x51600, &[(2, &fork), (1, &data)]), &["AppleSingle"]),
        (binhex(&mac_binary(&data, &fork), &[]), &["BinHex", "MacBinary"]),
    ];
    for (file, wrappers) in wrapped {
        let image = open(file).unwrap();
        assert_eq!((image.format(), &image.info().wrappers[..]), (Format::NdifKenCode, wrappers));
        assert!(contents(&image) == disk);
        let report = image.verify().unwrap();
        assert_eq!((report.problems, report.checksums_checked), (vec![], 1));
    }
    let flipped = [&[data[0] ^ 1], &data[1..]].concat();
    assert!(!open(mac_binary(&flipped, &fork)).unwrap().verify().unwrap().is_sound());
    let nested = (0..5).fold(data, |file, _| mac_binary(&file, &[]));
    assert_error(open(nested), udif_read::ErrorKind::Limit, "container-depth");
}

#[test]
fn a_resource_fork_is_found_wherever_tools_leave_it() {
    let [disk, data, fork] = ndif();
    let double = apple_file(0x51607, &[(2, &fork)]);
    let places = [
        "in/._x.smi",
        "in/.AppleDouble/x.smi",
        "in/%x.smi",
        "in/x.smi.rsrc",
        "__MACOSX/in/._x.smi",
    ];
    for (place, bytes) in
        places.map(|place| (place, &double)).into_iter().chain([("in/x.smi.rsrc", &fork)])
    {
        let folder = tempfile::tempdir().unwrap();
        for (name, bytes) in [("in/x.smi", &data), (place, bytes)] {
            fs::create_dir_all(folder.path().join(name).parent().unwrap()).unwrap();
            fs::write(folder.path().join(name), bytes).unwrap();
        }
        let image = Image::open(folder.path().join("in/x.smi")).unwrap();
        assert!(contents(&image) == disk, "{place}");
        assert_eq!(image.files(), ["in/x.smi", place].map(|name| folder.path().join(name)));
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_resource_fork_is_found_in_the_hosts_attribute() {
    let [disk, data, fork] = ndif();
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    let (path, link) = (folder.path().join("x.img"), folder.path().join("link"));
    fs::write(&path, data).unwrap();
    xattr::set(&path, "user.com.apple.ResourceFork", &fork).unwrap();
    std::os::unix::fs::symlink(&path, &link).unwrap();
    for path in [path, link] {
        assert!(contents(&Image::open(path).unwrap()) == disk);
    }
}

/// A Disk Copy 4.2 image of a 400K floppy, with this stored checksum.
pub(crate) fn disk_copy(checksum: u32) -> Vec<u8> {
    [&[0; 64][..], &words(&[409_600, 0, checksum, 0, 0x100]), &sectors(800, 1)].concat()
}

#[test]
fn a_disk_copy_checksum_of_zero_is_no_checksum() {
    let image = open(disk_copy(0)).unwrap();
    let report = image.verify().unwrap();
    assert_eq!(
        (report.is_sound(), report.checksums_checked, image.info().checksum),
        (true, 0, None)
    );
    assert!(!open(disk_copy(1)).unwrap().verify().unwrap().is_sound());
}

#[test]
fn udif_tables_in_a_real_resource_fork() {
    let fixture = Fixture { classic_fork: true, ..Fixture::usual() };
    let (fork, tables, _) = fixture.parts();
    let bytes = fixture.bytes();
    let mut trailer = bytes[bytes.len() - 512..].to_vec();
    put(&mut trailer, 40, [0; 16]);
    let data = [fork, trailer].concat();
    assert!(
        contents(&open(mac_binary(&data, &resource_fork(b"blkx", 0, &tables))).unwrap())
            == fixture.disk()
    );

    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("old.dmg"), data).unwrap();
    assert_error(
        Image::open(folder.path().join("old.dmg")),
        Unsupported,
        "lost (looked in ._old.dmg",
    );
}

#[test]
fn a_stub_is_described_but_not_read() {
    let mut stub = vec![0; 512];
    put(&mut stub, 0, b"koly\0\0\0\x04\0\0\x02\0");
    let image = OpenOptions::new().only_describe(true).open_disk(stub, "stub").unwrap();
    assert_eq!((image.format(), image.info().is_readable), (Format::Stub, false));
    assert_error(image.verify(), Unsupported, "stub");
}

#[cfg(feature = "encryption")]
#[test]
fn version_1_encryption_and_the_aes_wrap() {
    use udif_read::{ErrorKind, Password};

    let disk: Vec<u8> =
        (0..4).flat_map(|n| [format!("sector {n} ").into_bytes(), vec![0; 503]].concat()).collect();
    let read = |name: &str| {
        fs::read(format!("{}/../testdata/encrypted-{name}.dmg", env!("CARGO_MANIFEST_DIR")))
            .unwrap()
    };
    let with = |file: Vec<u8>, password: &str| {
        OpenOptions::new().password(Password::new(password)).open_disk(file, "x")
    };
    for name in ["v1", "aes-wrap"] {
        assert!(contents(&with(read(name), "secret").unwrap()) == disk, "{name}");
        assert_error(with(read(name), "Secret"), ErrorKind::Password, "wrong password");
        assert_error(open(read(name)), ErrorKind::Password, "no password");
    }
    let changed = |offset: usize, byte| {
        let mut file = read("aes-wrap");
        file[offset] = byte;
        with(file, "secret")
    };
    assert_error(changed(96 + 5, 1), ErrorKind::Limit, "key-iterations");
    assert_error(changed(79, 2), Unsupported, "certificate");
    assert_error(changed(62, 9), Damaged, "cut short");
}

#[test]
fn a_disk_is_cut_short_if_any_volume_says_so() {
    const SIZE: usize = 1 << 20;
    let le = |number: usize| (number as u32).to_le_bytes().to_vec();
    let udf =
        |block: usize, kind: u8| [vec![kind; 1], vec![0; 11], le(block), le(0), le(32)].concat();
    let volumes = [
        ("exFAT", vec![(3, b"EXFAT   ".into()), (72, le(SIZE / 512)), (108, vec![9])]),
        ("NTFS", vec![(3, b"NTFS    \0\x02".into()), (40, le(SIZE / 512))]),
        ("ext", vec![(1028, le(SIZE / 1024)), (1080, vec![0x53, 0xEF])]),
        (
            "ISO 9660",
            vec![
                (32768, b"\0CD001".into()),
                (34816, b"\x01CD001".into()),
                (34896, le(512)),
                (34944, le(2048)),
            ],
        ),
        (
            "UDF",
            vec![
                (32768, b"\0BEA01".into()),
                (256 * 2048, udf(256, 2)),
                (32 * 2048, udf(32, 5)),
                (32 * 2048 + 192, le(512)),
            ],
        ),
    ];
    for (name, fields) in volumes {
        let mut disk = vec![0; SIZE];
        fields.iter().for_each(|(offset, bytes)| put(&mut disk, *offset, bytes));
        open(disk.clone()).unwrap();
        assert_error(
            open(disk[..SIZE - 512].to_vec()),
            Damaged,
            &format!("its {name} volume needs {SIZE}"),
        );
    }
}
