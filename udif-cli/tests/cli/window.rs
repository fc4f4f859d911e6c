//! The Finder window, appdmg files, licences, `preview` and `resources`.

use serde_json::json;

use crate::sandbox::{Sandbox, assert_has};

#[test]
fn an_app_alone_gives_an_installer() {
    let sandbox = Sandbox::new();
    sandbox.ok("create Hello.app out.dmg --verify");
    assert_eq!(
        sandbox.ok("ls out.dmg"),
        ".DS_Store\n.VolumeIcon.icns\n.background\nApplications\nHello.app\n"
    );
    assert_eq!(sandbox.json("info out.dmg")["volumes"][0]["name"], "Hello");
    assert_has(&sandbox.ok("verify out.dmg --against Hello.app"), "plus the layout's .DS_Store");
    let window = sandbox.json("preview out.dmg out.svg");
    assert_eq!(
        (&window["warnings"], &window["icons"][1]),
        (&json!([]), &json!({ "name": "Hello.app", "x": 172, "y": 165 }))
    );
    assert_has(&String::from_utf8(sandbox.read("out.svg")).unwrap(), "data:image/png");

    sandbox.ok("create Hello.app plain.dmg --plain");
    assert_eq!(sandbox.ok("ls plain.dmg"), "Hello.app\n");
}

#[test]
fn a_plain_folder_keeps_its_own_ds_store() {
    let sandbox = Sandbox::new();
    sandbox.write("stage/.DS_Store", "mine");
    sandbox.ok("create stage out.dmg");
    assert_eq!(sandbox.ok("cat out.dmg .DS_Store"), "mine");
}

#[test]
fn create_dmgs_flags() {
    let sandbox = Sandbox::new();
    sandbox.write("stage/R&D.txt", "");
    sandbox.write("stage/Signed.app/Contents/PkgInfo", "");
    let flags = "--volname Flags --volicon background.png --background background.png --window-pos -5 20 \
        --window-size 500 300 --icon-size 64 --text-size 11 --icon R&D.txt 100 100 --icon Signed.app 130 110 \
        --hide-extension R&D.txt --hide-extension Signed.app --app-drop-link 900 100 --add-file Extra hello.json 300 100";
    sandbox.ok(&format!("create stage out.dmg {flags}"));
    sandbox.ok(&format!("create stage again.dmg {flags}"));
    sandbox.assert_same("out.dmg", "again.dmg");
    sandbox.ok("verify out.dmg --against stage");
    assert_eq!(
        sandbox.json("ls out.dmg")[6]["attributes"],
        json!([]),
        "an app gets no Finder info"
    );

    let window = sandbox.json("preview out.dmg out.svg");
    assert_eq!(
        json!([window["width"], window["icon_size"], window["background"]]),
        json!([500, 64, ".background/background.tiff"])
    );
    let warnings = [
        "Applications at (900, 100) lies partly or wholly outside the window",
        "R&D.txt and Signed.app overlap",
    ];
    assert_eq!(window["warnings"], json!(warnings));
    assert_has(&String::from_utf8(sandbox.read("out.svg")).unwrap(), ">R&amp;D</text>");
}

#[test]
fn a_missing_background_is_warned_of() {
    let sandbox = Sandbox::new();
    sandbox.ok("extract Hello.dmg stage .DS_Store Hello.app");
    sandbox.ok("create stage out.dmg");
    assert_has(&sandbox.ok("preview out.dmg out.svg"), "the background is missing");
}

#[test]
fn a_specification_reads_the_same_however_it_was_saved() {
    let sandbox = Sandbox::new();
    let text =
        String::from_utf8(sandbox.read("hello.json")).unwrap().replace("\"Hello\"", "\"Héllo\"");
    let windows = format!("\u{FEFF}{}", text.replace('\n', "\r\n"));
    let units = || windows.encode_utf16();
    let files: [Vec<u8>; 4] = [
        text.into(),
        windows.clone().into(),
        units().flat_map(u16::to_le_bytes).collect(),
        units().skip(1).flat_map(u16::to_be_bytes).collect(),
    ];
    for (number, file) in files.iter().enumerate() {
        sandbox.write("spec", file);
        sandbox.ok(&format!("create spec {number}.dmg"));
        sandbox.assert_same("0.dmg", &format!("{number}.dmg"));
    }
    sandbox.ok("verify 0.dmg --against hello.json");
}

#[test]
fn the_old_form_and_dmgbuilds_keys() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "specs/old.json",
        r##"{ "title": "Old", "app": "../Hello.app", "background-color": "#369", "format": "ULFO",
              "icons": { "size": 48, "app": [50, 60], "alias": [200, 60] }, "extra": [["old.json", 120, 160]],
              "license": { "default-language": "fr_FR", "licenses": { "en_US": "Be kind", "fr_FR": "Soyez gentil" } },
              "code-sign": { "signing-identity": "Someone" } }"##,
    );
    assert_has(&sandbox.ok("create specs/old.json out.dmg"), "line 4: \"code-sign\" needs a Mac");
    assert_eq!(sandbox.ok("ls out.dmg"), ".DS_Store\nApplications\nHello.app\nold.json\n");
    assert_eq!(sandbox.json("info out.dmg")["format"], "ULFO");
    assert_eq!(sandbox.ok("resources out.dmg --export - --type TEXT --id 5000"), "Soyez gentil");
    assert_has(&sandbox.ok("preview out.dmg -"), "#336699");
}

#[test]
fn mistakes_are_named_with_their_line() {
    let sandbox = Sandbox::new();
    let text = String::from_utf8(sandbox.read("hello.json")).unwrap();
    let cases = [
        (
            "\"background\"",
            "\"backgrund\"",
            "line 4: unknown key \"backgrund\"; did you mean \"background\"?",
        ),
        (
            "\"type\": \"link\"",
            "\"tpye\": \"link\"",
            "line 8: unknown key \"tpye\"; did you mean \"type\"?",
        ),
        ("\"Hello\"", "\"\"", "line 2: title is empty"),
        ("112,", "112", "line 6, column 3"),
        ("112", "1000", "line 5: Finder takes"),
        ("130", "\"130\"", "line 7: x must be a whole number"),
        ("background.png", "gone.png", "line 4: gone.png"),
        ("\"link\"", "\"position\"", "line 8: the layout names Applications"),
        ("\"title\"", "\"filesystem\": \"FAT\", \"title\"", "line 2: FAT cannot be written"),
    ];
    for (from, to, message) in cases {
        sandbox.write("bad.json", text.replace(from, to));
        sandbox.fails("create bad.json out.dmg", 2, message);
    }
    sandbox.write("wrong.png", sandbox.read("background.png"));
    sandbox.write("wrong@2x.png", sandbox.read("background.png"));
    sandbox.write("cut.png", &sandbox.read("background.png")[..200]);
    sandbox.fails("create Hello.app out.dmg --background wrong.png", 2, "must be twice the size");
    sandbox.fails(
        "create Hello.app out.dmg --background cut.png",
        2,
        "cut.png: the picture cannot be read",
    );
    sandbox.fails("create Hello.app out.dmg --icon Helo.app 1 1", 2, "did you mean Hello.app?");
    sandbox.fails("create Hello.app out.dmg --text-size 9", 2, "from 10 to 16");
}

#[test]
fn licences_are_added_moved_and_kept_without_recompressing() {
    let sandbox = Sandbox::new();
    sandbox.write("en.txt", b"Caf\xE9\r\n");
    sandbox.write("ja.txt", "利用規約");
    let before = sandbox.read("Hello.dmg");
    assert_has(
        &sandbox.ok("resources Hello.dmg --eula en.txt --eula ja=ja.txt --verify"),
        "read as windows-1252",
    );
    let chunks_end = before.windows(5).rposition(|window| window == b"<?xml").unwrap();
    assert!(sandbox.read("Hello.dmg")[..chunks_end] == before[..chunks_end]);
    sandbox.ok("resources Hello.dmg --export text --type TEXT --id 5000");
    assert_eq!(sandbox.read("text"), b"Caf\x8E\n");
    assert_has(&sandbox.ok("resources Hello.dmg --export - --type RTF --id 5001"), r"\u21033");

    sandbox.ok("resources Hello.dmg --export licence.xml");
    sandbox.ok("resources sample.dmg --add licence.xml --output other.dmg");
    sandbox.ok("convert other.dmg converted.dmg --format lzfse");
    assert_eq!(sandbox.ok("resources converted.dmg"), sandbox.ok("resources Hello.dmg"));
    sandbox.ok("resources Hello.dmg --clear");
    assert!(sandbox.read("Hello.dmg") == before);
    sandbox.fails("resources sample.img --eula en.txt", 2, "only UDIF images");
}

#[test]
fn a_badge_or_buttons_that_cannot_be_used_only_warn() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "spec.json",
        r#"{ "title": "A", "badge-icon": "gone.icns", "contents": [{ "path": "Hello.app", "x": 99, "y": 99 }],
             "license": { "licenses": { "hi": "Be kind", "de": "Sei nett" },
                          "buttons": { "hi": { "agree": "सहमत" }, "de": ["Deutsch"] } } }"#,
    );
    let printed = sandbox.ok("create spec.json out.dmg");
    assert_has(&printed, "line 1: the volume gets no icon: gone.icns");
    assert_eq!(printed.matches("so the usual buttons are used").count(), 2, "{printed}");
    let first = sandbox.ok("resources out.dmg --export - --type TEXT --id 5000");
    assert_eq!(first, "Be kind", "the file's first language is the default");
}

#[test]
fn an_item_without_a_place_goes_inside_the_window_while_there_is_room() {
    let sandbox = Sandbox::new();
    sandbox.write("stage/A", "");
    sandbox.write("stage/Read Me", "");
    let line =
        "create stage out.dmg --window-size 640 400 --icon A 160 120 --app-drop-link 480 120";
    assert!(!sandbox.ok(line).contains("warning"));
    let preview = sandbox.json("preview out.dmg out.svg");
    assert_eq!(preview["icons"][2], serde_json::json!({ "name": "Read Me", "x": 88, "y": 268 }));
    assert_eq!(preview["warnings"], serde_json::json!([]));
}
