//! `udif ls`, `cat` and `extract`.

use crate::sandbox::{Sandbox, assert_has, noise};

#[test]
fn a_released_image_still_lists_and_reads() {
    let sandbox = Sandbox::new();
    assert_eq!(sandbox.ok("ls Hello.dmg hello.APP/contents"), "Info.plist\nMacOS\nResources\n");
    assert_has(&sandbox.ok("ls -l Hello.dmg"), "Applications -> /Applications");
    assert_eq!(sandbox.json("ls Hello.dmg Hello.app/Contents/MacOS")[0]["mode"], "0755");
    assert_eq!(
        sandbox.ok("cat Hello.dmg /Hello.app/Contents/MacOS/hello"),
        "#!/bin/sh\necho Hello\n"
    );
    sandbox.fails("cat Hello.dmg Hello.app", 2, "it is a folder");
    sandbox.fails("cat Hello.dmg nothing", 2, "Hello.dmg: nothing: no such file");
    sandbox.fails("cat Hello.dmg Applications/x", 2, "leads out of the volume");
}

#[test]
fn another_file_system_is_named_with_the_way_out() {
    let sandbox = Sandbox::new();
    let mut disk = vec![0; 1 << 20];
    disk[..11].copy_from_slice(b"\xEB\x52\x90NTFS    ");
    disk[510..512].copy_from_slice(&[0x55, 0xAA]);
    sandbox.write("other.img", disk);
    sandbox.fails("ls other.img", 2, "NTFS");
    sandbox.fails("extract other.img out", 2, "udif convert other.img volume.img --partition 0");
}

#[test]
fn some_paths_are_extracted_and_nothing_is_replaced_unasked() {
    let sandbox = Sandbox::new();
    let line = "extract Hello.dmg deep/out Hello.app/Contents/MacOS Hello.app/Contents/Info.plist";
    assert_has(&sandbox.ok(line), "2 files, 3 folders");
    sandbox.write("deep/out/Hello.app/Contents/Info.plist", "mine");
    sandbox.write("deep/out/other", "mine");
    sandbox.fails(line, 2, "--force");
    assert_eq!(sandbox.read("deep/out/Hello.app/Contents/Info.plist"), b"mine");
    sandbox.ok(&format!("{line} --force"));
    sandbox.assert_same("deep/out/Hello.app/Contents/Info.plist", "Hello.app/Contents/Info.plist");
    assert_eq!(sandbox.list("deep/out"), ["Hello.app", "other"]);
}

#[test]
fn damage_that_no_codec_sees_fails_the_extraction() {
    let sandbox = Sandbox::new();
    sandbox.write("stage/noise", noise(3 << 20));
    sandbox.ok("create stage out.dmg");
    let mut bytes = sandbox.read("out.dmg");
    bytes[3 << 19] ^= 1;
    sandbox.write("out.dmg", bytes);
    sandbox.fails("extract out.dmg back", 1, "its checksum is");
    sandbox.fails("extract out.dmg back noise --verify", 1, "its checksum is");
}

#[cfg(unix)]
#[test]
fn control_characters_in_names_are_escaped() {
    let sandbox = Sandbox::new();
    sandbox.write("stage/a\x1b[2J\nb", "");
    sandbox.ok("create stage out.dmg");
    assert_eq!(sandbox.ok("ls out.dmg"), "a\\u{1b}[2J\\nb\n");
    assert_eq!(sandbox.json("ls out.dmg")[0]["name"], "a\x1b[2J\nb");
}

#[test]
fn json_escapes_all_that_could_steer_a_terminal() {
    let sandbox = Sandbox::new();
    sandbox.write("stage/a\u{9b}2J\u{202e}b", "");
    sandbox.ok("create stage out.dmg --volume-name v\u{9b}");
    assert_has(&sandbox.ok("ls out.dmg --json"), r#""a\u009b2J\u202eb""#);
    assert_has(&sandbox.ok("info out.dmg --json"), r#""v\u009b""#);
}

#[test]
fn more_than_the_limit_is_not_extracted() {
    let sandbox = Sandbox::new();
    sandbox.write("stage/one", noise(600));
    sandbox.write("stage/two", noise(500));
    sandbox.ok("create stage in.dmg");
    sandbox.fails("extract in.dmg out --limit extracted-size=1099", 2, "extracted-size limit");
    sandbox.ok("extract in.dmg part two --limit extracted-size=500");
    sandbox.ok("extract in.dmg out --limit extracted-size=1100");
}
