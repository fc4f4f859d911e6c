//! `udif verify` and `udif info`.

use serde_json::json;

use crate::sandbox::{Sandbox, assert_has};

#[test]
fn no_checksum_is_not_damage() {
    let printed = Sandbox::new().ok("verify sample.dmg sample.img");
    assert_eq!(printed, "sample.dmg: OK, 10 checksums verified\nsample.img: has no checksum\n");
}

#[test]
fn the_first_differing_sector_is_named() {
    let sandbox = Sandbox::new();
    assert_has(&sandbox.ok("verify sample.dmg --against sample.img"), "same as sample.img");
    let mut disk = sandbox.read("sample.img");
    sandbox.write("longer.img", [&disk[..], &[0; 512]].concat());
    sandbox.fails("verify sample.dmg --against longer.img", 1, "sector 512 is in one disk only");
    disk[300 * 512 + 5] ^= 1;
    disk[400 * 512] ^= 1;
    sandbox.write("other.img", disk);
    sandbox.fails("verify sample.dmg --against other.img", 1, "sector 300 differs");
}

#[test]
fn every_image_is_checked_and_the_worst_status_wins() {
    let sandbox = Sandbox::new();
    let mut bytes = sandbox.read("sample.dmg");
    bytes[10] ^= 1;
    sandbox.write("bad.dmg", bytes);
    sandbox.fails("verify bad.dmg sample.dmg", 1, "bad.dmg: partition 0, chunk 0, offset 0");
    sandbox.fails("verify missing bad.dmg sample.dmg", 2, "sample.dmg: OK");
    let report = sandbox.json("verify bad.dmg sample.dmg");
    assert_eq!(report["ok"], false);
    assert_eq!([&report["images"][0]["status"], &report["images"][1]["status"]], ["damaged", "ok"]);
}

#[test]
fn info_describes_the_image_and_its_map() {
    let sandbox = Sandbox::new();
    let info = sandbox.json("info sample.dmg");
    let summary =
        ["format", "disk_size", "partition_map", "licence", "signature"].map(|key| &info[key]);
    assert_eq!(json!(summary), json!(["UDZO", 262144, "gpt", false, false]));
    assert_eq!(info["partitions"][4]["file_system"], "FAT");
    let printed = sandbox.ok("info sample.dmg --chunks");
    assert_has(&printed, "Format:        UDZO");
    assert_has(&printed, "terminator");
}
