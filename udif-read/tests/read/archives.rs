//! Zip and tar archives as trees.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use udif_read::ErrorKind::{Damaged, InvalidInput, Unsupported};
use udif_read::{
    Archive, Disk, EntryKind, ErrorKind, ImageOrArchive, Limit, Limits, Monitor, OpenOptions,
    Result, Tree, Walk,
};

use crate::archive_fixture::*;
use crate::{Counted, assert_error, contents};

fn open_under(bytes: impl Disk + 'static, limits: Limits) -> Result<Archive> {
    match OpenOptions::new().limits(limits).open_any_disk(bytes, "test")? {
        ImageOrArchive::Archive(archive) => Ok(archive),
        ImageOrArchive::Image(_) => panic!("it was taken for an image"),
    }
}

fn open(bytes: Vec<u8>) -> Result<Archive> {
    open_under(bytes, Limits::default())
}

fn check(bytes: Vec<u8>) -> Result<()> {
    open(bytes)?.check(&Monitor::new())
}

/// A line for each item: its path, mode, content and attributes.
fn describe(bytes: Vec<u8>) -> Vec<String> {
    let archive = open(bytes).unwrap();
    let text = |disk: &dyn Disk| contents(disk).escape_ascii().to_string();
    let mut lines = Vec::new();
    for visit in Walk::new(&archive, "", archive.root().unwrap(), Limits::default()) {
        let udif_read::Visit { path, entry, .. } = visit.unwrap();
        let content = text(&archive.open(&entry).unwrap());
        let mut line = match entry.kind {
            EntryKind::Folder => format!("{path}/ {:o}", entry.mode),
            EntryKind::Link => format!("{path} -> {content}"),
            _ => format!("{path} {:o} {content}", entry.mode),
        };
        for attribute in archive.attributes(&entry).unwrap() {
            line += &format!(" {}={}", attribute.name, text(&attribute.value));
        }
        lines.push(line);
    }
    archive.check(&Monitor::new()).unwrap();
    lines
}

fn zip_from_a_mac() -> Vec<u8> {
    let dated = [&b"UX\x08\0\0\0\0\0"[..], &1234u32.to_le_bytes()].concat();
    zip(&[
        ZipEntry { extra: dated, ..deflated("Ä.app/run", 0o100755, b"code") },
        stored("Ä.app/", 0o40700, b""),
        stored("Ä.app/link", LINK, b"run"),
        deflated("__MACOSX/Ä.app/._run", FILE, &sidecar("com.apple.cs.A", b"1")),
        deflated("__MACOSX/._Ä.app", FILE, &sidecar("on.folder", b"2")),
        deflated("__MACOSX/._.DS_Store", FILE, &sidecar("gone", b"")),
    ])
}

fn pax_archive() -> Vec<u8> {
    let sparse = [&b"2\n1\n2\n5\n1\n"[..], &[0; 502], b"abc"].concat();
    tar(&[
        member(b'g', "global", "", b"12 comment=\n"),
        file("./._.", &sidecar("root", b"r")),
        pax(&[
            ("SCHILY.xattr.com.apple.cs.A", b"a\nb=\0"),
            ("LIBARCHIVE.xattr.org.b%3D", b"Yg"),
            ("SCHILY.xattr.user.com.apple.c", b"c"),
            ("SCHILY.xattr.security.selinux", b"d"),
            ("path", "./d/ä".as_bytes()),
        ]),
        file("cut", b"one"),
        member(b'1', "d/same", "./d/ä", b""),
        member(b'K', "", "", b"far/away\0"),
        member(b'2', "link", "far", b""),
        file("._link", &sidecar("on.link", b"e")),
        pax(&[
            ("GNU.sparse.major", b"1"),
            ("GNU.sparse.name", b"sparse"),
            ("GNU.sparse.realsize", b"7"),
        ]),
        file("GNUSparseFile.0/sparse", &sparse),
    ])
}

#[cfg(all(feature = "encryption", feature = "other-volumes", feature = "preview"))]
pub(crate) fn seeds() -> Vec<Vec<u8>> {
    let nested = zip(&[deflated("a.tar", FILE, &pax_archive())]);
    vec![zip_from_a_mac(), pax_archive(), gzip(&pax_archive()), nested]
}

#[test]
fn a_zip_from_a_mac_keeps_modes_links_attributes_and_dates() {
    assert_eq!(
        describe(zip_from_a_mac()),
        ["Ä.app/ 700 on.folder=2", "Ä.app/link -> run", "Ä.app/run 755 code com.apple.cs.A=1"]
    );
    let archive = open(zip_from_a_mac()).unwrap();
    let date = |path| {
        let (_, entry) = archive.locate(path, false).unwrap();
        entry.modified.duration_since(std::time::UNIX_EPOCH).unwrap().as_secs()
    };
    assert_eq!([date("Ä.app/run"), date("Ä.app/link")], [1234, 946_728_000]);
}

#[test]
fn a_zip_from_windows_gets_slashes_and_execute_bits() {
    let old_name = ZipEntry { name: b"\x8E".into(), ..stored("", 0, b"text") };
    let bytes = zip(&[deflated("a\\run", 0, b"#!/bin/sh"), old_name]);
    assert_eq!(describe(bytes), ["a/ 755", "a/run 755 #!/bin/sh", "Ä 644 text"]);
}

#[test]
fn a_tar_keeps_binary_attributes_hard_links_and_holes() {
    let attributes = r"com.apple.c=c com.apple.cs.A=a\nb=\x00 org.b==b";
    let expected = [
        "d/ 755".to_string(),
        format!("d/same 750 one {attributes}"),
        format!("d/ä 750 one {attributes}"),
        "link -> far/away on.link=e".into(),
        r"sparse 750 \x00ab\x00\x00c\x00".into(),
    ];
    assert_eq!(describe(pax_archive()), expected);
    assert_eq!(describe(gzip(&pax_archive())), expected);
    assert_eq!(describe(zip(&[deflated("x", FILE, &gzip(&pax_archive()))])), expected);

    let archive = open(pax_archive()).unwrap();
    let [first, second] = ["d/ä", "d/same"].map(|path| archive.locate(path, false).unwrap().1);
    assert_eq!((first.id, first.link_count), (second.id, 2));
    assert_eq!(archive.attributes(&archive.root().unwrap()).unwrap()[0].name, "root");
}

#[test]
fn a_sidecar_that_the_seal_lists_stays_a_file() {
    let seal = b"<plist><dict><key>files2</key><dict><key>R/._a</key><dict/></dict></dict></plist>";
    let mut members = vec![file("A/_CodeSignature/CodeResources", seal)];
    for path in ["A/R/", "B/R/"] {
        for name in ["a", "b"] {
            members.push(file(&format!("{path}{name}"), b""));
            members.push(file(&format!("{path}._{name}"), &sidecar("x", b"")));
        }
    }
    let lines = describe(tar(&members));
    let sidecars: Vec<_> =
        lines.iter().filter(|line| line.contains("/._") && !line.contains("plist")).collect();
    assert!(matches!(sidecars[..], [only] if only.starts_with("A/R/._a ")), "{sidecars:?}");
    assert!(lines.contains(&"A/R/a 750 ".into()) && lines.contains(&"A/R/b 750  x=".into()));
}

#[test]
fn unsafe_paths_are_refused() {
    let cases: [(&[(&str, bool)], &str); 7] = [
        (&[("a/../../b", false)], "test: a/../../b: its path has `..`"),
        (&[("/etc/b", false)], "/etc/b: its path is absolute"),
        (&[("a", true), ("a/b", false)], "a/b: its path leads through a, which is a link"),
        (&[("a", false), ("a/b", false)], "a/b: its path leads through a, which is a file"),
        (&[("a/b", false), ("a", true)], "a: the archive has two items"),
        (&[("a", false), ("a", false)], "a: the archive has two items"),
        (&[("a", false), ("./a", true)], "./a: the archive has two items"),
    ];
    for (items, message) in cases {
        let in_zip = |&(name, is_link)| stored(name, if is_link { LINK } else { FILE }, b"t");
        let in_tar = |&(name, is_link)| member(if is_link { b'2' } else { b'0' }, name, "t", b"");
        assert_error(open(zip(&Vec::from_iter(items.iter().map(in_zip)))), InvalidInput, message);
        assert_error(open(tar(&Vec::from_iter(items.iter().map(in_tar)))), InvalidInput, message);
    }
    assert_error(open(zip(&[stored("C:\\a", 0, b"")])), InvalidInput, "absolute");
    assert_error(open(zip(&[stored("..\\a", 0, b"")])), InvalidInput, "`..`");
    let outside = tar(&[member(b'1', "a", "/etc/passwd", b"")]);
    assert_error(open(outside), InvalidInput, "no earlier file");
}

#[test]
fn lies_and_damage_are_found() {
    let (good, other) = (deflated("a", FILE, &[7; 100]), stored("b", FILE, b""));
    let cases = [
        (ZipEntry { size: 99, ..good.clone() }, "a: it is longer than its stated 99 bytes"),
        (ZipEntry { size: 101, ..good.clone() }, "shorter than its stated 101"),
        (ZipEntry { size: 0, crc: 0, ..good.clone() }, "longer than its stated 0"),
        (ZipEntry { crc: 1, ..good.clone() }, "CRC-32"),
        (ZipEntry { crc: 1, ..stored("a", FILE, b"x") }, "CRC-32"),
        (ZipEntry { size: 2, ..stored("a", FILE, b"x") }, "not its stated 2"),
        (ZipEntry { stored: vec![0xFF; 9], ..good.clone() }, "corrupt"),
    ];
    for (entry, message) in cases {
        assert_error(check(zip(&[entry, other.clone()])), Damaged, message);
    }
    let again = ZipEntry { name: "b".into(), offset: Some(0), ..good.clone() };
    assert_error(open(zip(&[good.clone(), again])), Damaged, "overlap");
    assert_error(open(zip(&[ZipEntry { method: 93, ..good }])), Unsupported, "method");

    let whole = tar(&[file("a", &[1; 600]), file("b", b"")]);
    for len in [700, 1536, 1600, 2048] {
        assert_error(open(whole[..len].into()), Damaged, "cut short");
    }
    let mut packed = gzip(&whole);
    assert_error(open(packed[..packed.len() - 4].into()), Damaged, "cut short");
    let crc = packed.len() - 8;
    packed[crc] ^= 1;
    assert_error(open(packed), Damaged, "corrupt");
}

#[test]
fn bombs_meet_a_limit() {
    let zeros = vec![0; 1 << 20];
    let hole: [(&str, &[u8]); 2] = [("GNU.sparse.major", b"1"), ("GNU.sparse.realsize", b"9999")];
    let cases = [
        (Limit::UnpackedSize, 5000, zip(&[deflated("a", FILE, &zeros)])),
        (Limit::UnpackedSize, 5000, gzip(&tar(&[file("a", &zeros)]))),
        (Limit::UnpackedSize, 5000, tar(&[pax(&hole), file("a", b"0\n")])),
        (Limit::FileInMemory, 5000, tar(&[pax(&[("comment", &zeros)]), file("a", b"")])),
        (Limit::TableEntries, 3, tar(&[file("a/b/c/d", b"")])),
        (Limit::TreeDepth, 3, tar(&[file("a/b/c/d", b"")])),
        (Limit::ContainerDepth, 0, zip(&[stored("a.zip", FILE, &zip_from_a_mac())])),
    ];
    for (limit, value, bytes) in cases {
        check(bytes.clone()).unwrap();
        let limits = Limits::default().with(limit, value);
        assert_error(open_under(bytes, limits), ErrorKind::Limit, limit.name());
    }
}

#[test]
fn a_large_zip_member_reads_in_any_order() {
    const STEP: usize = 100_000;
    let content: Vec<u8> = (0..120u8).flat_map(|number| vec![number; STEP]).collect();
    let good = deflated("a", FILE, &content);
    let read_all = |entry: &ZipEntry, order: &[usize]| {
        let archive = open(zip(&[entry.clone(), stored("b", FILE, b"")]))?;
        let file = archive.open(&archive.locate("a", false)?.1)?;
        for &step in order {
            let mut buffer = vec![0xEE; STEP];
            file.read_at((step * STEP) as u64, &mut buffer)?;
            assert!(buffer == content[step * STEP..][..STEP], "step {step}");
        }
        Ok(())
    };
    let mut shuffled = Vec::from_iter(0..120);
    fastrand::Rng::with_seed(1).shuffle(&mut shuffled);
    let nearly_in_order =
        Vec::from_iter((0..120).map(|step| step / 4 * 4 + [3, 1, 0, 2][step % 4]));
    for order in [nearly_in_order.repeat(6), shuffled] {
        read_all(&good, &order).unwrap();
        assert_error(read_all(&ZipEntry { crc: 1, ..good.clone() }, &order), Damaged, "CRC-32");
    }
}

#[test]
fn a_zip_with_mac_code_that_will_be_checked_is_inflated_once() {
    let mut noise = vec![0; 4 << 20];
    fastrand::Rng::with_seed(1).fill(&mut noise);
    for (program, passes) in [(b"\xCF\xFA\xED\xFE", 1), (b"#!sh", 2)] {
        let bytes = zip(&[deflated("data", FILE, &noise), deflated("tool", FILE | 0o111, program)]);
        let read = Arc::new(AtomicU64::new(0));
        let archive = open_under(Counted(bytes, Arc::clone(&read)), Limits::default()).unwrap();
        archive.expect_check_beside_reading();
        let file = archive.open(&archive.locate("data", false).unwrap().1).unwrap();
        read.store(0, Relaxed);
        assert!(contents(&*file) == noise && contents(&*file) == noise);
        assert_eq!(read.load(Relaxed) / file.size(), passes);
    }
}

#[test]
fn a_zip_of_one_image_is_that_image() {
    let image = std::fs::read(concat!(env!("CARGO_MANIFEST_DIR"), "/../testdata/Hello.dmg"));
    let packed = zip(&[deflated("Hello.dmg", FILE, &image.unwrap())]);
    let opened = OpenOptions::new().open_any_disk(packed, "test").unwrap();
    assert!(matches!(opened, ImageOrArchive::Image(_)));
    assert_eq!(describe(zip(&[stored("a", FILE, &[b'x'; 512])])).len(), 1);
}

fn count(bytes: Vec<u8>) -> usize {
    let archive = open(bytes).unwrap();
    archive.list(&archive.root().unwrap()).unwrap().len()
}

#[test]
fn a_zips_count_may_wrap_round_but_not_lie() {
    let entries = Vec::from_iter((0..65_540).map(|number| stored(&number.to_string(), FILE, b"")));
    assert_eq!(count(zip(&entries)), 65_540);
    let mut bytes = zip(&entries[..3]);
    let count_at = bytes.len() - 12;
    bytes[count_at] = 2;
    assert_error(open(bytes), Damaged, "should have 2 items, and lists 3");
}

#[test]
fn archives_that_are_joined_or_cut_after_an_inner_one_are_refused() {
    let [first, second] =
        [["a", "b"], ["c", "d"]].map(|names| zip(&names.map(|name| stored(name, FILE, b"x"))));
    assert_error(open([&first[..], &second].concat()), Damaged, "more members follow");
    let outer = zip(&[stored("inner.zip", FILE, &first), stored("z", FILE, b"")]);
    assert_error(open(outer[..outer.len() - 30].into()), Damaged, "cut short");
    assert_eq!(count([first, vec![0; 9000]].concat()), 2);

    let [first, second] = ["a", "b"].map(|name| tar(&[file(name, b"x")]));
    assert_error(open([first, vec![0; 2 << 20], second].concat()), Damaged, "more members follow");
    assert_error(open(tar(&[file("a", b""), pax(&[("path", b"b")])])), Damaged, "is missing");
}

#[test]
fn a_zip_takes_its_unicode_path_and_no_made_up_mode() {
    let unicode =
        [&b"up\x07\0\x01"[..], &crc32fast::hash(b"?").to_le_bytes(), "ł".as_bytes()].concat();
    let mut bytes = zip(&[
        stored("run", 0o100666, b"#!/bin/sh"),
        ZipEntry { extra: unicode, ..stored("?", FILE, b"") },
    ]);
    let system = bytes.windows(4).position(|bytes| bytes == b"PK\x01\x02").unwrap() + 5;
    bytes[system] = 0;
    assert_eq!(describe(bytes), ["run 755 #!/bin/sh", "ł 644 "]);
}

#[test]
fn a_tar_member_that_has_no_content_hides_no_other() {
    let without_content = |kind, name, link| member(kind, name, link, &[0; 512])[..512].to_vec();
    let bytes = tar(&[
        member(b'V', "label", "", b""),
        file("a", b"x"),
        without_content(b'1', "hard", "a"),
        file("b", b""),
        without_content(b'2', "soft", "a"),
        file("c", b""),
        member(b'1', "with-data", "a", b"x"),
        member(b'D', "dumped/", "", b"Yname\0\0"),
    ]);
    let expected = [
        "a 750 x",
        "b 750 ",
        "c 750 ",
        "dumped/ 750",
        "hard 750 x",
        "soft -> a",
        "with-data 750 x",
    ];
    assert_eq!(describe(bytes), expected);
}

#[test]
fn the_path_of_an_archives_only_image_does_not_matter() {
    let image = include_bytes!("../../../testdata/sample.dmg");
    for name in ["../build/a.dmg", "/tmp/a.dmg"] {
        let opened = OpenOptions::new().open_disk(zip(&[stored(name, FILE, image)]), "test");
        assert_eq!(opened.unwrap().info().wrappers, ["zip"]);
    }
}

/// Inputs for the fuzz target `packages`: a table of contents, a zero byte and a heap.
pub(crate) fn package_seeds() -> Vec<Vec<u8>> {
    let odc = |name: &str, mode: u32, data: &str| {
        let (name_len, len) = (name.len() + 1, data.len());
        format!("070707{:012}{mode:06o}{:018}{:017}{name_len:06o}{len:011o}{name}\0{data}", 1, 2, 0)
    };
    let newc = |name: &str, mode: u32, data: &str| {
        let sum = data.bytes().map(usize::from).sum();
        let fields = [1, mode as usize, 0, 0, 2, 0, data.len(), 0, 0, 0, 0, name.len() + 1, sum];
        let start =
            format!("070702{}{name}\0", fields.map(|field| format!("{field:08X}")).concat());
        format!("{start:\0<width$}{data}", width = start.len().next_multiple_of(4))
    };
    let members = [
        ("a/b", 0o100_755, "text"),
        ("c", 0o100_755, "text"),
        ("d", 0o120_755, "a/b/"),
        ("TRAILER!!!", 0, ""),
    ];
    let odc = members.map(|(name, mode, data)| odc(name, mode, data)).concat().into_bytes();
    let newc = members.map(|(name, mode, data)| newc(name, mode, data)).concat().into_bytes();
    let mut xz = Vec::new();
    std::io::copy(&mut xz2::read::XzEncoder::new(&odc[..], 0), &mut xz).unwrap();
    let lengths = [1 << 20, odc.len(), xz.len()].map(|len| (len as u64).to_be_bytes());
    let pbzx = [b"pbzx", lengths.as_flattened(), &xz].concat();
    let info = "<pkg-info identifier='a&amp;b' version='1'/>";
    let ticket = b"t8lr\x01\0\x01\0\0\0\0\0\0\0\0\0s8cht8lr\x01\0\x02\0\x04\0\0\0\0\0\0\0";
    let seed = |payload: &[u8], tail: &[u8]| {
        let data = |offset: usize, len: usize| {
            format!("<offset>{offset}</offset><length>{len}</length><size>{len}</size>")
        };
        let (first, second) = (data(0, info.len()), data(info.len(), payload.len()));
        let table = format!(
            "<xar><toc><signature style='RSA'>{first}</signature>\
             <file id='1'><name>PackageInfo</name><data>{first}</data><ea><name>a</name>{first}</ea>\
             <mode>0644</mode><mtime>2020-01-02T03:04:05Z</mtime></file>\
             <file><name>Payload</name><data>{second}</data></file>\
             <file><name enctype='base64'>QQ==</name><type>directory</type>\
             <file><name>h</name><type link='1'>hardlink</type></file>\
             <file><name>s</name><type>symlink</type><link>h</link></file></file></toc></xar>\0"
        );
        [table.as_bytes(), info.as_bytes(), payload, tail].concat()
    };
    vec![seed(&odc, ticket), seed(&newc, b""), seed(&pbzx, b"")]
}
