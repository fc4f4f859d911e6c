//! `udif sign` and `create --sign`, ad hoc. Other people's tools judge the same in interop.

#[path = "sign_identity.rs"]
mod identity;

use serde_json::json;

use crate::sandbox::{Sandbox, assert_has, failed};

/// `part NAME FILE` takes a program from the fixture, and `plist FILE XML` writes a property list.
const PRELUDE: &str = r#"
    umask 022; C=A.app/Contents; KIT=$C/Frameworks/Kit.framework
    part() { mkdir -p "$(dirname "$2")"; tail -c +5 "all/parts/$1" > "$2"; chmod 755 "$2"; }
    plist() { mkdir -p "$(dirname "$1")"; echo "<plist><dict>$2</dict></plist>" > "$1"; }
    bundle() {
        part arm64.unsigned "$1/Contents/MacOS/main"
        plist "$1/Contents/Info.plist" '<key>CFBundleExecutable</key><string>main</string>'
    }
"#;

/// A sandbox in which `A.app` is a copy of `all/NAME.app` that `script` has changed.
fn with_app(name: &str, script: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.ok("extract signed/Signed.dmg all");
    run(&sandbox, &format!("cp -RPp all/{name}.app A.app\n{script}"));
    sandbox
}

#[track_caller]
fn run(sandbox: &Sandbox, script: &str) -> String {
    sandbox.shell(&format!("{PRELUDE}\n{script}"))
}

/// Every name in a folder, and what each file holds.
fn fingerprint(sandbox: &Sandbox, folder: &str) -> String {
    sandbox.shell(&format!("cd {folder}; find . | sort; find . -type f -exec cksum {{}} + | sort"))
}

#[track_caller]
fn assert_intact(sandbox: &Sandbox, path: &str) {
    let report = sandbox.json(&format!("check {path}"));
    assert!(report["ok"] == true && report["bundles"][0]["intact"] == true, "{report:#}");
}

/// Whether a file holds this text.
fn holds(sandbox: &Sandbox, path: &str, text: &str) -> bool {
    sandbox.read(path).windows(text.len()).any(|window| window == text.as_bytes())
}

#[test]
fn each_broken_app_comes_out_sound_and_the_same_again() {
    for script in [
        "rm -r $C/_CodeSignature; part linker $C/MacOS/AdHoc",
        "echo more >> $C/Resources/readme.txt; echo old > $C/CodeResources",
        "echo new > $KIT/Resources/new.txt",
        "cp -RP $KIT/Versions/A $KIT/Versions/B; rm -r $KIT/Versions/B/_Code*; touch $KIT/Versions/B/Resources/b",
        r"printf '#!/bin/sh\n' > $C/MacOS/AdHoc",
        "echo '{}' > $C/MacOS/data.json; touch $C/MacOS/empty; echo 1 > $C/top",
        "part arm64.unsigned $C/Resources/deep/addon.node; bundle $C/Resources/Inner.app",
        "part x86_64.unsigned $C/MacOS/padded; head -c 15 /dev/zero >> $C/MacOS/padded",
        r#"touch $C/Resources/{'a&<b>"',$'Icon\r',.DS_Store} $C/_CodeSignature/stray"#,
        "plist $C/PlugIns/Data.bundle/Contents/Info.plist ''",
    ] {
        let sandbox = with_app("AdHoc", script);
        let source = fingerprint(&sandbox, "A.app");
        sandbox.ok("create A.app a.dmg --sign --check --verify");
        assert_eq!(fingerprint(&sandbox, "A.app"), source, "{script}");
        assert_intact(&sandbox, "a.dmg");

        sandbox.ok("sign A.app -j1");
        assert_intact(&sandbox, "A.app");
        sandbox.ok("verify a.dmg --against A.app");
        let signed = fingerprint(&sandbox, "A.app");
        sandbox.ok("sign A.app -j3");
        assert_eq!(fingerprint(&sandbox, "A.app"), signed, "{script}");
        assert!(!signed.contains("./Contents/CodeResources") && !signed.contains("stray"));
    }
}

#[test]
fn what_cannot_be_signed_is_refused_and_nothing_changes() {
    // The first section then starts where the load commands end.
    let no_room = "part arm64.unsigned $C/MacOS/tight; python3 -c \"
f = open('$C/MacOS/tight', 'r+b'); end = 32 + int.from_bytes(f.read(24)[20:], 'little')
f.seek(32 + 72 + 48); f.write((end + 8).to_bytes(4, 'little'))\"";
    for (script, status, message) in [
        (no_room, 2, "-headerpad"),
        ("echo payload >> $C/MacOS/tool", 2, "8 bytes of data follow its __LINKEDIT"),
        ("echo payload >> $C/MacOS/AdHoc", 2, "8 bytes of data follow its __LINKEDIT"),
        ("mkdir $C/Frameworks/python3.12", 2, "move it to Resources"),
        ("rm $C/Info.plist", 1, "no Info.plist"),
        ("rm $C/MacOS/AdHoc; ln -s tool $C/MacOS/AdHoc", 2, "is a link"),
        ("rm $KIT/Versions/Current; cp -R $KIT/Versions/{A,Current}", 1, "should be a link"),
    ] {
        let sandbox = with_app("AdHoc", &format!("touch $C/Resources/new\n{script}"));
        let before = fingerprint(&sandbox, "A.app");
        sandbox.fails("sign A.app", status, message);
        sandbox.fails("create A.app a.dmg --sign", status, message);
        assert_eq!(fingerprint(&sandbox, "A.app"), before, "{script}");
    }
    let sandbox = Sandbox::new();
    sandbox.fails("sign hello.json", 2, "no place for a signature");
    sandbox.write("folder/file", "text");
    sandbox.fails("sign folder", 2, "no bundle, program or library");
}

#[test]
fn a_signature_with_a_certificate_goes_only_by_force() {
    let sandbox = with_app("Sound", "");
    let before = fingerprint(&sandbox, "A.app");
    assert_has(&sandbox.ok("sign A.app"), "it keeps its signature");
    assert_eq!(fingerprint(&sandbox, "A.app"), before);
    assert_eq!(
        sandbox.json("create A.app a.dmg --sign --force")["signed"]["kept"],
        json!(["A.app"])
    );
    sandbox.ok("verify a.dmg --against A.app");

    run(&sandbox, "touch $C/Resources/new");
    let signed = &sandbox.json("sign A.app")["signed"];
    assert_eq!(signed["items"], json!(["A.app"]));
    assert_eq!(signed["kept"].as_array().unwrap().len(), 3);
    assert_intact(&sandbox, "A.app");
    assert!(holds(
        &sandbox,
        "A.app/Contents/_CodeSignature/CodeResources",
        "identifier \"org.example.kit\""
    ));

    assert_eq!(sandbox.json("sign A.app --force")["signed"]["kept"], json!([]));
    let report = sandbox.json("check A.app");
    assert!(report["bundles"].as_array().unwrap().iter().all(|bundle| bundle["kind"] == "ad-hoc"));
}

#[test]
fn entitlements_go_to_the_programs_that_are_named_and_then_stay() {
    let script =
        "plist own '<key>test.own</key><true/>'; plist helper '<key>test.helper</key><true/>'
        plist restricted '<key>com.apple.developer.x</key><true/>'";
    let sandbox = with_app("AdHoc", script);
    sandbox.fails("sign A.app --entitlements Kit=own", 2, "for Kit go to no Mach-O program");
    sandbox.fails("sign A.app --entitlements restricted", 2, "com.apple.developer.x");
    sandbox.fails("sign A.app --entitlements hello.json", 2, "hello.json: the property list");
    sandbox.ok("sign A.app --entitlements own --entitlements H*.app=helper");
    run(
        &sandbox,
        "touch $C/Resources/new $C/Helpers/Helper.app/Contents/Resources/new; udif sign A.app",
    );
    let has = |path: &str| {
        ["test.own", "test.helper"]
            .map(|key| holds(&sandbox, &format!("A.app/Contents/{path}"), key))
    };
    assert_eq!(has("MacOS/AdHoc"), [true, false]);
    assert_eq!(has("Helpers/Helper.app/Contents/MacOS/Helper"), [false, true]);
    assert_eq!(has("MacOS/tool"), [false, false]);
    sandbox.fails("create A.app own --format UDZO --force --entitlements own", 2, "input");
}

#[test]
fn other_hard_links_and_modes_stay_and_finder_data_goes() {
    let script = r"part arm64.unsigned $C/MacOS/tool; chmod 555 $C/MacOS/tool; ln $C/MacOS/tool twin
        cp twin unsigned; rm -r $C/_CodeSignature; chmod 555 $C/MacOS
        { printf '\0\5\26\7\0\2\0\0'; head -c 16 /dev/zero
          printf '\0\1\0\0\0\11\0\0\0\46\0\0\0\40TEXTttxt'; head -c 24 /dev/zero; } > $C/Resources/._readme.txt";
    let sandbox = with_app("AdHoc", script);
    let modes = run(
        &sandbox,
        "umask 077; udif sign -q A.app; ls -ld $C/MacOS{,/tool} $C/_CodeSignature{,/*} | cut -c 1-10",
    );
    assert_eq!(modes, "dr-xr-xr-x\n-r-xr-xr-x\ndrwxr-xr-x\n-rw-r--r--\n");
    sandbox.assert_same("twin", "unsigned");
    assert!(!sandbox.path("A.app/Contents/Resources/._readme.txt").exists());
    assert_intact(&sandbox, "A.app");
    run(&sandbox, "chmod 755 $C/MacOS");
}

#[test]
fn a_failed_write_changes_nothing_and_half_a_run_is_completed() {
    let sandbox = with_app(
        "AdHoc",
        "part arm64.unsigned $C/MacOS/tool; touch $KIT/Resources/new; cp -RPp A.app B.app",
    );
    let before = (fingerprint(&sandbox, "A.app"), sandbox.list("."));
    let script = format!("trap '' XFSZ; ulimit -f 40; exec {} sign A.app", crate::sandbox::UDIF);
    failed(sandbox.program("bash").args(["-c", &script]).output().unwrap(), 2, "too large");
    assert_eq!((fingerprint(&sandbox, "A.app"), sandbox.list(".")), before);

    run(
        &sandbox,
        "udif sign B.app; cp {B.app/Contents,$C}/_CodeSignature/CodeResources; cp {B.app/Contents,$C}/MacOS/tool; udif sign A.app",
    );
    assert_eq!(fingerprint(&sandbox, "A.app"), fingerprint(&sandbox, "B.app"));
}

#[test]
fn create_signs_from_any_source_into_any_image() {
    let script = r#"touch $C/Resources/café.txt; echo data > $C/MacOS/data; echo secret > password
        tar czf a.tgz A.app; udif create -q A.app broken.dmg --filesystem APFS
        echo '{"title": "A", "contents": [{"x": 99, "y": 99, "type": "file", "path": "A.app"}]}' > a.json"#;
    let sandbox = with_app("AdHoc", script);
    for flags in [
        "A.app",
        "A.app --filesystem APFS",
        "a.tgz --unpack",
        "broken.dmg --unpack",
        "a.json",
        "A.app --format UDRO --segment-size 64K",
        "A.app --encrypt aes128 --password-file password",
    ] {
        sandbox.ok(&format!("create {flags} a.dmg --sign --check --verify --force"));
        assert_intact(&sandbox, "a.dmg --password-file password");
    }
    sandbox.fails("sign broken.dmg", 1, "--unpack --sign");
    assert_has(&sandbox.ok("create hello.json none.dmg --exclude Hello.app --sign"), "no bundle");
}

#[test]
fn a_lone_program_and_an_image_are_signed_in_place() {
    let sandbox = with_app("AdHoc", "part arm64.unsigned libz.1.2.dylib");
    sandbox.ok("sign libz.1.2.dylib");
    assert_has(&sandbox.ok("check libz.1.2.dylib"), "signed ad hoc, intact");
    assert!(holds(&sandbox, "libz.1.2.dylib", "libz.1\0"));

    sandbox.ok("sign Hello.dmg");
    let signed = sandbox.read("Hello.dmg");
    assert_eq!(sandbox.json("check Hello.dmg")["image_signature"]["intact"], true);
    sandbox.ok("sign Hello.dmg");
    assert!(sandbox.read("Hello.dmg") == signed);
    assert_eq!(sandbox.json("sign signed/Stamped.dmg")["signed"]["kept"], json!(["Stamped.dmg"]));
}

#[test]
fn signing_part_of_a_bundle_never_breaks_it_in_silence() {
    let sandbox = with_app("AdHoc", "touch $KIT/Resources/new");
    for part in ["Contents", "Contents/MacOS/AdHoc", "Contents/Frameworks/Kit.framework/Kit"] {
        sandbox.fails(&format!("sign A.app/{part}"), 2, "only with its bundle");
    }
    let printed = sandbox.ok("sign A.app/Contents/Frameworks/Kit.framework");
    assert_has(&printed, "A.app: code within it has changed");
}

#[test]
fn exec_has_the_stand_ins_sign() {
    let sandbox =
        with_app("AdHoc", "touch $C/Resources/new; plist own '<key>test.own</key><true/>'");
    sandbox.ok("exec --entitlements own sh -c 'cd all; hdiutil create -fs HFS+ -srcfolder ../A.app ../a.dmg'");
    assert_intact(&sandbox, "a.dmg");
    assert_has(&sandbox.ok("cat a.dmg A.app/Contents/MacOS/AdHoc"), "test.own");
    assert!(!sandbox.ok("exec --sign create-dmg b.dmg A.app").contains("nothing was signed"));
    assert_intact(&sandbox, "b.dmg");
    assert_has(&sandbox.ok("exec --sign true"), "nothing was signed");
}
