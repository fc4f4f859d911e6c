//! The stand-ins for packagers, and for the Apple tools that those call.

use serde_json::json;
use udif_core::formats::finder::ds_store;
use udif_core::formats::finder::window::{Background, Window};

use crate::sandbox::{Sandbox, assert_has, failed, succeeded};

fn window(sandbox: &Sandbox, image: &str) -> Window {
    let file = sandbox.piped(&format!("cat {image} .DS_Store"), b"").stdout;
    let records = ds_store::parse(&file).unwrap();
    Window::from_records(&records, Window::default(), &Default::default()).unwrap()
}

/// The image's format, and its volume's name and file system.
fn describe(sandbox: &Sandbox, image: &str) -> String {
    let info = sandbox.json(&format!("info {image}"));
    let words = [&info["format"], &info["volumes"][0]["name"], &info["volumes"][0]["file_system"]];
    words.map(|word| word.as_str().unwrap()).join(" ")
}

#[test]
fn dmgbuild_reads_what_electron_builder_writes() {
    let sandbox = Sandbox::new();
    sandbox.write("pl.txt", "Bądź miły");
    let settings = json!({
        "title": "Hello 1.0", "format": "ULFO", "compression-level": 9, "filesystem": "APFS",
        "badge-icon": "Hello.app/Contents/Resources/Hello.icns", "background": "background.png",
        "window": { "position": { "x": 400, "y": 530 }, "size": { "width": 540, "height": 380 } },
        "contents": [
            { "path": "Hello.app", "x": 130, "y": 220 },
            { "path": "/Applications", "x": 410, "y": 220, "type": "link" },
        ],
        "license": { "licenses": { "pl_PL": "pl.txt" }, "buttons": { "pl_PL": { "agree": "Tak" } } },
    });
    sandbox.write("temp/settings.json", settings.to_string());
    sandbox.write("out.dmg", "old");
    let printed = sandbox.ok("dmgbuild -s temp/settings.json Unused out.dmg");
    assert!(!printed.contains("warning"), "{printed}");
    assert_eq!(describe(&sandbox, "out.dmg"), "ULFO Hello 1.0 APFS");
    let found = window(&sandbox, "out.dmg");
    assert_eq!((found.position, found.size), ((400, 530), Some((540, 380))));
    assert_eq!((found.icon_size, found.text_size), (80, 16));
    let Background::Picture(alias) = found.background else { panic!("{found:?}") };
    assert_eq!(&alias[42..44], b"BD");
    assert!(sandbox.ok("cat out.dmg .VolumeIcon.icns").starts_with("icns"));
    assert_has(&sandbox.ok("resources out.dmg --export - --type STR# --id 5000"), "Polish\x03Tak");
}

#[cfg(unix)]
#[test]
fn dmgbuild_runs_python_settings() {
    let sandbox = Sandbox::new();
    let settings = "import biplist, pathlib\n\
        print('noise')\n\
        app = pathlib.Path(defines['app'])\n\
        filename = biplist.readPlist(app / 'Contents/Info.plist')['CFBundlePackageType']\n\
        files += [app, ('hello.json', 'Notes.json')]\n\
        symlinks['Applications'] = '/Applications'\n\
        icon_locations = {app.name: (140, 241 / 2), 'Applications': (500, 120), 'Gone': (1, 1)}\n\
        volume_icon = 'app.icns'\n\
        hide = ['Notes.json', '.background.tiff']\n\
        background, show_toolbar, label_pos, text_size = 'builtin-arrow', 1, 'right', 18\n";
    sandbox.write("settings.py", settings);
    let printed = sandbox.ok("dmgbuild -s settings.py -Dapp=\"Hello.app\" Volume unused.dmg");
    assert_has(&printed, "volume_icon has no effect: dmgbuild has no such setting");
    assert_has(&printed, "icon_locations: Gone is not in the volume's root");
    assert_has(&printed, "text_size: Finder takes sizes from 10 to 16, not 18");
    assert_eq!(describe(&sandbox, "APPL.dmg"), "ULFO Volume HFS+");
    let found = window(&sandbox, "APPL.dmg");
    assert_eq!((found.size, found.icon_size), (Some((640, 280)), 128));
    assert_eq!(found.options.frame["ShowToolbar"], true.into());
    assert_eq!(found.options.icon_view["labelOnBottom"], false.into());
    let icons = json!([{ "name": "Applications", "x": 500, "y": 120 }, { "name": "Hello.app", "x": 140, "y": 121 }]);
    assert_eq!(sandbox.json("preview APPL.dmg out.svg")["icons"], icons);

    sandbox.write("list.py", "default_view = 'list-view'\nlist_sort_by = 'date-added'");
    sandbox.ok("dmgbuild --settings=list.py List list.dmg");
    assert_eq!(window(&sandbox, "list.dmg").options.view, Some(*b"Nlsv"));
    assert_has(&sandbox.ok("cat list.dmg .DS_Store"), "lsvp");
    for (text, message) in [
        ("create_hook = print", "create_hook"),
        ("1 / 0", "ZeroDivisionError"),
        ("exit()", "its end"),
    ] {
        sandbox.write("bad.py", text);
        sandbox.fails("dmgbuild -s bad.py Volume out.dmg", 2, message);
    }
}

#[test]
fn sips_and_tiffutil_take_electron_builders_lines() {
    let sandbox = Sandbox::new();
    sandbox.ok("tiffutil -cathidpicheck background.png background@2x.png -out both.tiff");
    assert!(
        sandbox.read("both.tiff") == {
            sandbox.ok("create hello.json out.dmg");
            sandbox.piped("cat out.dmg .background/background.tiff", b"").stdout
        }
    );
    let printed = sandbox.ok("sips -g pixelHeight -g pixelWidth both.tiff");
    assert!(printed.ends_with("both.tiff\n  pixelHeight: 280\n  pixelWidth: 540\n"), "{printed}");
    sandbox.fails("sips -z 16 16 background.png", 2, "udif stands in only for");
    sandbox.fails(
        "tiffutil -cathidpicheck background.png background@2x.png -out background.png",
        2,
        "same file",
    );
}

#[test]
fn create_dmg_has_its_own_order_defaults_and_corner() {
    let sandbox = Sandbox::new();
    sandbox.write("stage/.DS_Store", "junk");
    sandbox.write("stage/Read Me", "");
    let line = "create-dmg --window-pos 200 120 --icon 'Read Me' 100 100.4 --eula -null- \
        --add-folder My.app Hello.app 250 100 --ql-drop-link 400 100 --no-internet-enable My-1.0.dmg stage";
    assert!(!sandbox.ok(line).contains("warning"));
    assert_eq!(describe(&sandbox, "My-1.0.dmg"), "UDZO My-1.0 HFS+");
    assert_eq!(sandbox.ok("ls My-1.0.dmg"), ".DS_Store\nMy.app\nQuickLook\nRead Me\n");
    let found = window(&sandbox, "My-1.0.dmg");
    assert_eq!((found.position, found.size), ((200, 956 - 120 - 350), Some((500, 350))));
    assert_eq!((found.icon_size, found.text_size), (128, 16));
    assert_eq!(sandbox.read("stage/.DS_Store"), b"junk");

    sandbox.fails(line, 2, "--overwrite");
    sandbox.fails("create-dmg stage out.dmg", 2, "the order is");
    sandbox.fails("create-dmg --codesign Me out.dmg stage", 2, "udif exec --identity");
    sandbox.ok("create-dmg --skip-jenkins --app-drop-link 1 1 --filesystem APFS --format ULMO bare.dmg Hello.app");
    assert_eq!(describe(&sandbox, "bare.dmg"), "ULMO bare APFS");
    assert_eq!(sandbox.ok("ls bare.dmg"), "Applications\nHello.app\n");
    succeeded(sandbox.piped("create-dmg --encrypt secret.dmg stage", b"word\0"));
    assert_has(
        &succeeded(sandbox.piped("hdiutil imageinfo -stdinpass secret.dmg", b"word")),
        "Encrypted: true",
    );
    assert_eq!(sandbox.ok("create-dmg --pure-version"), "1.2.3\n");
}

#[cfg(unix)]
#[test]
fn create_dmg_takes_away_write_permission() {
    let sandbox = Sandbox::new();
    let script = "mkdir stage; touch stage/open; chmod 777 stage/open; udif create-dmg out.dmg stage; udif ls -l out.dmg open";
    assert_has(&sandbox.shell(script), "-rwxr-xr-x");
}

#[test]
fn appdmg_never_replaces_its_output() {
    let sandbox = Sandbox::new();
    assert_eq!(sandbox.ok("appdmg --quiet hello.json out.dmg"), "");
    sandbox.ok("verify out.dmg --against hello.json");
    let again = sandbox.command("appdmg hello.json out.dmg").output().unwrap();
    assert!(!String::from_utf8_lossy(&again.stderr).contains("--force"));
    failed(again, 2, "exists");
    sandbox.fails("appdmg out.dmg hello.json", 2, "must end in .json");
}

#[test]
fn diskutil_creates_from_a_folder_an_image_or_nothing() {
    let sandbox = Sandbox::new();
    assert_has(&sandbox.ok("diskutil image create from --help"), "--volumeName");
    sandbox.ok("diskutil image create from --volumeName My Hello.app folder.dmg");
    assert_eq!(describe(&sandbox, "folder.dmg"), "ULFO My APFS");
    sandbox.ok("diskutil image create from Hello.dmg copy --format UDZO");
    assert_eq!(describe(&sandbox, "copy.dmg"), "UDZO Hello HFS+");
    sandbox.ok("diskutil image create blank --size 8M blank.img");
    assert_eq!(describe(&sandbox, "blank.img"), "UDRW untitled APFS");
    sandbox.ok("diskutil image create blank -s 4S --fs none zeros.img");
    assert_eq!(
        (sandbox.read("blank.img").len(), sandbox.read("zeros.img")),
        (8_000_000, vec![0; 2048])
    );
    sandbox.fails("diskutil image create from Hello.dmg copy.dmg", 2, "exists");
    sandbox.fails("diskutil image attach --readOnly Hello.dmg", 2, "attaches nothing");
}

#[test]
fn hdiutil_takes_the_lines_of_apple_cpack_and_godot() {
    let sandbox = Sandbox::new();
    sandbox.ok("hdiutil create -srcFolder Hello.app -FS APFS -o out.dmg");
    assert_eq!(describe(&sandbox, "out.dmg"), "UDZO Hello APFS");
    sandbox.write("terms", "Terms");
    sandbox.ok("resources Hello.dmg --eula terms");
    sandbox.ok("resources Hello.dmg --export sla.xml");
    sandbox.ok("hdiutil udifrez -xml sla.xml FIXME_WHY_IS_THIS_ARGUMENT_NEEDED out.dmg");
    assert_eq!(sandbox.ok("resources out.dmg --export - --type TEXT --id 5000"), "Terms");
    assert_eq!(sandbox.ok("hdiutil internet-enable -quiet out.dmg"), "");
    sandbox.fails(
        "hdiutil create new.dmg -fs HFS+ -srcfolder gone",
        2,
        "hdiutil: create failed - ",
    );
}
