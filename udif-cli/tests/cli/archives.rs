//! Archives and images as the source. `cargo xtask interop archives` tries more archivers.

use crate::sandbox::{Sandbox, assert_has};

fn with_archives() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.shell("tar czf App.tar.gz Hello.app; python3 -m zipfile -c App.zip Hello.app");
    sandbox
}

#[test]
fn an_archive_of_one_app_gives_the_same_image_as_the_app() {
    with_archives().shell(
        "export SOURCE_DATE_EPOCH=1000000000
         udif create Hello.app folder.dmg
         udif create App.zip zip.dmg --unpack --verify
         udif create App.tar.gz tar.dmg --unpack --verify
         cat App.tar.gz | udif create - piped.dmg --unpack --verify
         python3 -m zipfile -c artifact.zip App.tar.gz
         udif create artifact.zip nested.dmg --unpack --verify
         tar cf Hello.app.tar -C Hello.app .
         udif create Hello.app.tar bare.dmg --unpack --verify
         for image in zip tar piped nested bare; do cmp folder.dmg $image.dmg; done",
    );
}

#[test]
fn other_archives_stand_for_a_folder() {
    let sandbox = with_archives();
    sandbox.shell("tar czf Both-1.0.tgz Hello.app hello.json; tar cf Bare.tar -C Hello.app .");
    sandbox.ok("create Both-1.0.tgz both.dmg --unpack --exclude Hello.app/Contents/MacOS");
    assert_eq!(sandbox.ok("ls both.dmg"), "Hello.app\nhello.json\n");
    assert!(!sandbox.ok("ls -R both.dmg").contains("MacOS"));
    assert_has(&sandbox.ok("info both.dmg"), "Both-1.0");
    assert_has(&sandbox.ok("create Bare.tar bare.dmg --unpack"), "a bare Contents folder");
}

#[test]
fn verify_compares_with_an_archive() {
    let sandbox = with_archives();
    sandbox.ok("create Hello.app app.dmg");
    assert_has(&sandbox.ok("verify app.dmg --against App.zip"), "same as App.zip");
    sandbox.shell("udif verify app.dmg app.dmg --against - < App.tar.gz");
    sandbox.shell("echo more > Hello.app/new; tar czf New.tgz Hello.app");
    sandbox.fails("verify app.dmg --against New.tgz", 1, "missing: Hello.app/new");
}

#[test]
fn without_unpack_an_archive_is_a_file_and_gets_a_warning() {
    let sandbox = with_archives();
    for name in ["App.zip", "App.tar.gz"] {
        let printed = sandbox.ok(&format!("create {name} out.dmg --force --verify"));
        assert_has(&printed, "holds Hello.app");
        assert_has(&printed, "--unpack");
        assert_eq!(sandbox.ok("ls out.dmg"), format!("{name}\n"));
        sandbox.ok(&format!("verify out.dmg --against {name}"));
    }
    sandbox.shell("tar czf Data.tgz hello.json");
    for line in ["create Data.tgz data.dmg", "create App.zip plain.dmg --plain"] {
        assert!(!sandbox.ok(line).contains("warning"), "{line}");
    }
}

#[test]
fn an_image_keeps_its_files_name_window_and_licence() {
    let sandbox = Sandbox::new();
    sandbox.write("terms.txt", "Be kind.");
    sandbox.write("secret", "word");
    sandbox
        .ok("create hello.json old.dmg --eula terms.txt --encrypt aes128 --password-file secret");
    sandbox.ok("create old.dmg new.dmg --unpack --verify --password-file secret");
    sandbox.ok("verify new.dmg --against old.dmg --unpack --password-file secret");
    assert_has(&sandbox.ok("resources new.dmg"), "LPic");
    assert_eq!(sandbox.ok("ls new.dmg"), sandbox.ok("ls old.dmg --password-file secret"));
    sandbox.ok("create new.dmg more.dmg --unpack --verify --add-file terms.txt terms.txt 50 50");
    assert_has(&sandbox.ok("ls more.dmg"), "terms.txt");
}

#[test]
fn damage_in_the_source_leaves_no_image() {
    let sandbox = Sandbox::new();
    sandbox.write("files/large", [b"needle".to_vec(), vec![1; 3 << 20]].concat());
    sandbox.ok("create files image.dmg --format UDRO");
    sandbox.shell(
        r#"python3 -c "import zipfile; zipfile.ZipFile('files.zip', 'w').write('files/large')""#,
    );
    for name in ["image.dmg", "files.zip"] {
        let mut bytes = sandbox.read(name);
        let needle = bytes.windows(6).position(|bytes| bytes == b"needle").unwrap();
        bytes[needle] ^= 1;
        sandbox.write(name, bytes);
        sandbox.fails(&format!("create {name} out.dmg --unpack"), 1, name);
        sandbox.fails(&format!("check {name}"), 1, name);
    }
}

#[test]
fn mistakes_are_explained() {
    let sandbox = with_archives();
    sandbox.fails("create App.zip --unpack --force", 2, "OUT is missing");
    sandbox.fails("create App.zip App.zip --unpack --force", 2, "same file");
    sandbox.fails("create hello.json out.dmg --unpack", 2, "not a zip or tar archive");
    sandbox.fails("create - out.dmg", 2, "--unpack");
    assert_has(&sandbox.ok("create Hello.app out.dmg --unpack"), "SOURCE is a folder");
}
