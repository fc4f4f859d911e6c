//! A source's own window, awkward pictures, and the warnings that `create` and `preview` share.

use serde_json::{Value, json};
use udif_core::formats::finder::ds_store::{self, Record};

use crate::sandbox::{Sandbox, assert_has};
use crate::window_samples::palette_tiff;

/// A folder `stage` with a window of its own, made for a volume named `stage`.
fn with_stage(flags: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("seed/readme.txt", "");
    let window = "--window-size 333 222 --icon-size 48 --icon readme.txt 50 60";
    sandbox.ok(&format!("create seed seed.dmg --volname stage {window} {flags}"));
    sandbox.ok("extract seed.dmg stage");
    sandbox
}

fn window(sandbox: &Sandbox, image: &str) -> Value {
    sandbox.json(&format!("preview {image} out.svg --force"))
}

fn records(sandbox: &Sandbox, image: &str) -> Vec<Record> {
    ds_store::parse(&sandbox.piped(&format!("cat {image} .DS_Store"), b"").stdout).unwrap()
}

#[test]
fn flags_that_do_not_concern_the_window_leave_its_records() {
    let sandbox = with_stage("--background teal");
    sandbox.ok("create stage out.dmg --volicon background.png --hide-extension readme.txt");
    assert_eq!(records(&sandbox, "out.dmg"), records(&sandbox, "seed.dmg"));
    sandbox.ok("verify out.dmg --against stage");
}

#[test]
fn other_flags_are_merged_with_it() {
    let sandbox = with_stage("--background background.png");
    let printed = sandbox.ok("create stage out.dmg --app-drop-link 200 60 --icon-size 64 --verify");
    assert!(!printed.contains("warning"), "{printed}");
    let found = window(&sandbox, "out.dmg");
    assert_eq!(
        json!([found["width"], found["height"], found["icon_size"], found["background"]]),
        json!([333, 222, 64, ".background/background.tiff"])
    );
    let icons = json!([{ "name": "Applications", "x": 200, "y": 60 }, { "name": "readme.txt", "x": 50, "y": 60 }]);
    assert_eq!(found["icons"], icons);
}

#[test]
fn a_kept_background_that_may_not_show_is_warned_of_until_it_is_set_anew() {
    let sandbox = with_stage("--background background.png");
    let mut own = records(&sandbox, "seed.dmg");
    own.push(Record { name: ".".into(), code: *b"pBBk", kind: *b"blob", value: vec![0; 8] });
    sandbox.write("stage/.DS_Store", ds_store::build(own, &[]).unwrap());
    let printed = sandbox.ok("create stage out.dmg --volname New");
    assert_has(&printed, "on a volume named stage, but this one is New");
    assert_has(&printed, "macOS 26");
    let anew = "--background background.png --window-size 540 312";
    let printed = sandbox.ok(&format!("create stage anew.dmg --volname New {anew}"));
    assert!(!printed.contains("warning"), "{printed}");
}

#[test]
fn a_volume_icon_in_the_root_is_turned_on() {
    let sandbox = Sandbox::new();
    sandbox
        .write("stage/.VolumeIcon.icns", sandbox.read("Hello.app/Contents/Resources/Hello.icns"));
    sandbox.ok("create stage out.dmg --verify");
    sandbox.ok("verify out.dmg --against stage");
    let volume = udif_read::Image::open(sandbox.path("out.dmg")).unwrap().volume().unwrap();
    let root = udif_core::Tree::root(&volume).unwrap();
    let info = udif_core::formats::finder::scene::finder_info(&volume, &root).unwrap();
    assert_eq!(info.flags.get(), 0x0400);
}

#[test]
fn create_gives_the_warnings_of_preview() {
    let sandbox = Sandbox::new();
    sandbox.write("dense.tiff", palette_tiff(600, 400, 300));
    let printed = sandbox.ok("create Hello.app out.dmg --background dense.tiff");
    let warnings = window(&sandbox, "out.dmg")["warnings"].as_array().unwrap().clone();
    assert_eq!(warnings.len(), 4, "the resolution, two icons outside, and their overlap");
    warnings.iter().for_each(|warning| assert_has(&printed, warning.as_str().unwrap()));
    assert_has(&printed, "300 dpi, so Finder draws its 600 by 400 pixels as 144 by 96 points");
}

#[test]
fn a_window_fits_the_picture_below_the_title_bar() {
    let sandbox = Sandbox::new();
    sandbox.write("dense.tiff", palette_tiff(1200, 800, 144));
    sandbox.write("spec.json", r#"{ "title": "A", "background": "dense.tiff", "contents": [] }"#);
    assert!(!sandbox.ok("create Hello.app flags.dmg --background dense.tiff").contains("warning"));
    assert_has(&sandbox.ok("create spec.json spec.dmg"), "144 dpi");
    let size =
        |image| ["width", "height"].map(|side| window(&sandbox, image)[side].as_u64().unwrap());
    assert_eq!([size("flags.dmg"), size("spec.dmg")], [[600, 432], [1200, 822]]);
}

#[test]
fn a_palette_tiff_joins_a_retina_file_that_is_a_pixel_off() {
    let sandbox = Sandbox::new();
    sandbox.write("red.tiff", palette_tiff(5, 3, 72));
    sandbox.write("red@2x.tiff", palette_tiff(9, 7, 72));
    let printed = sandbox.ok("tiffutil -cathidpicheck red@2x.tiff red.tiff -out both.tiff");
    assert_has(
        &printed,
        "warning: red@2x.tiff: it is 9x7, but must be twice the size of red.tiff: 10x6",
    );

    use udif_core::formats::finder::picture::Picture;
    let decode = |name| Picture::decode(&sandbox.read(name), &Default::default()).unwrap();
    assert!(decode("both.tiff").to_png().unwrap() == decode("red.tiff").to_png().unwrap());
    sandbox.fails("create hello.json out.dmg --limit picture-pixels=9", 2, "picture-pixels");
}

#[test]
fn no_flag_puts_finder_info_on_a_signed_bundle() {
    let sandbox = Sandbox::new();
    sandbox.write("Pane.prefPane/Contents/_CodeSignature/CodeResources", "");
    let item = json!({ "path": "Pane.prefPane", "x": 99, "y": 99, "hidden": true, "hide_extension": true });
    sandbox.write("spec.json", json!({ "title": "A", "contents": [item] }).to_string());
    let printed = sandbox.ok("create spec.json out.dmg");
    assert_eq!(printed.matches("would break its signature").count(), 2, "{printed}");
    assert_eq!(sandbox.json("ls out.dmg")[1]["attributes"], json!([]));
}

#[test]
fn an_exclusion_reaches_an_item_that_was_named() {
    let sandbox = Sandbox::new();
    sandbox.write("secret.key", "");
    let printed =
        sandbox.ok("create Hello.app out.dmg --add-file Key secret.key 9 9 --exclude *.key");
    assert_has(&printed, "secret.key: it is left out");
    assert!(!sandbox.ok("ls out.dmg").contains("Key"));
}

#[test]
fn hidden_items_are_placed_below_an_installers_window() {
    let sandbox = Sandbox::new();
    sandbox.ok("create Hello.app out.dmg");
    let mut places = records(&sandbox, "out.dmg");
    places.retain(|record| record.code == *b"Iloc" && record.name.starts_with('.'));
    let y = |record: &Record| i32::from_be_bytes(record.value[4..8].try_into().unwrap());
    assert_eq!(Vec::from_iter(places.iter().map(y)), [576, 576]);
}

#[test]
fn preview_refuses_the_name_of_another_kind_of_picture() {
    Sandbox::new().fails("preview Hello.dmg out.PNG", 2, "a preview is SVG, not PNG");
}

#[test]
fn a_packagers_settings_file_is_not_packed_in_silence() {
    let sandbox = Sandbox::new();
    sandbox.write("settings.py", "files = ['My.app']\nsymlinks = {}\n");
    sandbox.write("make_config.yaml", "title: My\ncontents:\n  - x: 1\n");
    sandbox.write("script.py", "files = []\n");
    assert_has(&sandbox.ok("create settings.py 1.dmg"), "settings for dmgbuild");
    assert_has(&sandbox.ok("create make_config.yaml 2.dmg"), "save it as JSON");
    assert!(!sandbox.ok("create script.py 3.dmg").contains("warning"));
}

#[test]
fn a_colour_flag_replaces_a_settings_files_picture() {
    let sandbox = Sandbox::new();
    sandbox.ok("create hello.json out.dmg --background #336699");
    assert_has(&sandbox.ok("preview out.dmg -"), "#336699");
}

#[test]
fn a_picture_that_git_lfs_has_not_fetched_is_named_as_such() {
    let sandbox = Sandbox::new();
    sandbox.write("background.png", "version https://git-lfs.github.com/spec/v1\n");
    sandbox.fails("create hello.json out.dmg", 2, "git lfs pull");
}
