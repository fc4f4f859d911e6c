//! What `create` takes from the host: all that `extract` or an unzipper wrote.

use udif_core::formats::apple_double;
use udif_core::support::read_whole;
use udif_core::{Attribute, Limits, Tree};
use udif_read::Image;

use crate::sandbox::{Sandbox, assert_has};

fn sidecar(name: &str, value: &[u8]) -> Vec<u8> {
    let file = apple_double::build(&[Attribute::new(name, value.to_vec())]).unwrap();
    read_whole(&file, &Limits::default()).unwrap()
}

fn attribute_names(sandbox: &Sandbox, image: &str, path: &str) -> Vec<String> {
    let volume = Image::open(sandbox.path(image)).unwrap().volume().unwrap();
    let (_, entry) = volume.locate(path, false).unwrap();
    volume.attributes(&entry).unwrap().into_iter().map(|attribute| attribute.name).collect()
}

#[test]
fn attributes_of_any_name_and_of_the_root_come_back() {
    let sandbox = Sandbox::new();
    sandbox.write("stage/file", "");
    sandbox.write("stage/._file", sidecar("org.example.tag", b"1"));
    sandbox.write("stage/._.", sidecar(Attribute::FINDER_INFO, &[1; 32]));
    sandbox.ok("create stage one.dmg");
    let flags =
        if cfg!(target_os = "linux") { &["appledouble", "xattrs"][..] } else { &["appledouble"] };
    for flag in flags {
        sandbox.ok(&format!("extract one.dmg {flag} --{flag}"));
        sandbox.ok(&format!("create {flag} two.dmg --force --verify"));
        assert_eq!(sandbox.ok("ls two.dmg"), "file\n");
        assert_eq!(attribute_names(&sandbox, "two.dmg", "file"), ["org.example.tag"], "{flag}");
        assert_eq!(attribute_names(&sandbox, "two.dmg", ""), [Attribute::FINDER_INFO], "{flag}");
    }
}

#[test]
fn a_zip_folder_outside_the_source_counts() {
    let sandbox = Sandbox::new();
    sandbox.write("u/dist/My.app/Contents/run", "");
    sandbox.write("u/__MACOSX/dist/My.app/Contents/._run", sidecar("inner", b""));
    sandbox.write("u/__MACOSX/dist/._My.app", sidecar("outer", b""));
    for (source, app) in [("u", "dist/My.app"), ("u/dist", "My.app"), ("u/dist/My.app", "My.app")] {
        sandbox.ok(&format!("create {source} out.dmg --force --verify"));
        assert_eq!(attribute_names(&sandbox, "out.dmg", app), ["outer"], "{source}");
        assert_eq!(attribute_names(&sandbox, "out.dmg", &format!("{app}/Contents/run")), ["inner"]);
    }
}

#[test]
fn a_sealed_sidecar_stays_a_file() {
    let sandbox = Sandbox::new();
    let seal = "<plist><dict><key>files2</key><dict><key>._a</key><dict/></dict></dict></plist>";
    sandbox.write("My.app/Contents/_CodeSignature/CodeResources", seal);
    for name in ["a", "b"] {
        sandbox.write(&format!("My.app/Contents/{name}"), "");
        sandbox.write(&format!("My.app/Contents/._{name}"), sidecar("tag", b""));
    }
    sandbox.ok("create My.app out.dmg --verify");
    assert_eq!(sandbox.ok("ls out.dmg My.app/Contents").matches("._").count(), 1);
    assert!(attribute_names(&sandbox, "out.dmg", "My.app/Contents/a").is_empty());
    assert_eq!(attribute_names(&sandbox, "out.dmg", "My.app/Contents/b"), ["tag"]);
}

#[test]
fn a_path_pattern_that_matches_nothing_gets_a_warning() {
    let sandbox = Sandbox::new();
    sandbox.write("stage/keys/private", "");
    let printed = sandbox.ok("create stage a.dmg --exclude stage/keys/private");
    assert_has(&printed, "the pattern stage/keys/private left nothing out");
    let printed = sandbox.ok("create stage b.dmg --exclude keys/private --exclude *.o");
    assert!(!printed.contains("left nothing out"), "{printed}");
}

#[test]
fn every_kind_of_bundle_goes_in_whole() {
    let sandbox = Sandbox::new();
    let bundles = [
        ("A.prefPane", "Contents/Info.plist"),
        ("A.vst3", "Contents/MacOS/A"),
        ("A.pkg", "Contents/PkgInfo"),
        ("A.app.dSYM", "Contents/Resources/DWARF/A"),
        ("A.framework", "Versions/A/A"),
        ("A.xcframework", "Info.plist"),
        ("A.bundle", "Info.plist"),
    ];
    for (name, inner) in bundles {
        sandbox.write(&format!("{name}/{inner}"), "");
        sandbox.ok(&format!("create {name}/ out.dmg --force --verify"));
        assert_eq!(sandbox.ok("ls out.dmg"), format!("{name}\n"));
    }
    for folder in ["release-1.0", "book.draft"] {
        sandbox.write(&format!("{folder}/Contents/chapter"), "");
        sandbox.ok(&format!("create {folder} out.dmg --force"));
        assert_eq!(sandbox.ok("ls out.dmg"), "Contents\n");
    }
}
