//! Every reading command takes every kind of source, by path, by URL and through a pipe.

use serde_json::json;

use crate::check::{alter, with_apps};
use crate::sandbox::{Sandbox, assert_has, failed, succeeded};
use crate::url::Server;

/// `pack OUT FILE...` makes a zip or a tar, by OUT's name.
const PACK: &str = r#"
pack() { case $1 in *.zip) python3 -m zipfile -c "$@";; *) tar caf "$@";; esac; }
"#;

/// Each script packs `stage/Hello.app` as the file `in`, which then stands for that app.
const SOURCES: [&str; 12] = [
    "udif create stage a.dmg; mv a.dmg in",
    "udif create stage a.img --fs APFS; gzip < a.img > in",
    "pack a.zip stage/Hello.app; mv a.zip in",
    "tar cf in -C stage Hello.app",
    "tar czf in -C stage Hello.app",
    "tar cjf in -C stage Hello.app",
    "tar cJf in -C stage Hello.app",
    "pack a.zip stage/Hello.app; gzip < a.zip > in",
    "tar czf a.tgz -C stage Hello.app; pack a.zip a.tgz; mv a.zip in",
    "mkdir dist; pack dist/a.zip stage/Hello.app; tar czf in dist",
    "mkdir dist; udif create stage dist/a.dmg; pack a.zip dist; mv a.zip in",
    "udif create stage a.dmg; tar cf in a.dmg",
];

/// Each line, in which `IN` stands for the source, and what it must print.
const COMMANDS: [(&str, &str); 9] = [
    ("ls -R IN", "Hello.app/Contents/MacOS/hello"),
    ("ls -R IN --keep-going", "Hello.app/Contents/MacOS/hello"),
    ("cat IN Hello.app/Contents/Info.plist", "CFBundleExecutable"),
    ("extract IN out --force", "3 files"),
    ("info IN", "3 files"),
    ("verify IN --against stage", "same as stage"),
    ("verify plain.dmg --against IN --unpack", "same as"),
    ("check IN", "Hello.app: not signed"),
    ("create IN new.dmg --unpack --verify --check --force", "verified"),
];

fn with_source(script: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.shell(&format!(
        "{PACK} mkdir stage; cp -a Hello.app stage; udif create stage plain.dmg\n{script}"
    ));
    sandbox
}

#[test]
fn a_missing_temporary_folder_is_explained() {
    let sandbox = with_source("tar czf in -C stage Hello.app");
    failed(sandbox.command("ls in").env("TMPDIR", "missing").output().unwrap(), 2, "set TMPDIR");
}

#[test]
fn every_reading_command_takes_every_source() {
    for script in SOURCES {
        let sandbox = with_source(script);
        let url = format!("{}/ok", Server::start(sandbox.read("in")).address);
        for (line, expected) in COMMANDS.into_iter().chain([("verify IN", "checksum")]) {
            for place in ["in", &url, "-"] {
                let output = sandbox.piped(&line.replace("IN", place), &sandbox.read("in"));
                let printed = String::from_utf8_lossy(&output.stdout);
                let is_right = output.status.success() && printed.contains(expected);
                assert!(is_right, "{script}\n{line}, with {place}: {output:?}");
            }
        }
        sandbox.shell("diff -r stage out; udif verify new.dmg --against stage");
    }
}

#[cfg(all(feature = "mount", target_os = "linux"))]
mod mount {
    use super::*;

    #[test]
    #[ignore = "needs /dev/fuse; .ci/run runs it where there is one"]
    fn takes_every_source() {
        for script in SOURCES {
            let sandbox = with_source(&format!("{script}; mkdir view"));
            let mut child = crate::mount::mount(&sandbox, "mount in view");
            sandbox.shell(&format!("trap 'kill -INT {}' EXIT; diff -r stage view", child.id()));
            assert!(child.wait().unwrap().success(), "{script}");
        }
    }
}

#[test]
fn a_compression_that_is_not_read_is_refused_by_name() {
    let sandbox = Sandbox::new();
    for (magic, name) in [(&b"\x28\xB5\x2F\xFD"[..], "Zstandard"), (b"\x04\x22\x4D\x18", "LZ4")] {
        sandbox.write("a.tar.x", [magic, &[7; 2000]].concat());
        sandbox.shell(&format!("{PACK} pack a.zip a.tar.x"));
        for line in ["ls a.tar.x", "info a.tar.x", "verify a.tar.x", "check a.tar.x", "check a.zip"]
        {
            sandbox.fails(line, 2, name);
        }
        sandbox.fails("create a.tar.x out.dmg --unpack", 2, name);
        sandbox.fails("create a.zip out.dmg --unpack", 2, name);
    }
}

#[test]
fn check_looks_into_a_wrapper_and_lists_what_lies_deeper() {
    let sandbox = with_apps();
    alter(&sandbox, "echo late > $C/Resources/added");
    sandbox.shell(&format!(
        "{PACK} echo hello > README; mkdir dist
        udif -q create all/work dist/Bad.dmg; udif -q create all/Sound.app Good.dmg
        tar czf Bad.tgz -C all/work A.app
        pack image.zip dist README; pack archive.tar Bad.tgz README; pack good.zip Good.dmg README
        pack deep.tar image.zip README"
    ));
    sandbox.fails("check image.zip", 1, "dist/Bad.dmg/A.app/Contents/Resources/added");
    sandbox.fails("check archive.tar", 1, "Bad.tgz/A.app/Contents/Resources/added");
    sandbox.fails("check dist", 1, "Bad.dmg/A.app/Contents/Resources/added");
    assert_has(&sandbox.ok("check good.zip"), "good.zip: OK");
    sandbox.fails("check deep.tar", 2, "deep.tar: INCOMPLETE, 1 file not opened");
    let report = sandbox.json("check deep.tar");
    assert_eq!(
        (&report["ok"], &report["not_opened"]),
        (&json!(false), &json!(["image.zip/dist/Bad.dmg"]))
    );
    sandbox.fails("check image.zip --limit container-depth=0", 2, "container-depth");
}

#[test]
fn create_takes_the_one_inner_app_and_names_a_choice() {
    let sandbox = Sandbox::new();
    sandbox.shell(&format!(
        "{PACK} echo hello > README; pack App.zip Hello.app; pack Notes.zip README
        mkdir -p A.app.dSYM/Contents/Resources; touch A.app.dSYM/Contents/Info.plist
        pack one.tar App.zip Notes.zip README A.app.dSYM; pack two.zip App.zip Hello.dmg
        pack none.tar Notes.zip README"
    ));
    assert_has(&sandbox.ok("create one.tar one.dmg --unpack --verify"), "made from App.zip");
    assert_has(&sandbox.ok("ls one.dmg"), "Hello.app\n");
    sandbox.ok("verify one.dmg --against one.tar");
    sandbox.ok("create one.tar plain.dmg --unpack --plain");
    assert_eq!(sandbox.ok("ls plain.dmg"), "A.app.dSYM\nApp.zip\nNotes.zip\nREADME\n");
    sandbox.ok("verify plain.dmg --against one.tar");
    sandbox.fails("create two.zip two.dmg --unpack", 2, "App.zip, Hello.dmg");
    sandbox.ok("create two.zip two.dmg --unpack --exclude App.zip");
    assert!(!sandbox.ok("create none.tar none.dmg --unpack").contains("warning"));
    assert_eq!(sandbox.ok("ls none.dmg"), "Notes.zip\nREADME\n");
}

#[test]
fn a_command_that_needs_a_disk_takes_the_one_image_in_an_archive() {
    let sandbox = Sandbox::new();
    sandbox.write("noise.img", crate::sandbox::noise(100 << 10));
    sandbox.shell(&format!(
        "{PACK} echo hello > README; udif convert -q noise.img split.dmg --segment-size 40K
        pack one.zip sample.dmg README; pack two.tar sample.dmg Hello.dmg; pack split.zip split.*"
    ));
    assert_has(&sandbox.ok("convert one.zip one.img"), "only sample.dmg is read");
    sandbox.assert_same("one.img", "sample.img");
    sandbox.ok("convert split.zip split.img");
    sandbox.assert_same("split.img", "noise.img");
    sandbox.fails("convert two.tar two.img", 2, "Hello.dmg, sample.dmg");
}

#[test]
fn damage_in_an_archive_or_in_what_it_holds_is_found_and_can_be_passed() {
    let sandbox = Sandbox::new();
    sandbox.write("files/a", "first");
    sandbox.write("files/b", [&[1; 9000][..], b"needle", &[1; 2 << 20]].concat());
    let mut image = sandbox.read("sample.dmg");
    image[100] ^= 1;
    sandbox.write("bad.dmg", image);
    sandbox.shell(&format!(
        r#"{PACK} tar cf whole.tar files/a files/b; head -c 5000 whole.tar > cut.tar; pack holder.zip bad.dmg files
        python3 -c "import zipfile; z = zipfile.ZipFile('a.zip', 'w'); z.write('files/a'); z.write('files/b')"
        LC_ALL=C sed s/needle/noodle/ a.zip > bad.zip"#
    ));
    for line in ["verify bad.zip", "cat bad.zip files/b", "extract bad.zip out files/b"] {
        sandbox.fails(line, 1, "CRC-32");
    }
    sandbox.fails("verify holder.zip", 1, "in bad.dmg");
    sandbox.fails("ls cut.tar", 1, "cut short");
    for (name, cause) in [("cut.tar", "cut short"), ("bad.zip", "CRC-32")] {
        failed(
            sandbox.command(&format!("extract {name} {name}.out --keep-going")).output().unwrap(),
            1,
            cause,
        );
        assert_eq!(sandbox.read(&format!("{name}.out/files/a")), b"first");
    }
}

#[test]
fn raw_and_partition_are_about_the_disk_that_is_compared_with() {
    let sandbox = Sandbox::new();
    sandbox.shell(
        "udif create Hello.app cut.img --size 8M; truncate -s 4M cut.img; udif convert cut.img cut.dmg --raw
        udif convert Hello.dmg volume.dmg --partition hfs",
    );
    for line in
        ["cut.dmg --against cut.img", "cut.img --against cut.dmg", "cut.dmg --against cut.dmg"]
    {
        sandbox.ok(&format!("verify {line} --raw"));
    }
    succeeded(sandbox.piped("verify - --against cut.img --raw", &sandbox.read("cut.dmg")));
    sandbox.fails("verify sample.dmg --against cut.img --raw", 1, "DIFFERS");
    sandbox.fails("verify volume.dmg --against Hello.dmg", 1, "DIFFERS");
    sandbox.ok("verify volume.dmg --against Hello.dmg --partition hfs");
    sandbox.ok("verify Hello.dmg --against volume.dmg --partition hfs");
    sandbox.fails("verify volume.dmg --against sample.dmg --partition fat", 1, "DIFFERS");
}
