//! Disks with several volumes, and file systems other than HFS+ and APFS.

use crate::sandbox::{Sandbox, assert_has};

/// A FAT12 volume of four sectors, whose one file is `NOTE.TXT`.
fn fat_volume() -> Vec<u8> {
    let mut volume = vec![0; 2048];
    let fields: [(usize, &[u8]); 5] = [
        (0, b"\xEB\x3C\x90MSWIN4.1\0\x02\x01\x01\0\x01\x10\0\x04\0\xF8\x01"),
        (512, b"\xF8\xFF\xFF\xFF\x0F"),
        (1024, b"NOTE    TXT"),
        (1024 + 26, &[2, 0, 5]),
        (1536, b"hello"),
    ];
    for (offset, bytes) in fields {
        volume[offset..][..bytes.len()].copy_from_slice(bytes);
    }
    volume
}

#[test]
fn info_shows_a_damaged_volume_beside_a_sound_one_and_fails() {
    let mut map = vec![0; 512];
    map[446..462].copy_from_slice(&[0, 0, 0, 0, 1, 0, 0, 0, 1, 0, 0, 0, 4, 0, 0, 0]);
    map[462..478].copy_from_slice(&[0, 0, 0, 0, 1, 0, 0, 0, 5, 0, 0, 0, 4, 0, 0, 0]);
    map[510..].copy_from_slice(&[0x55, 0xAA]);
    let mut damaged = fat_volume();
    damaged[22] = 99;
    let sandbox = Sandbox::new();
    sandbox.write("disk.img", [map, damaged, fat_volume()].concat());

    let output = sandbox.command("info disk.img").output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    let text = String::from_utf8(output.stdout).unwrap();
    assert_has(&text, "Unreadable:  its allocation table does not fit");
    assert_has(&text, "Holds:       1 file, 0 folders");
    sandbox.fails("ls disk.img", 2, "1 (unreadable, FAT), 2 (no name, FAT)");
    sandbox.fails("ls disk.img --volume 1", 1, "the volume in partition 1: boot sector");
    assert_eq!(sandbox.ok("cat disk.img note.txt --volume 2"), "hello");
}
