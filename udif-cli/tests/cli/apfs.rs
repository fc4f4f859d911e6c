//! APFS through the command: writing it, its passwords, and its checksums.

use crate::sandbox::{Sandbox, assert_has};

#[test]
fn an_app_with_its_window_is_written_alike_each_time() {
    let sandbox = Sandbox::new();
    sandbox.ok("create hello.json one.dmg --filesystem APFS --verify");
    sandbox.ok("create hello.json two.dmg --filesystem apfs --threads 1");
    sandbox.assert_same("one.dmg", "two.dmg");
    assert_has(&sandbox.ok("info one.dmg"), "Apple_APFS");
    sandbox.ok("create hello.json hfs.dmg");
    sandbox.ok("preview one.dmg apfs.svg");
    sandbox.ok("preview hfs.dmg hfs.svg");
    sandbox.assert_same("apfs.svg", "hfs.svg");
}

#[test]
fn what_apfs_cannot_hold_leaves_no_output() {
    let sandbox = Sandbox::new();
    let before = sandbox.list(".");
    sandbox.fails("create Hello.app a.dmg --filesystem APFS --size 2M", 2, "too small");
    sandbox.fails("create Hello.app a.dmg --filesystem APFS --size 3T", 2, "2 TiB");
    assert_eq!(sandbox.list("."), before);
}

#[test]
fn an_encrypted_volume_takes_the_usual_password() {
    let sandbox = Sandbox::new();
    sandbox.write("right", "secret");
    sandbox.write("wrong", "guess");
    assert_has(&sandbox.ok("cat apfs/encrypted.dmg link --password-file right"), "line 599");
    sandbox.fails("extract apfs/encrypted.dmg out", 2, "--password-file");
    sandbox.fails("extract apfs/encrypted.dmg out --password-file wrong", 2, "wrong password");
    let impatient = "ls apfs/encrypted.dmg --password-file right --limit key-iterations=10";
    sandbox.fails(impatient, 2, "key-iterations limit");
    assert!(!sandbox.path("out").exists());
}

#[test]
fn verify_finds_a_damaged_node_in_a_raw_container() {
    let sandbox = Sandbox::new();
    sandbox.ok("create Hello.app raw.img --filesystem APFS --layout none");
    assert_has(&sandbox.ok("verify raw.img"), "checksums verified");
    let mut container = sandbox.read("raw.img");
    let name = container.windows(10).position(|bytes| bytes == b"Info.plist").unwrap();
    container[name] = b'i';
    sandbox.write("raw.img", container);
    let output = sandbox.command("verify raw.img").output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    let expected = format!("block {}: its checksum is wrong", name / 4096);
    assert_has(&String::from_utf8_lossy(&output.stdout), &expected);
}
