//! ISO 9660, with its root in sector 19, a second folder in 20, and content in 21 and 22.

use udif_read::{Attribute, EntryKind, ErrorKind, Tree};

use super::helpers::{
    assert_damaged, attribute, blocks, changed, entry, modified, open_watched, paths, volume,
};
use crate::{assert_error, put};

const SECTOR: usize = 2048;
const FOLDER: u8 = 0x02;
const ASSOCIATED: u8 = 0x04;
const CONTINUED: u8 = 0x80;

fn both(value: u32) -> Vec<u8> {
    [value.to_le_bytes(), value.to_be_bytes()].concat()
}

fn record(name: &[u8], flags: u8, block: u32, size: u32, system_use: &[Vec<u8>]) -> Vec<u8> {
    // 2001-09-09 02:46:40, one hour east of Greenwich.
    let middle = [101, 9, 9, 2, 46, 40, 4, flags, 0, 0, 1, 0, 0, 1, name.len() as u8];
    let mut record = [&[0, 0], &both(block)[..], &both(size), &middle, name].concat();
    record.resize(record.len().next_multiple_of(2), 0);
    record.extend(system_use.concat());
    record[0] = record.len() as u8;
    record
}

fn field(tag: &[u8; 2], data: &[u8]) -> Vec<u8> {
    [&tag[..], &[4 + data.len() as u8, 1], data].concat()
}

fn mode(mode: u32, links: u32) -> Vec<u8> {
    field(b"PX", &[mode, links, 0, 0].map(both).concat())
}

fn continuation(offset: u32, len: u32) -> Vec<u8> {
    field(b"CE", &[20, offset, len].map(both).concat())
}

fn descriptor(kind: u8, name: &[u8], root: u32) -> Vec<u8> {
    let mut bytes = changed(vec![0; SECTOR], 0, [kind, b'C', b'D', b'0', b'0', b'1', 1]);
    put(&mut bytes, 40, name);
    put(&mut bytes, 80, both(23));
    put(&mut bytes, 128, [0, 8, 8, 0]);
    changed(bytes, 156, record(&[0], FOLDER, root, 2048, &[]))
}

fn disc(is_rock_ridge: bool, root: &[Vec<u8>], second: &[Vec<u8>]) -> Vec<u8> {
    let mut disc = [vec![0; 21 * SECTOR], blocks(SECTOR, &[21, 22], 2 * SECTOR)].concat();
    put(&mut disc, 16 * SECTOR, descriptor(1, b"DISC  ", 19));
    put(&mut disc, 17 * SECTOR, descriptor(255, b"", 0));
    let announcement = [field(b"SP", &[0xBE, 0xEF, 0]), mode(0o40755, 2)];
    for (block, items) in [(19, root), (20, second)] {
        let fields = if is_rock_ridge && block == 19 { &announcement[..] } else { &[] };
        let own = [record(&[0], FOLDER, block, 2048, fields), record(&[1], FOLDER, 19, 2048, &[])];
        put(&mut disc, block as usize * SECTOR, [&own, items].concat().concat());
    }
    disc
}

pub(super) fn plain() -> Vec<u8> {
    let apple = [b"AA\x0E\x02APPLtest\x20\0".to_vec()];
    let root = [
        record(b"APP.;1", ASSOCIATED, 22, 2, &apple),
        record(b"APP.;1", 0, 21, 1, &apple),
        record(b"DIR", FOLDER, 20, 2048, &[]),
        record(b"OLD.;1", 0, 0, 0, &[b"BA\x03TEXTttxt".to_vec()]),
    ];
    let parts =
        [record(b"BIG.DAT;1", CONTINUED, 22, 2048, &[]), record(b"BIG.DAT;1", 0, 21, 5, &[])];
    disc(false, &root, &parts)
}

fn joliet() -> Vec<u8> {
    let utf16 = |text: &str| text.encode_utf16().flat_map(u16::to_be_bytes).collect::<Vec<_>>();
    let apple = [b"AA\x0E\x02TEXTttxt\0\0".to_vec()];
    let primary = [
        record(b"APP.;1", ASSOCIATED, 22, 2, &[]),
        record(b"APP.;1", 0, 21, 0, &[]),
        record(b"APPS.;1", 0, 21, 0, &[]),
        record(b"CAF_.TXT;1", 0, 21, 3, &apple),
    ];
    let files = [("App", 0), ("Apps", 0), ("Café.txt;1", 3)];
    let disc =
        disc(false, &primary, &files.map(|(name, size)| record(&utf16(name), 0, 21, size, &[])));
    changed(disc, 17 * SECTOR, changed(descriptor(2, &utf16("Disc é"), 20), 88, b"%/E"))
}

fn rock_ridge() -> Vec<u8> {
    let target = [field(b"SL", b"\x01\x08\0\x04\0\x01\x02ab"), field(b"SL", b"\0\0\x01c\x02\0")];
    let rest =
        [field(b"NM", b"\0 name"), field(b"TF", b"\x831999010100000000\x001970010100010000\0")]
            .concat();
    let long =
        [field(b"NM", b"\x01long"), mode(0o104750, 2), continuation(1024, rest.len() as u32)];
    let root = [
        record(b"A.;1", 0, 21, 4, &long),
        record(b"B.;1", 0, 21, 4, &[mode(0o104750, 2)]),
        record(b"DEEP", 0, 0, 0, &[field(b"CL", &both(20))]),
        record(b"LINK.;1", 0, 0, 0, &target),
        record(b"MOVED", FOLDER, 20, 2048, &[field(b"RE", &[])]),
    ];
    let packed = record(b"Z.;1", 0, 22, 9, &[field(b"ZF", b"pz\x04\x0F\0\0\0\0\0\0\0\0")]);
    changed(disc(true, &root, &[packed]), 20 * SECTOR + 1024, rest)
}

pub(crate) fn seeds() -> Vec<Vec<u8>> {
    vec![plain(), joliet(), rock_ridge()]
}

#[test]
fn forks_finder_info_and_files_of_several_extents() {
    let volume = volume(plain());
    assert_eq!(paths(&volume), ["APP", "DIR", "DIR/BIG.DAT", "OLD"]);
    assert_eq!(volume.read("app").unwrap(), [21]);
    assert_eq!(attribute(&volume, "APP", Attribute::RESOURCE_FORK), [22, 22]);
    assert!(attribute(&volume, "APP", Attribute::FINDER_INFO).starts_with(b"APPLtest\x20\0"));
    assert!(attribute(&volume, "OLD", Attribute::FINDER_INFO).starts_with(b"TEXTttxt\x20\0"));
    assert!(volume.read("DIR/BIG.DAT").unwrap() == blocks(SECTOR, &[22, 21], SECTOR + 5));
    assert_eq!(modified(&volume, "APP"), 1_000_000_000);
    let info = volume.info();
    assert_eq!((info.name.as_str(), info.file_count, info.folder_count), ("DISC", 3, 1));
}

#[test]
fn joliet_gives_the_names_and_the_primary_folders_the_forks_and_finder_info() {
    let volume = volume(joliet());
    assert_eq!(volume.info().name, "Disc é");
    assert_eq!(paths(&volume), ["App", "Apps", "Café.txt"]);
    assert_eq!(attribute(&volume, "App", Attribute::RESOURCE_FORK), [22, 22]);
    assert!(volume.attributes(&entry(&volume, "Apps")).unwrap().is_empty());
    assert!(attribute(&volume, "Café.txt", Attribute::FINDER_INFO).starts_with(b"TEXTttxt"));
}

#[test]
fn rock_ridge_gives_names_modes_links_and_deep_folders() {
    let volume = volume(rock_ridge());
    assert_eq!(paths(&volume), ["B", "DEEP", "DEEP/Z", "LINK", "long name"]);
    let [long, twin, link] = ["long name", "B", "LINK"].map(|path| entry(&volume, path));
    assert_eq!((long.mode, long.link_count, long.id), (0o4750, 2, twin.id));
    assert_eq!(modified(&volume, "long name"), 60);
    assert_eq!(link.kind, EntryKind::Link);
    assert_eq!(volume.link_target(&link).unwrap(), b"/../abc/.");
    assert_error(volume.read("DEEP/Z"), ErrorKind::Unsupported, "zisofs");
    assert_error(volume.read("b"), ErrorKind::NotFound, "no such file");
}

#[test]
fn udf_is_refused_by_name_alone_and_warned_of_beside_iso_9660() {
    let udf = changed(vec![0; 20 * SECTOR], 16 * SECTOR, b"\0BEA01\x01");
    assert_error(open_watched(udf).0.volume(), ErrorKind::Unsupported, "UDF cannot be read");
    let (bridge, warnings) = open_watched(changed(plain(), 18 * SECTOR, b"\0BEA01\x01"));
    assert_eq!(bridge.volume().unwrap().read("APP").unwrap(), [21]);
    assert!(warnings.lock().unwrap()[0].contains("its UDF volume cannot be read"));
    assert_error(bridge.find_volume("2"), ErrorKind::Unsupported, "UDF cannot be read");
}

#[test]
fn loops_far_extents_and_lying_sizes_are_named() {
    let holding = |item: Vec<u8>| disc(true, &[item], &[]);
    let folder = |block, size| holding(record(b"D", FOLDER, block, size, &[]));
    assert_damaged(folder(19, 2048), "/D: the folder contains itself");
    assert_damaged(folder(21, 2048), "/D: the directory record at offset 43008");
    assert_damaged(folder(18, 2048), "/D: no folder starts at block 18");
    assert_damaged(folder(20, u32::MAX), "/D: its extent at block 20 lies past the end");
    assert_damaged(folder(20, 0), "/D: it is said to have only 0 bytes");
    assert_damaged(
        changed(plain(), 19 * SECTOR + 11, [16]),
        "its 4096 bytes run into another folder",
    );
    assert_damaged(holding(record(b"F", 0, 22, 2049, &[])), "F: its extent at block 22 lies past");
    assert_damaged(
        holding(record(b"F", CONTINUED, 22, 2048, &[])),
        "F: the record for its last extent",
    );
    let name = field(b"NM", &[1; 250]).repeat(3);
    let named = holding(record(b"F", 0, 0, 0, &[continuation(100, 2 * name.len() as u32)]));
    assert_damaged(
        changed(named, 20 * SECTOR + 100, name.repeat(2)),
        "F: its Rock Ridge name is too long",
    );
    let endless = continuation(1024, 28);
    let disc = holding(record(b"F", 0, 0, 0, std::slice::from_ref(&endless)));
    assert_damaged(
        changed(disc, 20 * SECTOR + 1024, endless),
        "F: its Rock Ridge entries have a loop",
    );
}
