//! `udif convert`.

use std::process::Stdio;

use crate::sandbox::{Sandbox, assert_has, noise, succeeded};

#[test]
fn every_format_converts_to_the_next_and_back_to_the_disk() {
    let sandbox = Sandbox::new();
    let formats = [
        ("zlib", "UDZO"),
        ("udbz", "UDBZ"),
        ("LZFSE", "ULFO"),
        ("lzma", "ULMO"),
        ("adc", "UDCO"),
        ("UDRO", "UDRO"),
        ("UFBI", "UFBI"),
        ("UDTO", "UDRW"),
    ];
    let mut previous = "sample.img";
    for (typed, name) in formats {
        assert_has(
            &sandbox.ok(&format!("convert {previous} {name} --format {typed} --verify")),
            "verified",
        );
        assert_eq!(sandbox.json(&format!("info {name}"))["format"], name);
        previous = name;
    }
    sandbox.assert_same(previous, "sample.img");
}

#[test]
fn a_released_image_still_decodes() {
    let sandbox = Sandbox::new();
    sandbox.ok("convert sample.dmg out.img");
    sandbox.assert_same("out.img", "sample.img");
}

#[test]
fn pipes_give_the_same_bytes_as_files() {
    let sandbox = Sandbox::new();
    sandbox.ok("convert sample.img 'from file é.dmg' --threads 3");
    let image = sandbox.piped("convert - - --format UDZO", &sandbox.read("sample.img")).stdout;
    assert!(image == sandbox.read("from file é.dmg"));
    assert!(sandbox.piped("convert - -", &image).stdout == sandbox.read("sample.img"));
}

#[test]
fn an_odd_size_is_padded_with_a_warning() {
    let sandbox = Sandbox::new();
    sandbox.write("odd", noise(1000));
    assert_has(&sandbox.ok("convert odd odd.dmg --verify"), "padded with 24 zeros");
    assert_eq!(sandbox.ok("convert odd.dmg even.img --quiet"), "");
    assert_eq!(sandbox.read("even.img"), [noise(1000), vec![0; 24]].concat());
}

#[test]
fn a_partition_is_taken_by_number_or_type() {
    let sandbox = Sandbox::new();
    for wanted in ["4", "fat"] {
        sandbox.ok(&format!("convert sample.dmg part.img --force --partition {wanted}"));
        assert!(sandbox.read("part.img") == sandbox.read("sample.img")[40 * 512..][..432 * 512]);
    }
    sandbox.fails(
        "convert sample.dmg no.img --partition apfs",
        2,
        "choose one with --partition: 4",
    );
}

#[test]
fn mistakes_are_named_and_leave_nothing() {
    let sandbox = Sandbox::new();
    sandbox.write("empty", "");
    sandbox.write("page", "<html><body>Not found");
    sandbox.write("cut", &sandbox.read("sample.dmg")[..1024]);
    std::fs::hard_link(sandbox.path("sample.dmg"), sandbox.path("twin.dmg")).unwrap();
    let cases = [
        ("missing out.dmg", 2, "missing"),
        ("empty out.dmg", 2, "empty: the file is empty"),
        ("page out.dmg", 2, "HTML"),
        ("cut out.img", 1, "cut short"),
        ("sample.img sample.dmg", 2, "--force"),
        ("sample.dmg twin.dmg --force", 2, "same file"),
        ("sample.img out.xyz", 2, "--format"),
        ("sample.img out.dmg --format UDXX", 2, "UDZO"),
        ("sample.img out.dmg --level 99", 2, "levels 1 to 12"),
        ("sample.img no/such/out.dmg", 2, "out.dmg"),
        ("sample.dmg out.img --limit xml-size=1k", 2, "--limit xml-size=N"),
    ];
    for (arguments, status, message) in cases {
        sandbox.fails(&format!("convert {arguments}"), status, message);
    }
    sandbox.ok("convert cut out.img --raw");
    sandbox.assert_same("cut", "out.img");
}

#[test]
fn a_flipped_bit_fails_in_every_format() {
    let sandbox = Sandbox::new();
    for format in ["UDZO", "UDBZ", "ULFO", "ULMO", "UDCO", "UDRO", "UFBI"] {
        sandbox.ok(&format!("convert sample.img bad.dmg --force --format {format}"));
        let chunk = &sandbox.json("info bad.dmg --chunks")["tables"][4]["chunks"][0];
        let middle = chunk["offset"].as_u64().unwrap() + chunk["stored_size"].as_u64().unwrap() / 2;
        let mut bytes = sandbox.read("bad.dmg");
        bytes[middle as usize] ^= 4;
        sandbox.write("bad.dmg", bytes);
        sandbox.fails("convert bad.dmg out.img", 1, "bad.dmg: partition 4");
        sandbox.fails("convert bad.dmg out.dmg --partition 4", 1, "bad.dmg: partition 4");
    }
}

#[test]
fn a_closed_pipe_is_quiet() {
    let sandbox = Sandbox::new();
    let mut command = sandbox.command("convert sample.dmg -");
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    drop(child.stdout.take());
    assert_eq!(succeeded(child.wait_with_output().unwrap()), "");
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_named() {
    Sandbox::new().fails("convert sample.dmg /dev/full", 2, "the disk is full");
}

#[cfg(unix)]
#[test]
fn raw_output_is_sparse() {
    use std::os::unix::fs::MetadataExt;

    let sandbox = Sandbox::new();
    std::fs::File::create(sandbox.path("big.img")).unwrap().set_len(1 << 30).unwrap();
    sandbox.ok("convert big.img big.dmg");
    sandbox.ok("convert big.dmg back.img");
    let back = sandbox.path("back.img").metadata().unwrap();
    assert_eq!((back.len(), back.blocks()), (1 << 30, 0));
}
