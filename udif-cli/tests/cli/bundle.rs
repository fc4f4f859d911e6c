//! `udif bundle`, on the programs in `testdata/greeter`.

use plist::{Dictionary, Value};
use serde_json::json;

use crate::sandbox::{Sandbox, assert_has};

const BOTH: &str = "bundle greeter/x86_64/greeter greeter/aarch64/greeter";
const LINKED: &str = "bundle greeter/x86_64/linked greeter/aarch64/linked";
const LIBRARIES: &str =
    "--library greeter/x86_64/libgreeting.dylib --library greeter/aarch64/libgreeting.dylib";
const BUILDERS_PATH: &str = "/opt/build/libgreeting.dylib";

fn info(sandbox: &Sandbox, app: &str) -> Dictionary {
    let path = sandbox.path(&format!("{app}/Contents/Info.plist"));
    Value::from_file(path).unwrap().into_dictionary().unwrap()
}

fn find(file: &[u8], bytes: &[u8]) -> Option<usize> {
    file.windows(bytes.len()).position(|window| window == bytes)
}

/// Copies a file, with `new` in place of the start of `old`, and zeros in place of its rest.
fn patch(sandbox: &Sandbox, [from, to]: [&str; 2], old: &[u8], new: &[u8]) {
    let mut file = sandbox.read(from);
    let start = find(&file, old).unwrap();
    file[start..][..old.len()].fill(0);
    file[start..][..new.len()].copy_from_slice(new);
    sandbox.write(to, file);
}

/// A copy of a program whose `LC_BUILD_VERSION` gives another platform or oldest version.
fn rebuild_for(sandbox: &Sandbox, files: [&str; 2], platform: u8, major: u8) {
    let fields = |platform, major| [platform, 0, 0, 0, 0, 0, major, 0];
    patch(sandbox, files, &fields(1, 11), &fields(platform, major));
}

#[test]
fn two_programs_and_a_picture_become_a_sound_app() {
    let sandbox = Sandbox::new();
    let flags = "--id org.example.my --app-version 1.2.3 --icon greeter/icon.png";
    let made = sandbox.json(&format!("{BOTH} My.app {flags}"));
    assert_eq!(made["app"]["architectures"], json!(["arm64", "x86_64"]));
    assert_eq!(made["warnings"], json!([]));
    let info = info(&sandbox, "My.app");
    for (key, value) in [
        ("CFBundleName", "My"),
        ("CFBundleExecutable", "greeter"),
        ("CFBundleVersion", "1.2.3"),
        ("LSMinimumSystemVersion", "11.0"),
    ] {
        assert_eq!(info[key].as_string(), Some(value));
    }
    assert_has(&sandbox.ok("check My.app"), "ad hoc");
    sandbox.ok("create My.app My.dmg --verify --check");

    std::fs::create_dir(sandbox.path("again")).unwrap();
    sandbox.ok(&format!(
        "bundle greeter/aarch64/greeter {flags} greeter/x86_64/greeter --threads 1 again/My.app/"
    ));
    sandbox.ok("create again/My.app again.dmg");
    sandbox.assert_same("My.dmg", "again.dmg");
}

#[test]
fn what_is_no_mac_program_is_refused_by_name() {
    let sandbox = Sandbox::new();
    sandbox.write("linux", b"\x7FELF\x02\x01\x01");
    sandbox.write("windows", b"MZ\x90\0");
    sandbox.write("empty", b"");
    rebuild_for(&sandbox, ["greeter/aarch64/greeter", "phone"], 2, 15);
    for (file, message) in [
        ("linux", "linux: it is a program for Linux"),
        ("windows", "windows: it is a program for Windows"),
        ("empty", "empty: it is empty"),
        ("phone", "phone: it is built for iOS"),
        ("greeter", "greeter: it is a folder"),
        ("greeter/aarch64/libgreeting.dylib", "dylib: it is a library"),
        ("Hello.app/Contents/MacOS/hello", "hello: it is a script"),
        ("Greeter.app/Contents/MacOS/greeter", "x86_64 code, and so has greeter/x86_64/greeter"),
    ] {
        sandbox.fails(&format!("bundle greeter/x86_64/greeter {file} My.app --id a.b"), 2, message);
    }
    let whole = sandbox.read("greeter/x86_64/greeter");
    sandbox.write("short", &whole[..whole.len() / 2]);
    sandbox.fails("bundle short My.app --id a.b", 1, "short: it is cut short");
}

#[test]
fn keys_are_merged_from_each_form_and_stay_text() {
    let sandbox = Sandbox::new();
    let usage = "</string> & \"ü\"\r\n";
    let keys = json!({"NSCameraUsageDescription": usage, "CFBundleIdentifier": "lost", "A": [1, {"b": true}]});
    sandbox.write("a.json", keys.to_string());
    let date = Value::Date(std::time::UNIX_EPOCH.into());
    let binary = Dictionary::from_iter([("Made", date.clone()), ("CFBundleVersion", "7".into())]);
    Value::from(binary).to_file_binary(sandbox.path("b.plist")).unwrap();
    sandbox.write(
        "c.plist",
        "<plist><dict><key>CFBundleExecutable</key><string>run</string></dict></plist>",
    );
    let flags = "--id a.b --app-version v1.2.3-rc1 --plist a.json --plist b.plist --plist c.plist";
    assert_has(&sandbox.ok(&format!("{BOTH} 'R&D.app' {flags}")), "v1.2.3-rc1 is written as 1.2.3");
    let info = info(&sandbox, "R&D.app");
    for (key, value) in [
        ("NSCameraUsageDescription", usage),
        ("CFBundleName", "R&D"),
        ("CFBundleIdentifier", "a.b"),
        ("CFBundleShortVersionString", "1.2.3"),
        ("CFBundleVersion", "7"),
    ] {
        assert_eq!(info[key].as_string(), Some(value));
    }
    assert_eq!((&info["Made"], info["A"].as_array().unwrap().len()), (&date, 2));
    assert_eq!(sandbox.list("R&D.app/Contents/MacOS"), ["run"]);

    for (keys, message) in [
        (r#"{"a": null}"#, "bad.json: it is not JSON that"),
        (r#"{"a": ["\u0001"]}"#, "XML cannot hold"),
        (r#"{"CFBundleExecutable": "../x"}"#, "no file name"),
        ("words", "bad.json: the property list is"),
    ] {
        sandbox.write("bad.json", keys);
        sandbox.fails(&format!("{BOTH} My.app --id a.b --plist bad.json"), 2, message);
    }
    sandbox.fails(&format!("{BOTH} My.app --plist c.plist"), 2, "no identifier");
    sandbox.fails(&format!("{BOTH} My.app --id 'my app'"), 2, "\"my app\" is not one");
    sandbox.fails(&format!("{BOTH} My.app --id a.b --app-version ''"), 2, "is no version");
}

#[test]
fn a_processor_that_needs_a_newer_system_is_stated_apart() {
    let sandbox = Sandbox::new();
    rebuild_for(&sandbox, ["greeter/x86_64/greeter", "intel"], 1, 13);
    let made = sandbox.json("bundle intel greeter/aarch64/greeter My.app --id a.b");
    assert_eq!(made["warnings"], json!([]));
    let info = info(&sandbox, "My.app");
    assert_eq!(info["LSMinimumSystemVersion"].as_string(), Some("11.0"));
    let expected = Dictionary::from_iter([("x86_64", "13.0")]);
    assert_eq!(info["LSMinimumSystemVersionByArchitecture"], expected.into());
    assert_eq!(sandbox.list("My.app/Contents/MacOS"), ["My"]);
}

#[test]
fn a_poor_picture_is_warned_of_and_an_icon_family_is_kept() {
    let sandbox = Sandbox::new();
    let printed = sandbox.ok(&format!("{BOTH} A.app --id a.b --icon background.png"));
    assert_has(&printed, "is not square");
    let family = "Hello.app/Contents/Resources/Hello.icns";
    sandbox.ok(&format!("{BOTH} B.app --id a.b --icon {family}"));
    sandbox.assert_same(family, "B.app/Contents/Resources/AppIcon.icns");
    sandbox.fails(
        &format!("{BOTH} C.app --id a.b --icon hello.json"),
        2,
        "hello.json: the picture",
    );
}

#[test]
fn an_app_is_written_only_with_its_library_for_each_processor() {
    let sandbox = Sandbox::new();
    let start = format!("{LINKED} My.app --id a.b");
    sandbox.fails(&start, 1, "add it with --library");
    sandbox.fails(
        &format!("{start} --library greeter/aarch64/libgreeting.dylib"),
        1,
        "no x86_64 code",
    );
    sandbox.fails(&format!("{start} --library greeter/aarch64/greeter"), 2, "not a library");
    let made = sandbox.json(&format!("{start} {LIBRARIES}"));
    assert_eq!(made["mended"], json!(["My.app/Contents/MacOS/linked"]));
    assert_eq!(made["warnings"], json!([]));
    assert_eq!(find(&sandbox.read("My.app/Contents/MacOS/linked"), BUILDERS_PATH.as_bytes()), None);
    sandbox.ok("check My.app");

    // What finds its library is left alone.
    let again = "bundle My.app/Contents/MacOS/linked Again.app --id a.b \
        --library My.app/Contents/Frameworks/libgreeting.dylib";
    assert_eq!(sandbox.json(again)["mended"], json!([]));
}

#[test]
fn a_library_is_found_however_the_program_names_it() {
    let sandbox = Sandbox::new();
    let files = ["greeter/x86_64/linked", "program"];
    sandbox.write("libgreeting.1.dylib", sandbox.read("greeter/x86_64/libgreeting.dylib"));
    for (name, library, mended) in [
        ("@rpath/libgreeting.dylib", "greeter/x86_64/libgreeting.dylib", "Frameworks\0"),
        ("libgreeting.dylib", "greeter/x86_64/libgreeting.dylib", "Frameworks/libgreeting.dylib"),
        ("@rpath/libgreeting.dylib", "libgreeting.1.dylib", "Frameworks/libgreeting.1.dylib"),
    ] {
        patch(&sandbox, files, BUILDERS_PATH.as_bytes(), name.as_bytes());
        sandbox.ok(&format!("bundle program My.app --id a.b --force --library {library}"));
        let program = sandbox.read("My.app/Contents/MacOS/program");
        assert!(find(&program, format!("@executable_path/../{mended}").as_bytes()).is_some());
    }
    // macOS's own libraries are not taken for a namesake.
    sandbox.write("libSystem.B.dylib", sandbox.read("libgreeting.1.dylib"));
    let made = sandbox.json(&format!("{BOTH} Other.app --id a.b --library libSystem.B.dylib"));
    assert_eq!(made["mended"], json!([]));
}

#[cfg(unix)]
#[test]
fn frameworks_are_joined_and_resources_are_made_whole() {
    let sandbox = Sandbox::new();
    sandbox.shell(
        r#"for processor in x86_64 aarch64; do
             framework=$processor/Greeting.framework
             mkdir -p $framework/Versions/A/Resources
             cp greeter/$processor/libgreeting.dylib $framework/Versions/A/Greeting
             echo '<plist><dict><key>CFBundleIdentifier</key><string>a.greeting</string></dict></plist>' \
               > $framework/Versions/A/Resources/Info.plist
             ln -s A $framework/Versions/Current
             ln -s Versions/Current/{Greeting,Resources} $framework
           done
           mkdir assets; echo coffee > assets/café; ln -s ../hello.json assets/outside
           ln -s . assets/itself; chmod 600 assets/café greeter/*/linked"#,
    );
    let line = format!(
        "{LINKED} Café.app --id a.b --force --resource assets/ \
         --library x86_64/Greeting.framework --library aarch64/Greeting.framework/"
    );
    sandbox.ok(&line);
    sandbox.ok(&line);
    sandbox.assert_same("hello.json", "Café.app/Contents/Resources/assets/outside");
    sandbox.shell(
        "test -x Café.app/Contents/MacOS/linked -a ! -L Café.app/Contents/Resources/assets/outside",
    );
    sandbox.ok("create Café.app My.dmg --verify --check");
    sandbox.fails(&format!("{line} --resource ./assets"), 2, "already has an item named assets");
}

#[test]
fn only_an_app_is_replaced_and_never_an_input() {
    let sandbox = Sandbox::new();
    let program = sandbox.read("greeter/aarch64/greeter");
    sandbox.fails(&format!("{BOTH} --id a.b --force"), 2, "must end in .app");
    assert!(sandbox.read("greeter/aarch64/greeter") == program);
    sandbox.fails(&format!("{BOTH} '' --id a.b --force"), 2, "a value is required");
    sandbox.fails("bundle Hello.app --id a.b --force", 2, "must both be named");
    sandbox.fails(&format!("{BOTH} Hello.app --id a.b"), 2, "pass --force");
    sandbox.write("org.example.app/notes", "mine");
    sandbox.fails(&format!("{BOTH} org.example.app --id a.b --force"), 2, "it is not an app");
    sandbox.write("Hello.app/rights", "<plist><dict/></plist>");
    for (flag, message) in [
        ("--icon Hello.app/Contents/Resources/Hello.icns", "inside the output"),
        ("--entitlements Hello.app/rights", "inside the output"),
        ("--resource Hello.app", "the same file"),
        ("--resource .", "inside the input"),
    ] {
        sandbox.fails(&format!("{BOTH} Hello.app --id a.b --force {flag}"), 2, message);
    }
    sandbox.fails(&format!("{LINKED} Hello.app --id a.b --force"), 1, "nothing was written");
    assert_eq!(sandbox.list("Hello.app/Contents/MacOS"), ["hello"]);
    sandbox.ok(&format!("{BOTH} Hello.app --id a.b --force"));
    assert_eq!(sandbox.list("Hello.app/Contents/MacOS"), ["greeter"]);
}
