//! What the corpus's HFS+ volumes lack, and what none should have.

use std::sync::{Arc, Mutex};

use udif_read::ErrorKind::{Damaged, Limit, NotFound, Unsupported};
use udif_read::{Monitor, OpenOptions, Result, Tree, Volume};

use crate::hfs_fixture::{BLOCK, Hfs, NODE, ROOT, TREES};
use crate::udif_fixture::{sectors, zlib};
use crate::{assert_error, open, put};

fn volume(hfs: Hfs) -> Volume {
    open(hfs.finish()).unwrap().volume().unwrap()
}

fn paths(volume: &Volume) -> Result<Vec<String>> {
    volume.walk()?.map(|visit| Ok(visit?.path)).collect()
}

/// A fork of types 8, 10 and 12.
fn offset_fork(blocks: &[Vec<u8>]) -> Vec<u8> {
    let ends =
        (0..=blocks.len()).map(|count| 4 * (blocks.len() + 1) + blocks[..count].concat().len());
    [ends.flat_map(|end| (end as u32).to_le_bytes()).collect(), blocks.concat()].concat()
}

pub(crate) fn seeds() -> Vec<Vec<u8>> {
    let (mut plain, mut compressed, mut linked) = (Hfs::new(), Hfs::new(), Hfs::new());
    plain.folder(ROOT, "Cafe\u{301}", 16);
    plain.file(16, "scattered", 17, &sectors(10, 1), |_| {});
    plain.link(ROOT, "link", 18, "Café/scattered");
    let block = zlib(b"hello", 6);
    let table = [1, 12, block.len() as u32].map(u32::to_le_bytes);
    let zlib_fork = [&[0, 0, 0, 4, 0, 0, 0, 0][..], table.as_flattened(), &block];
    compressed.compressed("a", 16, (3, 5), &block, b"");
    compressed.compressed("b", 17, (4, 5), b"", &zlib_fork.concat());
    compressed.compressed(
        "c",
        18,
        (8, 5),
        b"",
        &offset_fork(&[b"\xE5hello\x06\0\0\0\0\0\0\0".to_vec()]),
    );
    linked.folder(ROOT, "\0\0\0\0HFS+ Private Data", 16);
    linked.file(16, "iNode17", 17, b"x", |_| {});
    linked.file(ROOT, "name", 18, b"", |value| put(value, 44, b"\0\0\0\x11hlnkhfs+"));
    [plain, compressed, linked].map(Hfs::finish).into()
}

#[test]
fn the_invisible_flag_is_where_hfs_plus_keeps_uf_hidden() {
    let mut hfs = Hfs::new();
    hfs.file(ROOT, "hidden", 16, b"", |value| put(value, 56, [0x40, 0]));
    hfs.file(ROOT, "shown", 17, b"", |_| {});
    let volume = volume(hfs);
    let is_hidden = ["hidden", "shown"].map(|path| volume.locate(path, false).unwrap().1.is_hidden);
    assert_eq!(is_hidden, [true, false]);
}

#[test]
fn a_file_in_20_extents() {
    let (mut hfs, content) = (Hfs::new(), &sectors(20, 1)[..20 * BLOCK - 7]);
    hfs.file(ROOT, "scattered", 16, content, |_| {});
    assert_eq!(volume(hfs).read("SCATTERED").unwrap(), content);
}

#[test]
fn compressed_files_of_every_kind_read_as_their_content() {
    let long = &sectors(150, 2)[..];
    let (front, back) = long.split_at(65_536);
    let blocks = [zlib(front, 6), [&[0xFF], back].concat()];
    let table = [2, 20, blocks[0].len(), 20 + blocks[0].len(), blocks[1].len()]
        .map(|n| (n as u32).to_le_bytes());
    let zlib_fork = [&[0, 0, 1, 0][..], &[0; 256], table.as_flattened(), &blocks.concat()].concat();
    let without_adler = &zlib(b"hello", 6)[..zlib(b"hello", 6).len() - 4];
    let cases = [
        (1, &b"hello"[..], &b"hello"[..], &b""[..]),
        (3, b"hello", &zlib(b"hello", 6), b""),
        (3, b"hello", without_adler, b""),
        (3, b"hello", b"\xFFhello", b""),
        (4, long, b"", &zlib_fork),
        (7, b"hello", b"\xE5hello\x06\0\0\0\0\0\0\0", b""),
        (7, b"hello", b"\x06hello", b""),
        (9, b"hello", b"\xCChello", b""),
        (10, long, b"", &offset_fork(&[[&[0xCC], front].concat(), [&[0xCC], back].concat()])),
        (11, b"hello", b"bvx-\x05\0\0\0hellobvx$", b""),
        (12, b"hello", b"", &offset_fork(&[b"bvx-\x05\0\0\0hellobvx$".to_vec()])),
    ];
    for (kind, content, inline, fork) in cases {
        let mut hfs = Hfs::new();
        hfs.compressed("file", 16, (kind, content.len() as u64), inline, fork);
        let volume = volume(hfs);
        let (_, entry) = volume.locate("file", false).unwrap();
        assert_eq!(
            (entry.size, volume.attributes(&entry).unwrap().len()),
            (content.len() as u64, 0)
        );
        assert!(volume.read("file").unwrap() == content, "type {kind}");
    }
}

#[test]
fn a_compressed_file_that_lies_about_its_size_is_named() {
    let fork = offset_fork(&[b"\x06hello".to_vec()]);
    for (kind, size) in [(3, 4), (3, 6), (3, 1 << 40), (8, 6), (8, 1 << 20), (8, u64::MAX)] {
        let mut hfs = Hfs::new();
        hfs.compressed("liar", 16, (kind, size), &zlib(b"hello", 6), &fork);
        assert_error(volume(hfs).read("liar"), Damaged, "liar: compressed");
    }
    let mut hfs = Hfs::new();
    hfs.compressed("elsewhere", 16, (5, 9), b"", b"");
    assert_error(volume(hfs).read("elsewhere"), Unsupported, "not in the volume");
}

#[test]
fn hard_links_to_folders_are_followed_and_private_folders_hidden() {
    let mut hfs = Hfs::new();
    hfs.folder(ROOT, ".HFS+ Private Directory Data\r", 16);
    hfs.folder(16, "dir_17", 17);
    hfs.file(17, "inside", 18, b"x", |_| {});
    for (name, id) in [("a", 19), ("b", 20)] {
        hfs.file(ROOT, name, id, b"", |value| {
            value[3] = 0x22;
            put(value, 44, b"\0\0\0\x11fdrpMACS");
        });
    }
    assert_eq!(paths(&volume(hfs)).unwrap(), ["a", "a/inside", "b", "b/inside"]);
}

#[test]
fn a_volume_in_an_hfs_wrapper() {
    let mut hfs = Hfs::new();
    hfs.file(ROOT, "Cafe\u{301}/x", 16, b"wrapped", |_| {});
    let inner = hfs.finish();
    let mut wrapper = vec![0; 4096];
    put(&mut wrapper, 1024, b"BD");
    put(&mut wrapper, 1024 + 0x14, 512u32.to_be_bytes());
    put(&mut wrapper, 1024 + 0x1C, 5u16.to_be_bytes());
    put(
        &mut wrapper,
        1024 + 0x7C,
        [*b"H+", [0, 3], ((inner.len() / 512) as u16).to_be_bytes()].concat(),
    );
    let volume = open([wrapper, inner].concat()).unwrap().volume().unwrap();
    assert_eq!(volume.read("/CAFÉ:x").unwrap(), b"wrapped");
}

#[test]
fn a_journal_with_changes_is_warned_of() {
    for (end, expected) in [(0, 0), (1, 1)] {
        let mut hfs = Hfs::new();
        let at = hfs.bytes.len();
        hfs.bytes.resize(at + 2 * BLOCK, 0);
        put(&mut hfs.bytes, 1024 + 4, 0x2000u32.to_be_bytes());
        put(&mut hfs.bytes, 1024 + 12, ((at / BLOCK) as u32).to_be_bytes());
        put(&mut hfs.bytes, at, 1u32.to_be_bytes());
        put(&mut hfs.bytes, at + 36, ((at + BLOCK) as u64).to_be_bytes());
        put(&mut hfs.bytes, at + BLOCK, b"xLNJ");
        hfs.bytes[at + BLOCK + 16] = end;
        let warnings = Arc::new(Mutex::new(Vec::new()));
        let seen = Arc::clone(&warnings);
        let monitor = Monitor::new()
            .on_warning(move |text| seen.lock().unwrap().push(text.contains("never replayed")));
        OpenOptions::new()
            .monitor(monitor)
            .open_disk(hfs.finish(), "test")
            .unwrap()
            .volume()
            .unwrap();
        assert_eq!(*warnings.lock().unwrap(), vec![true; expected]);
    }
}

#[test]
fn broken_structures_are_named() {
    let with = |build: fn(&mut Hfs)| {
        let mut hfs = Hfs::with_node_size(16384);
        build(&mut hfs);
        volume(hfs)
    };
    assert_error(paths(&with(|hfs| hfs.folder(ROOT, "..", 16))), Damaged, "an item named \"..\"");
    assert_error(
        paths(&with(|hfs| hfs.folder(ROOT, "self", ROOT))),
        Damaged,
        "/self: the folder contains itself",
    );
    let past_end = with(|hfs| hfs.file(ROOT, "far", 16, b"x", |value| value[88 + 16] = 0x7F));
    assert_error(past_end.read("far"), Damaged, "far: its extent at block");
    let circle = with(|hfs| hfs.link(ROOT, "circle", 16, "circle"));
    assert_error(circle.read("circle"), NotFound, "too many levels");
    let doubling = with(|hfs| {
        for (parent, id) in [ROOT].into_iter().chain(16..50).zip(16..) {
            ["a", "b"].into_iter().for_each(|name| hfs.folder(parent, name, id));
        }
    });
    assert_error(
        doubling.walk().unwrap().try_for_each(|visit| visit.map(drop)),
        Limit,
        "repeated-entries",
    );

    let mut looped = Hfs::new().finish();
    looped[TREES + NODE + 3] = 1;
    assert_error(
        open(looped).unwrap().volume(),
        Damaged,
        "catalog, node 1: the leaves form a loop",
    );
    let mut own_child = Hfs::new().finish();
    own_child[TREES + 2 * NODE + 14 + 14 + 3] = 2;
    assert_error(
        open(own_child).unwrap().volume(),
        Damaged,
        "catalog, node 2: it is not a node of level 1",
    );
}

#[cfg(unix)]
#[test]
fn nothing_is_written_through_a_link_and_twins_are_reported() {
    use std::os::unix::fs::PermissionsExt;

    use udif_read::Extractor;

    let scratch = tempfile::tempdir().unwrap();
    let (outside, target) = (scratch.path().join("outside"), scratch.path().join("target"));
    std::fs::create_dir(&outside).unwrap();
    let mut hfs = Hfs::new();
    hfs.link(ROOT, "trap", 16, outside.to_str().unwrap());
    hfs.folder(ROOT, "trap", 17);
    hfs.file(17, "payload", 18, b"x", |value| put(value, 42, 0o106755u16.to_be_bytes()));
    hfs.file(ROOT, "twin", 19, b"first", |_| {});
    hfs.file(ROOT, "twin", 20, b"second", |_| {});
    let volume = volume(hfs);

    std::fs::create_dir(&target).unwrap();
    std::os::unix::fs::symlink(&outside, target.join("trap")).unwrap();
    let skipped = Extractor::new().overwrite(true).extract(&volume, &target).unwrap().skipped;
    assert_eq!(Vec::from_iter(skipped.iter().map(|item| &item.path)), ["trap", "twin"]);
    assert_eq!(std::fs::read_dir(&outside).unwrap().count(), 0);
    assert_eq!(target.join("trap/payload").metadata().unwrap().permissions().mode(), 0o100755);
}

#[test]
fn a_link_that_goes_round_or_wanders_is_given_up() {
    let mut hfs = Hfs::new();
    hfs.folder(ROOT, "d", 16);
    hfs.link(ROOT, "near", 17, &format!("{}d", "d/../".repeat(100)));
    hfs.link(ROOT, "round", 18, "round");
    hfs.link(ROOT, "wandering", 19, &format!("{}d", "d/../".repeat(150)));
    let volume = volume(hfs);
    assert_eq!(volume.locate("near", true).unwrap().0, "d");
    for name in ["round", "wandering"] {
        assert_error(volume.locate(name, true), NotFound, "too many levels of links");
    }
}
