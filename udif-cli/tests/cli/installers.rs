//! Installer packages, which `testdata/package.py` makes.

use serde_json::json;

use crate::sandbox::{Sandbox, assert_has, failed};
use crate::url::Server;

/// A folder `root` with an app, links of both kinds, and data that does and does not compress.
const ROOT: &str = "
    mkdir root scripts; cp -a Hello.app root; seq 30000 > root/text; ln root/text root/twin
    head -c 70000 /dev/urandom > root/noise; chmod 640 root/noise; ln -s Hello.app root/link
    printf '#!/bin/sh\ntouch ran\n' > scripts/postinstall; chmod 755 scripts/postinstall
";
const MAKE_KEY: &str = "openssl req -x509 -newkey rsa:2048 -nodes -subj '/CN=udif tests' \
    -keyout key.pem -out certificate.pem 2> /dev/null; cat certificate.pem >> key.pem";

fn with_package(flags: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    let key = if flags.contains("--sign") { MAKE_KEY } else { "" };
    sandbox.shell(&format!("{ROOT}{key}\npython3 package.py root My.pkg {flags}"));
    sandbox
}

#[test]
fn every_form_of_payload_gives_the_files() {
    for flags in [
        "--compression gzip",
        "--compression bzip2 --cpio newc --hash md5",
        "--compression pbzx --block 20000 --hash sha256",
        "--compression none --cpio crc",
    ] {
        let sandbox = with_package(&format!("{flags} --scripts scripts"));
        sandbox.ok("extract My.pkg out");
        let found = sandbox.shell(
            "diff -r --no-dereference root out/Payload; diff -r scripts out/Scripts; test ! -e ran
             test out/Payload/text -ef out/Payload/twin; stat -c %a out/Payload/noise; ls out",
        );
        assert_eq!(found, "640\nBom\nPackageInfo\nPayload\nScripts\n", "{flags}");
    }
}

#[test]
fn every_command_takes_a_package_by_path_by_url_and_in_a_zip() {
    let sandbox = with_package("--product");
    sandbox.shell("python3 -m zipfile -c My.zip My.pkg");
    let url = format!("{}/ok", Server::start(sandbox.read("My.pkg")).address);
    for (line, expected) in [
        ("ls -R IN", "a&b.pkg/Payload/Hello.app/Contents/MacOS/hello"),
        ("cat IN a&b.pkg/Payload/text", "\n30000\n"),
        ("extract IN out --force --json", "\"links\": 1"),
        ("info IN", "org.example.a&b 1.2: installs in /Applications, no scripts"),
        ("verify IN", "checksums verified"),
        ("check IN --verbose", "a&b.pkg/Payload/Hello.app"),
    ] {
        for place in ["My.pkg", "My.zip", &url] {
            assert_has(&sandbox.ok(&line.replace("IN", place)), expected);
        }
    }
    sandbox.ok("create My.pkg files.dmg --unpack --verify");
    assert_has(&sandbox.ok("ls -R files.dmg"), "a&b.pkg/Payload/text");
    sandbox.ok("verify files.dmg --against My.pkg");
}

#[test]
fn a_package_that_is_shipped_in_an_image_stays_one_file() {
    let sandbox = with_package("");
    sandbox.shell("python3 -m zipfile -c My.zip My.pkg");
    for (source, flag) in [("My.pkg", ""), ("My.zip", "--unpack")] {
        sandbox.ok(&format!("create {source} My.dmg --force --verify --check {flag}"));
        assert_eq!(sandbox.ok("ls My.dmg"), "My.pkg\n");
        sandbox.ok(&format!("verify My.dmg --against {source}"));
    }
}

#[test]
fn extract_unpack_goes_from_an_image_to_the_installed_files() {
    let sandbox = with_package("");
    sandbox.shell(
        "mkdir -p stage/more; cp My.pkg stage; cp My.pkg stage/more/Other.pkg; echo a > stage/note
         udif create stage My.dmg; tar czf My.tgz -C stage .
         for input in My.dmg My.tgz; do
             udif extract $input out --unpack; cmp stage/note out/note
             diff -r --no-dereference root out/My.pkg/Payload
             diff -r --no-dereference root out/more/Other.pkg/Payload
             test out/My.pkg/Payload/text -ef out/My.pkg/Payload/twin
             test ! out/My.pkg/Payload/text -ef out/more/Other.pkg/Payload/text; rm -r out
         done
         udif extract My.dmg one --unpack My.pkg/Payload/text; cmp root/text one/My.pkg/Payload/text
         udif extract My.dmg plain; cmp My.pkg plain/My.pkg",
    );
    assert_has(
        &sandbox.json("extract Hello.dmg none --unpack")["warnings"].to_string(),
        "--unpack",
    );
}

#[test]
fn a_changed_or_missing_byte_gives_status_1() {
    const MAGIC_LEN: usize = 5;
    for flags in ["--compression pbzx", "--compression none"] {
        let sandbox = with_package(flags);
        let sound = sandbox.read("My.pkg");
        let table_end = 28 + u64::from_be_bytes(sound[8..16].try_into().unwrap()) as usize;
        let places = (MAGIC_LEN..28).chain((table_end - 9..table_end + 70).step_by(4));
        for place in places.chain([100, sound.len() / 2, sound.len() - 1]) {
            let mut changed = sound.clone();
            changed[place] ^= 0x40;
            for bytes in [&changed[..], &sound[..place]] {
                sandbox.write("bad.pkg", bytes);
                for line in ["verify bad.pkg", "check bad.pkg", "extract bad.pkg out"] {
                    let output = sandbox.command(line).output().unwrap();
                    assert_eq!(output.status.code(), Some(1), "{line}, byte {place}: {output:?}");
                }
            }
        }
        assert!(!sandbox.path("out").exists());
    }
}

#[test]
fn what_comes_before_a_cut_can_be_salvaged() {
    let sandbox = with_package("--compression none");
    sandbox.shell("head -c -1000 My.pkg > cut.pkg");
    failed(sandbox.command("extract cut.pkg out --keep-going").output().unwrap(), 1, "cut short");
    assert_eq!(sandbox.read("out/Payload/noise"), sandbox.read("root/noise"));
}

#[test]
fn an_unsafe_or_unknown_payload_is_refused() {
    let sandbox = with_package("");
    let member = |name: &str, mode: u32, data: &str| {
        let (name_len, len) = (name.len() + 1, data.len());
        format!("070707{:012}{mode:06o}{:035}{name_len:06o}{len:011o}{name}\0{data}", 0, 0)
    };
    let link = member("./link", 0o120_755, "..");
    for (start, cause) in [
        (member("./../../up", 0o100_644, "a"), "`..`"),
        (member("/absolute", 0o100_644, "a"), "absolute"),
        (link + &member("./link/through", 0o100_644, "a"), "leads through"),
        ("AA01".into(), "Apple Archive"),
        ("pbze".into(), "Apple Archive"),
    ] {
        sandbox.write("payload", start + &member("TRAILER!!!", 0, ""));
        sandbox.shell("python3 package.py root bad.pkg --archive payload");
        sandbox.fails("extract bad.pkg out", 2, cause);
        assert!(!sandbox.path("out").exists());
    }
    for limit in ["unpacked-size=100K", "tree-depth=3", "table-entries=8"] {
        sandbox.fails(&format!("ls My.pkg --limit {limit}"), 2, limit.split('=').next().unwrap());
    }
}

#[test]
fn a_signature_is_verified_and_a_release_needs_a_developer_id() {
    let sandbox = with_package("--sign key.pem --scripts scripts");
    sandbox.ok("create My.pkg My.dmg");
    let mut expected = json!([{
        "path": "My.pkg",
        "components": [{
            "identifier": "org.example.a&b",
            "version": "1.2",
            "install_location": "/Applications",
            "has_scripts": true,
        }],
        "kind": "other",
        "team": null,
        "signer": "udif tests",
        "intact": true,
        "ticket": null,
    }]);
    for input in ["My.pkg", "My.dmg"] {
        assert_eq!(sandbox.json(&format!("info {input}"))["packages"], expected);
        assert_eq!(sandbox.json(&format!("check {input}"))["packages"], expected);
        let output = sandbox.command(&format!("check {input} --release")).output().unwrap();
        assert_eq!(output.status.code(), Some(1));
        assert_has(&String::from_utf8_lossy(&output.stdout), "package-not-signed");
    }

    let sound = sandbox.read("My.pkg");
    let heap = 28 + u64::from_be_bytes(sound[8..16].try_into().unwrap()) as usize;
    let (rsa, cms) = (heap + 20, heap + 20 + 256);
    let cms_end = cms + 4 + usize::from(u16::from_be_bytes([sound[cms + 2], sound[cms + 3]]));
    (expected[0]["intact"], expected[0]["signer"]) = (json!(false), json!(null));
    for place in [rsa + 9, cms_end - 1, cms_end + 1] {
        let mut changed = sound.clone();
        changed[place] ^= 1;
        sandbox.write("My.pkg", changed);
        assert_eq!(sandbox.json("info My.pkg")["packages"], expected);
        sandbox.fails("create My.pkg new.dmg --check", 1, "package-signature-broken");
        assert_eq!(sandbox.command("verify My.pkg").output().unwrap().status.code(), Some(1));
    }
}
