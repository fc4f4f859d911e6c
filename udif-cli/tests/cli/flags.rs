//! No flag is ignored in silence, and no hint names a flag that the command refuses.

use crate::sandbox::{Sandbox, assert_has, failed};

/// A sandbox with `two.dmg`, which has a licence in two languages.
fn with_licences() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("en.txt", "Be kind.");
    sandbox.write("de.txt", "Sei nett.");
    sandbox.ok("create Hello.app two.dmg --eula en.txt --eula de=de.txt");
    sandbox
}

#[test]
fn a_flag_that_cannot_act_gets_a_warning() {
    let sandbox = with_licences();
    sandbox.write("pw", "secret");
    for (line, flag) in [
        ("cat Hello.dmg Hello.app/Contents/Info.plist --json", "--json"),
        ("completions bash --json", "--json"),
        ("completions bash -j2", "--threads"),
        ("preview Hello.dmg - --json", "--json"),
        ("--json hdiutil verify Hello.dmg", "--json"),
        ("ls Hello.dmg --password-file pw", "--password-file"),
        ("convert sample.img plain.dmg --password-file pw", "--password-file"),
        ("ls Hello.dmg --limit picture-pixels=1", "--limit picture-pixels"),
        ("info Hello.dmg --limit tree-depth=1", "--limit tree-depth"),
        ("create Hello.app limit.dmg --limit chunk-size=1", "--limit chunk-size"),
        ("info sample.img --chunks", "--chunks"),
        ("verify Hello.dmg --exclude x", "--exclude"),
        ("verify sample.dmg --against sample.img --exclude x", "--exclude"),
        ("verify sample.dmg --against sample.img --volume 1", "--volume"),
        ("resources two.dmg --force", "--force"),
        ("resources two.dmg --verify", "--verify"),
        ("resources two.dmg --type TEXT -o copy.dmg", "--type"),
        ("dmg iso sample.dmg iso.img --level 3", "--level"),
        ("dmg2img -l -p 1 sample.dmg", "-p"),
        ("hdiutil convert sample.dmg -format ULFO -imagekey zlib-level=9 -o l", "zlib-level=9"),
    ] {
        assert_has(&sandbox.ok(line), &format!("{flag} has no effect"));
    }
    assert_has(&sandbox.ok("create Hello.app j.dmg --filesystem JHFS+"), "without a journal");
}

#[test]
fn flags_that_act_get_no_warning() {
    let sandbox = Sandbox::new();
    sandbox.write("pw", "secret\n");
    for line in [
        "create Hello.app a.dmg --encrypt aes128 --password-file pw --limit tree-depth=9",
        "info a.dmg --chunks --password-file pw",
        "verify a.dmg --against Hello.app --password-file pw --exclude x --volume 1",
    ] {
        let printed = sandbox.ok(line);
        assert!(!printed.contains("warning"), "{line}: {printed}");
    }
}

#[test]
fn limits_bound_create() {
    let sandbox = Sandbox::new();
    sandbox.fails("create Hello.app a.dmg --limit tree-depth=1", 2, "tree-depth limit");
    sandbox.fails("create hello.json a.dmg --limit picture-pixels=9999", 2, "picture-pixels limit");
}

#[test]
fn a_password_for_an_image_that_would_be_plain_is_an_error() {
    let sandbox = Sandbox::new();
    sandbox.write("pw", "secret");
    sandbox.fails("create Hello.app a.dmg --password-file pw", 2, "add --encrypt");
}

#[test]
fn a_line_break_in_a_password_is_pointed_out() {
    let sandbox = Sandbox::new();
    sandbox.write("broken", "secret\n\n");
    sandbox.write("clean", "secret\n");
    let create =
        |name| format!("create Hello.app {name}.dmg --encrypt aes128 --password-file {name}");
    assert_has(&sandbox.ok(&create("broken")), "line break");
    sandbox.ok(&create("clean"));
    sandbox.fails("ls clean.dmg --password-file broken", 2, "line break");
    failed(sandbox.piped("hdiutil verify -stdinpass clean.dmg", b"secret\n"), 2, "line break");
}

#[test]
fn type_and_id_select_what_is_listed_and_cleared() {
    let sandbox = with_licences();
    let ids = |line: &str| -> Vec<i64> {
        let listed = sandbox.json(line);
        listed.as_array().unwrap().iter().map(|item| item["id"].as_i64().unwrap()).collect()
    };
    assert_eq!(ids("resources two.dmg --type TEXT"), [5000, 5001]);
    let before = ids("resources two.dmg").len();
    sandbox.fails("resources two.dmg --clear --type TEXT --id 7", 2, "no resource TEXT 7");
    assert_has(
        &sandbox.ok("resources two.dmg --clear --type TEXT --id 5001"),
        "part of its licence",
    );
    assert_eq!(ids("resources two.dmg --type TEXT"), [5000]);
    assert_eq!(ids("resources two.dmg").len(), before - 1);
}

#[test]
fn general_options_may_stand_before_a_tool() {
    let sandbox = Sandbox::new();
    assert_eq!(sandbox.ok("-q -j 1 hdiutil verify Hello.dmg"), "");
    assert_eq!(sandbox.ok("-q dmg2img sample.dmg out.img"), "");
    sandbox.assert_same("out.img", "sample.img");
    sandbox.fails("--limit xml-size=1 dmg iso sample.dmg x.img", 2, "xml-size limit");
    sandbox.write("dmg/file", "");
    sandbox.ok("create dmg named-like-a-tool.dmg");
}

#[test]
fn a_tools_hints_name_only_its_own_flags() {
    let sandbox = Sandbox::new();
    sandbox.write("cut.dmg", &sandbox.read("sample.dmg")[..8_000]);
    for line in [
        "hdiutil verify encrypted-v1.dmg",
        "dmg2img encrypted-v1.dmg out.img",
        "dmg iso cut.dmg out.img",
        "hdiutil convert cut.dmg -format UDZO -o out",
        "hdiutil create -fs HFS+ -size 1k -srcfolder Hello.app small",
    ] {
        let output = sandbox.command(line).output().unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(!output.status.success() && !message.contains(" --"), "{line}: {message}");
    }
}

#[test]
fn an_image_of_nothing_gets_a_warning() {
    let sandbox = Sandbox::new();
    assert_has(&sandbox.ok("create a.dmg"), "the image is empty");
    assert!(!sandbox.ok("create b.dmg --size 2M").contains("warning"));
}

#[test]
fn what_is_no_image_is_not_verified() {
    let sandbox = Sandbox::new();
    sandbox.write("download.dmg", "Not Found");
    for line in [
        "verify download.dmg",
        "hdiutil verify download.dmg",
        "hdiutil imageinfo download.dmg",
        "hdiutil convert download.dmg -format UDZO -o out",
        "dmg2img download.dmg",
        "dmg iso download.dmg out.img",
    ] {
        sandbox.fails(line, 2, "not a disk image");
    }
    sandbox.ok("verify download.dmg --raw");
    sandbox.ok("hdiutil convert download.dmg -format UDZO -o out -srcimagekey diskimage-class=CRawDiskImage");
}

#[test]
fn verify_takes_every_source_that_create_takes() {
    let sandbox = Sandbox::new();
    sandbox.write("notes.txt", "notes");
    sandbox.write("Tool.prefPane/Contents/Resources/file", "");
    sandbox.ok("convert sample.img disk.sparsebundle");
    for source in [
        "notes.txt",
        "sample.dmg",
        "disk.sparsebundle",
        "Tool.prefPane",
        "hello.json",
        "hello.json --plain",
        "Hello.app --plain",
    ] {
        sandbox.ok(&format!("create {source} out.dmg --force"));
        let against = source.trim_end_matches(" --plain");
        assert_has(&sandbox.ok(&format!("verify out.dmg --against {against}")), "same as");
    }
    sandbox.ok("create notes.txt out.dmg --force");
    sandbox.write("notes.txt", "other");
    sandbox.fails("verify out.dmg --against notes.txt", 1, "DIFFERS");
}

#[test]
fn no_output_replaces_a_file_that_a_flag_named() {
    let sandbox = with_licences();
    sandbox.write("pw", "secret");
    for (line, file) in [
        ("create Hello.app en.txt -f UDZO --force --eula en.txt", "en.txt"),
        ("create Hello.app pw -f UDZO --force --encrypt aes128 --password-file pw", "pw"),
        (
            "create Hello.app background.png -f UDZO --force --background background.png",
            "background.png",
        ),
        ("create Hello.app sample.dmg --force --add-file Disk sample.dmg 9 9", "sample.dmg"),
        ("resources two.dmg --eula de.txt --output de.txt --force", "de.txt"),
    ] {
        let before = sandbox.read(file);
        failed(sandbox.command(line).output().unwrap(), 2, "input");
        assert!(sandbox.read(file) == before, "{line}");
    }
}

#[test]
fn free_space_overrides_a_settings_files_size() {
    let sandbox = Sandbox::new();
    sandbox.write("sized.json", r#"{"title": "T", "size": "2M", "contents": []}"#);
    sandbox.ok("create sized.json out.dmg --free 20M");
    assert!(sandbox.json("info out.dmg")["volumes"][0]["free"].as_u64().unwrap() >= 20 << 20);
}
