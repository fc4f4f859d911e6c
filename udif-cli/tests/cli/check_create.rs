//! The checks that `create` runs, and what it does so as not to break a seal.

use crate::check::{alter, with_apps};
use crate::sandbox::assert_has;

#[test]
fn a_sound_app_is_quiet_and_stays_sound_in_every_file_system() {
    let sandbox = with_apps();
    for flags in ["", "--filesystem APFS", "--check --fix-modes --hide-extension Sound.app --quiet"]
    {
        let said = sandbox.ok(&format!("create all/Sound.app a.dmg --verify --force {flags}"));
        assert!(said.lines().count() <= 1 && !said.contains("found"), "{said}");
        assert_has(&sandbox.ok("check a.dmg"), "a.dmg: OK\n");
    }
}

#[test]
fn faults_are_warnings_unless_a_check_is_asked_for() {
    let sandbox = with_apps();
    alter(&sandbox, "echo >> $C/Resources/readme.txt; chmod 666 $C/Info.plist");
    sandbox.fails("create all/work/A.app a.dmg --check", 1, "Resources/readme.txt");
    assert!(sandbox.command("create all/work/A.app - --check").output().unwrap().stdout.is_empty());
    let said = sandbox.ok("create all/work/A.app a.dmg");
    assert_has(&said, "warning: A.app/Contents/Resources/readme.txt");
    assert_has(&said, "1 error, 1 warning");
    assert_has(&sandbox.ok("hdiutil create -srcfolder all/work b.dmg"), "Resources/readme.txt");
}

#[test]
fn a_failed_check_keeps_the_old_image_in_every_kind_of_output() {
    let sandbox = with_apps();
    alter(&sandbox, "echo >> $C/Resources/readme.txt");
    for (name, flags) in [("a.dmg", "--threads 1"), ("b.img", "--verify"), ("c.sparsebundle", "")] {
        let create = format!("create all/work/A.app {name} --check --force {flags}");
        sandbox.fails(&create, 1, "Resources/readme.txt");
        sandbox.ok(&format!("create all/Sound.app {name}"));
        sandbox.fails(&create, 1, "Resources/readme.txt");
        sandbox.ok(&format!("verify {name} --against all/Sound.app"));
    }
}

#[test]
fn leaving_out_a_sealed_file_is_noticed() {
    let sandbox = with_apps();
    sandbox.fails("create all/Sound.app a.dmg --exclude tool --check", 1, "MacOS/tool");
}

#[test]
fn fixing_modes_mends_an_app_and_keeps_hard_links() {
    let sandbox = with_apps();
    let lose_modes = "find A.app -type f -exec chmod 600 {} +; chmod 777 $C; chmod 700 A.app";
    alter(&sandbox, &format!("{lose_modes}; ln $C/MacOS/tool tool"));
    sandbox.fails("create all/work a.dmg --check", 1, "--fix-modes");
    sandbox.ok("create all/work a.dmg --check --fix-modes --verify");
    assert_has(&sandbox.ok("check a.dmg"), "a.dmg: OK\n");
    assert_has(&sandbox.ok("ls -l a.dmg A.app/Contents/Info.plist"), "-rw-r--r--");
    sandbox.shell("udif extract a.dmg out; test out/tool -ef out/A.app/Contents/MacOS/tool");
}

#[test]
fn a_sealed_name_that_hfs_would_respell_needs_apfs() {
    let sandbox = with_apps();
    let restore =
        "rm -r $C; cp -Rp ../parts/accented $C; part accented/MacOS/Accent $C/MacOS/Accent";
    let rename =
        "mv $C/_Signature $C/_CodeSignature; mv $C/Resources/cafe $C/Resources/caf\u{E9}.txt";
    alter(&sandbox, &format!("{restore}; {rename}"));
    sandbox.fails("create all/work a.dmg", 1, "--filesystem APFS");
    sandbox.ok("create all/work a.dmg --filesystem APFS --check");
    assert_has(&sandbox.ok("check a.dmg"), "a.dmg: OK\n");
    sandbox.shell("cd all/work/A.app/Contents/Resources; mv caf* cafe\u{301}.txt");
    sandbox.fails("check all/work", 1, "sealed-name-respelt");
}

#[test]
fn finder_info_on_a_signed_item_fails_strict_validation() {
    let sandbox = with_apps();
    alter(&sandbox, "true");
    let header = [0x5_1607, 0x2_0000, 0, 0, 0, 0].map(u32::to_be_bytes).concat();
    let finder_info_entry = [9, 38, 32].map(u32::to_be_bytes).concat();
    let sidecar = [&header[..], &[0, 1], &finder_info_entry, b"TEXTttxt", &[0; 24]].concat();
    sandbox.write("all/work/A.app/Contents/Resources/._readme.txt", sidecar);
    sandbox.ok("create all/work a.dmg");
    assert_has(&sandbox.ok("check a.dmg"), "warning: A.app/Contents/Resources/readme.txt");
    sandbox.fails("check a.dmg --release", 1, "[finder-info]");
}

#[test]
fn an_image_may_not_need_a_newer_system_than_its_app() {
    let sandbox = with_apps();
    let plist = "<plist><dict><key>CFBundleExecutable</key><string>Sound</string>\
        <key>LSMinimumSystemVersion</key><string>10.12.6</string></dict></plist>";
    alter(&sandbox, &format!("unsigned; echo '{plist}' > $C/Info.plist"));
    for (flags, needed) in
        [("-f ULFO", None), ("-f ULMO", Some("10.15")), ("--fs APFS", Some("10.13"))]
    {
        let created = sandbox.ok(&format!("create all/work a.dmg --force {flags}"));
        for said in [created, sandbox.ok("check a.dmg")] {
            assert_eq!(said.contains("needs macOS"), needed.is_some(), "{said}");
            assert_has(&said, needed.unwrap_or_default());
        }
    }
}
