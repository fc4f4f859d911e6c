//! `--keep-going`.

use crate::sandbox::{Sandbox, assert_has, failed, noise};

/// Text that compresses, and differs from line to line.
fn text(name: &str, len: usize) -> Vec<u8> {
    let lines = (0..).flat_map(|number| format!("{name} {number}\n").into_bytes());
    lines.take(len).collect()
}

/// A sandbox with `in.dmg` and `in.img`, which hold the files `a` to `d` in that order.
pub(crate) fn with_images() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("stage/a", text("a", 1000));
    sandbox.write("stage/b", text("b", 4 << 20));
    sandbox.write("stage/c", noise(3 << 20));
    sandbox.write("stage/d", text("d", 2 << 20));
    sandbox.ok("create stage in.dmg --level 1");
    sandbox.ok("convert in.dmg in.img");
    sandbox
}

/// Copies `in.dmg` to `bad.dmg`, with a bit changed in the chunk of this kind that holds `bytes`.
/// Returns that chunk's first and last sector.
pub(crate) fn damage_chunk(sandbox: &Sandbox, kind: &str, bytes: &[u8]) -> (u64, u64) {
    let disk = sandbox.read("in.img");
    let sector = disk.chunks(512).position(|sector| sector.starts_with(bytes)).unwrap() as u64;
    let tables = udif_read::Image::open(sandbox.path("in.dmg")).unwrap().tables();
    let mut chunks = tables.iter().flat_map(|table| &table.chunks);
    let chunk = chunks.find(|chunk| chunk.first_sector + chunk.sector_count > sector).unwrap();
    assert_eq!(chunk.kind, kind);
    let mut image = sandbox.read("in.dmg");
    image[(chunk.offset + chunk.stored_size / 2) as usize] ^= 1;
    sandbox.write("bad.dmg", image);
    (chunk.first_sector, chunk.first_sector + chunk.sector_count - 1)
}

/// Runs a command that must end with status 1. Returns its standard output and standard error.
#[track_caller]
fn keep_going(sandbox: &Sandbox, line: &str) -> (Vec<u8>, String) {
    let output = sandbox.command(line).args(["--keep-going", "--quiet"]).output().unwrap();
    let messages = String::from_utf8(output.stderr).unwrap();
    assert!(output.status.code() == Some(1) && !messages.contains("--keep-going"), "{messages}");
    (output.stdout, messages)
}

#[test]
fn a_bad_chunk_costs_only_its_own_bytes_in_every_command() {
    let sandbox = with_images();
    let original = sandbox.read("stage/b");
    let (first, last) = damage_chunk(&sandbox, "zlib", &original[2 << 20..][..512]);
    for line in ["extract bad.dmg out", "convert bad.dmg out.img"] {
        sandbox.fails(line, 1, "pass --keep-going");
    }

    let lines = ["extract bad.dmg out", "convert bad.dmg out.img", "ls bad.dmg", "cat bad.dmg b"];
    let [_, _, (listing, _), (printed, _)] = lines.map(|line| {
        let (output, messages) = keep_going(&sandbox, line);
        assert_has(&messages, &format!("sectors {first} to {last} are lost"));
        assert_has(&messages, "b: it has lost 1048576 of 4194304 bytes");
        assert_has(&messages, "data is missing from 1 item");
        (output, messages)
    });
    assert_eq!(listing, b"a\nb\nc\nd\n");
    assert_eq!(sandbox.list("out"), ["a", "b.damaged", "c", "d"]);
    for name in ["a", "c", "d"] {
        sandbox.assert_same(&format!("out/{name}"), &format!("stage/{name}"));
    }
    let changed = printed.iter().zip(&original).filter(|(found, wanted)| found != wanted);
    assert_eq!(changed.map(|(found, _)| *found).collect::<Vec<_>>(), vec![0; 1 << 20]);
    assert!(printed == sandbox.read("out/b.damaged"));
    let mut disk = sandbox.read("in.img");
    disk[first as usize * 512..(last as usize + 1) * 512].fill(0);
    assert!(sandbox.read("out.img") == disk);

    let summary = sandbox.json("extract bad.dmg some b a --keep-going");
    assert_eq!(sandbox.list("some"), ["a", "b.damaged"]);
    assert_eq!(summary["damage"][0]["first_sector"], first);
    assert!(summary["damage"].as_array().unwrap().iter().any(|damage| damage["path"] == "b"));
}

#[test]
fn a_wrong_checksum_names_the_files_that_it_may_concern() {
    let sandbox = with_images();
    damage_chunk(&sandbox, "raw", &sandbox.read("stage/c")[3 << 19..][..512]);
    let (_, messages) = keep_going(&sandbox, "extract bad.dmg out");
    assert_has(&messages, "c: it may be wrong");
    assert!(!messages.contains(": a: it"), "{messages}");
    assert_eq!(sandbox.list("out"), ["a", "b", "c", "d"]);
}

#[test]
fn the_files_before_a_missing_end_survive() {
    let sandbox = with_images();
    sandbox.ok("convert in.img in.sparseimage");
    sandbox.ok("convert in.img in.udro --format UDRO");
    sandbox.ok("convert in.img in.ulfo --format ULFO");
    for name in ["in.img", "in.dmg", "in.sparseimage", "in.udro", "in.ulfo"] {
        let (bytes, middle) = (sandbox.read(name), &sandbox.read("stage/c")[3 << 19..][..64]);
        let len = bytes.windows(64).position(|bytes| bytes == middle).unwrap();
        sandbox.write("cut", &bytes[..len]);
        sandbox.fails("extract cut out", 1, "pass --keep-going");
        let (_, messages) = keep_going(&sandbox, &format!("extract cut {name}.out"));
        assert_has(&messages, "d: it cannot be read");
        assert_eq!(sandbox.list(&format!("{name}.out")), ["a", "b", "c.damaged", "d.damaged"]);
        sandbox.assert_same(&format!("{name}.out/b"), "stage/b");
        assert!(sandbox.read(&format!("{name}.out/c.damaged")).windows(64).all(|b| b != middle));
    }
}

#[test]
fn a_missing_segment_or_partition_map_is_no_obstacle() {
    let sandbox = with_images();
    sandbox.ok("convert in.img split.dmg --segment-size 1M");
    std::fs::remove_file(sandbox.path("split.003.dmgpart")).unwrap();
    assert_has(&keep_going(&sandbox, "extract split.dmg out").1, "segment 3 of");
    sandbox.assert_same("out/a", "stage/a");
    sandbox.assert_same("out/d", "stage/d");

    let mut image = sandbox.read("in.dmg");
    image[10] ^= 1;
    sandbox.write("bad.dmg", image);
    assert_has(&keep_going(&sandbox, "extract bad.dmg all").1, "sectors 0 to 0 are lost");
    assert_eq!(sandbox.list("all"), ["a", "b", "c", "d"]);
}

#[test]
fn a_sound_image_passes_and_a_hopeless_one_fails() {
    let sandbox = Sandbox::new();
    sandbox.ok("extract Hello.dmg out --keep-going");
    sandbox.ok("convert sample.dmg out.img --keep-going");
    sandbox.assert_same("out.img", "sample.img");
    sandbox.write("cut", &sandbox.read("Hello.dmg")[..40]);
    failed(sandbox.command("convert cut x.img --keep-going").output().unwrap(), 1, "nothing in it");
    assert!(!sandbox.path("x.img").exists());

    sandbox.write("cut", &sandbox.read("sample.img")[..17 << 10]);
    failed(sandbox.command("ls cut --keep-going").output().unwrap(), 1, "sectors 34 to");
}
