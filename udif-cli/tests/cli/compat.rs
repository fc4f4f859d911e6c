//! Lines from real build scripts, run through links that bear the other tools' names.

use std::process::Output;

use crate::sandbox::{Sandbox, UDIF, assert_has, failed, noise, succeeded, words};

struct Shell(Sandbox);

impl Shell {
    fn new() -> Self {
        let sandbox = Sandbox::new();
        sandbox.write("stage/file", noise(40_000));
        for tool in ["hdiutil", "dmg", "dmg2img"] {
            let link = sandbox.path(&format!("{tool}{}", std::env::consts::EXE_SUFFIX));
            #[cfg(unix)]
            std::os::unix::fs::symlink(UDIF, link).unwrap();
            #[cfg(windows)]
            std::fs::copy(UDIF, link).unwrap();
        }
        Self(sandbox)
    }

    fn run(&self, line: &str, input: &[u8]) -> Output {
        let words = words(line);
        let mut command = assert_cmd::Command::from_std(self.0.program(self.0.path(words[0])));
        command.args(&words[1..]).write_stdin(input).output().unwrap()
    }

    #[track_caller]
    fn ok(&self, line: &str) -> String {
        succeeded(self.run(line, b""))
    }

    /// An image's format, partition map and volume name.
    fn facts(&self, image: &str) -> String {
        let info = self.0.json(&format!("info {image}"));
        [&info["format"], &info["partition_map"], &info["volumes"][0]["name"]]
            .map(|fact| fact.as_str().unwrap_or("-"))
            .join(" ")
    }
}

#[test]
fn hdiutil_makes_images_of_a_folder() {
    let shell = Shell::new();
    let lines = [
        (
            "create -volname App -srcfolder stage -ov -format UDZO App.dmg",
            "App.dmg",
            "UDZO gpt App",
        ),
        ("create temp.dmg -srcfolder stage -ov -volname V", "temp.dmg", "UDZO gpt V"),
        ("create -ov -srcfolder stage v1.0", "v1.0.dmg", "UDZO gpt stage"),
        (
            "create -srcfolder stage -volname V -fs HFS+ -fsargs '-c c=64,a=16,e=16' -format UDRW -megabytes 5 rw.dmg",
            "rw.dmg",
            "UDRW gpt V",
        ),
        (
            "convert rw.dmg -format UDZO -imagekey zlib-level=9 -o App.dmg -ov -puppetstrings",
            "App.dmg",
            "UDZO gpt V",
        ),
        ("convert -format UDCO rw.dmg -o adc -tasks 1", "adc.dmg", "UDCO gpt V"),
        ("convert App.dmg -format UDTO -o master", "master.cdr", "UDRW gpt V"),
        (
            "create -quiet -srcfolder stage -volname 合盖 -fs HFS+ -format UDRW -size 2m -ov small.dmg",
            "small.dmg",
            "UDRW gpt 合盖",
        ),
        (
            "create -srcdir stage -fs JHFS+X -layout SPUD -nocrossdev -scrub -anyowners -format ULFO -o x",
            "x.dmg",
            "ULFO apm stage",
        ),
        (
            "create -srcfolder stage -layout MBRSPUD x.sparsebundle",
            "x.sparsebundle",
            "UDSB mbr stage",
        ),
        (
            "makehybrid -hfs -hfs-volume-name App -hfs-openfolder stage -ov stage -o hybrid.dmg",
            "hybrid.dmg",
            "UDRW apm App",
        ),
        (
            "convert -format UDBZ -imagekey bzip2-level=9 -ov hybrid.dmg -o App.dmg",
            "App.dmg",
            "UDBZ apm App",
        ),
        ("makehybrid -hfs -hfs-volume-name 'A 1' -o base stage", "base.dmg", "UDRW apm A 1"),
        ("segment -o part -segmentCount 3 App.dmg", "part.003.dmgpart", "UDBZ apm App"),
        ("segment -o piece -segmentSize 60 App.dmg", "piece.002.dmgpart", "UDBZ apm App"),
    ];
    for (line, image, facts) in lines {
        shell.ok(&format!("hdiutil {line}"));
        assert_eq!(shell.facts(image), facts, "{line}");
        shell.0.ok(&format!("verify {image} --against stage"));
    }
    assert_has(
        &shell.ok("hdiutil create -srcfolder stage -srcfolder Hello.app two"),
        "Apple's default is APFS",
    );
    assert_eq!(shell.0.ok("ls two.dmg"), "Hello.app\nstage\n");
}

#[test]
fn hdiutil_makes_empty_images() {
    let shell = Shell::new();
    let lines = [
        (
            "-size 100m -fs HFS+ -layout NONE blank.dmg",
            "blank.dmg",
            "UDRW none untitled",
            100 << 20,
        ),
        ("-megabytes 5 five.dmg -ov -type UDIF", "five.dmg", "UDRW gpt untitled", 5 << 20),
        ("-size 4096b -type SPARSE -volname S sparse", "sparse.sparseimage", "UDSP gpt S", 2 << 20),
        ("-sectors 4096 -type SPARSEBUNDLE b", "b.sparsebundle", "UDSB gpt untitled", 2 << 20),
    ];
    for (line, image, facts, size) in lines {
        assert_has(&shell.ok(&format!("hdiutil create {line}")), "created: ");
        assert_eq!(
            (shell.facts(image), &shell.0.json(&format!("info {image}"))["disk_size"]),
            (facts.into(), &size.into())
        );
    }
}

#[test]
fn hdiutil_says_what_scripts_match() {
    let shell = Shell::new();
    let mut damaged = shell.0.read("sample.dmg");
    damaged[10] ^= 1;
    shell.0.write("bad.dmg", damaged);
    failed(
        shell.run("hdiutil verify bad.dmg", b""),
        1,
        "hdiutil: verify: checksum of \"bad.dmg\" is INVALID",
    );
    let lines = [
        ("verify sample.dmg", "hdiutil: verify: checksum of \"sample.dmg\" is VALID"),
        ("verify sample.img", "\"sample.img\" has no checksum."),
        ("isencrypted sample.dmg", "encrypted: NO"),
        ("isencrypted encrypted-v1.dmg", "encrypted: YES"),
        ("isencrypted encrypted-v1.dmg -plist", "<key>encrypted</key>\n\t<true/>"),
        ("imageinfo sample.dmg", "\nFormat: UDZO\n"),
        ("imageinfo sample.dmg", "\n\tTotal Bytes: 262144\n"),
        ("imageinfo -plist sample.dmg", "<key>Software License Agreement</key>\n\t\t<false/>"),
        ("udifderez -xml sample.dmg", "<key>blkx</key>"),
    ];
    lines
        .iter()
        .for_each(|(line, expected)| assert_has(&shell.ok(&format!("hdiutil {line}")), expected));
    assert_eq!(
        shell.ok("hdiutil imageinfo -format sample.dmg")
            + &shell.ok("hdiutil verify -quiet sample.dmg"),
        "UDZO\n"
    );

    let master = shell.ok("hdiutil imageinfo -checksum sample.dmg");
    assert_eq!(
        shell.ok("hdiutil checksum sample.img -type UDIF-CRC32"),
        format!("calculated CRC32 {master}")
    );
    shell.0.write("zero.img", [0; 512]);
    let digests =
        [("CRC32", "B2AA7578"), ("MD5", "BF619EAC"), ("SHA", "5C3EB800"), ("SHA256", "076A27C7")];
    digests.iter().for_each(|(kind, start)| {
        assert_has(
            &shell.ok(&format!("hdiutil checksum zero.img -type {kind}")),
            &format!("${start}"),
        )
    });
}

#[test]
fn hdiutil_encrypts_and_adds_licences() {
    let shell = Shell::new();
    succeeded(
        shell.run(
            "hdiutil create -encryption AES-256 -stdinpass -srcfolder stage secret",
            b"word\0",
        ),
    );
    succeeded(shell.run(
        "hdiutil convert secret.dmg -stdinpass -encryption -format UDRO -o again",
        b"word\0next\0",
    ));
    succeeded(shell.run("hdiutil verify -stdinpass again.dmg", b"next"));
    failed(shell.run("hdiutil verify -stdinpass again.dmg", b"next\n"), 2, "wrong password");

    shell.0.ok("resources Hello.dmg --eula hello.json");
    shell.0.write("eula.xml", shell.ok("hdiutil udifderez -xml Hello.dmg"));
    assert_eq!(shell.ok("hdiutil udifrez -xml eula.xml '' -quiet sample.dmg"), "");
    assert_has(&shell.ok("hdiutil imageinfo sample.dmg"), "Software License Agreement: true");
    shell.0.ok("verify sample.dmg --against sample.img");
}

#[test]
fn what_is_not_honoured_fails_by_name() {
    let shell = Shell::new();
    let lines = [
        ("hdiutil create -quiet -fs ExFAT -srcfolder stage x", "ExFAT cannot be written"),
        ("hdiutil create -skipunreadable -srcfolder stage x", "-skipunreadable is not supported"),
        ("hdiutil create -uid 501 -srcfolder stage x", "-uid 501"),
        ("hdiutil convert sample.img -format UDZO -o sample", "-ov"),
        ("hdiutil makehybrid -iso -joliet -o x stage", "-iso"),
        ("hdiutil attach sample.dmg", "udif mount"),
        ("dmg build sample.img x.dmg SENTINEL", "sentinel"),
        ("dmg2img --s=no in.dmg", "--s takes no value"),
        ("dmg attribute a b c d", "`dmg attribute` is not supported"),
        ("dmg extract sample.dmg x.hfs", "no Apple_HFS partition"),
        ("dmg2img missing.dmg", "missing.dmg"),
        ("dmg2img -p 99 sample.dmg x.img", "no partition 99"),
    ];
    let before = shell.0.list(".");
    lines.iter().for_each(|(line, message)| failed(shell.run(line, b""), 2, message));
    assert_eq!(shell.0.list("."), before);
}

#[test]
fn dmg_wraps_and_unwraps() {
    let shell = Shell::new();
    shell.0.ok("create stage staged.hfs --layout none --format raw");
    let lines = [
        ("build staged.hfs out.dmg", "UDBZ apm stage"),
        (
            "build staged.hfs out.dmg --compression lzma --level 5 --run-sectors 2048",
            "ULMO apm stage",
        ),
        (
            "dmg --compression lzma --level 5 --run-sectors 2048 staged.hfs out.dmg",
            "ULMO none stage",
        ),
        ("dmg -c zlib staged.hfs out.dmg", "UDZO none stage"),
    ];
    for (line, facts) in lines {
        shell.ok(&format!("dmg {line}"));
        assert_eq!(shell.facts("out.dmg"), facts);
        shell.ok("dmg extract out.dmg back.hfs");
        shell.0.assert_same("back.hfs", "staged.hfs");
    }
    assert_eq!(
        shell.0.json("info --chunks out.dmg")["tables"][0]["chunks"][0]["sector_count"],
        512
    );
    assert!(shell.run("dmg iso sample.dmg -", b"").stdout == shell.0.read("sample.img"));
    assert!(
        shell.run("dmg extract sample.dmg - 0", b"").stdout
            == shell.0.read("sample.img")[512..1024]
    );
    assert_has(&shell.ok("dmg res sample.dmg -"), "<key>resource-fork</key>");
}

#[test]
fn dmg2img_numbers_and_names() {
    let shell = Shell::new();
    let disk = shell.0.read("sample.img");
    shell.0.write("sample.img", "stale");
    assert_eq!(shell.ok("dmg2img -s sample.dmg"), "");
    shell.ok("dmg2img -v -i sample.dmg -o named.img");
    assert!(shell.0.read("sample.img") == disk && shell.0.read("named.img") == disk);
    assert_has(&shell.ok("dmg2img -l sample.dmg"), "partition 3:  (Apple_Free : 3)\n");
    assert!(shell.run("dmg2img -p 1 sample.dmg -", b"").stdout == disk[512..1024]);
    assert_has(&shell.0.ok("dmg2img -l sample.dmg"), "partition 0");
}
