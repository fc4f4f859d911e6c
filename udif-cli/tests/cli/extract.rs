//! `udif extract`: names, links, attributes and modes on a Linux host.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use udif_write::{Attribute, FileTree, Format, ImageWriter, VolumeBuilder};

use crate::sandbox::{Sandbox, assert_has};

const COMPOSED: &str = "Caf\u{E9}";
const DECOMPOSED: &str = "Cafe\u{301}";

/// Writes `in.dmg`, for content that a Linux folder cannot hold.
fn image_of(sandbox: &Sandbox, files: &FileTree) {
    let disk = VolumeBuilder::new("Test").build(files).unwrap();
    ImageWriter::new(Format::Udzo).write(&disk, sandbox.path("in.dmg")).unwrap();
}

fn mode(sandbox: &Sandbox, path: &str) -> u32 {
    fs::metadata(sandbox.path(path)).unwrap().permissions().mode() & 0o7777
}

#[test]
fn composed_names_come_with_links_that_still_work() {
    let sandbox = Sandbox::new();
    sandbox.write(&format!("stage/{COMPOSED}/file"), "x");
    sandbox.shell(&format!(
        "cd stage; ln -s {COMPOSED}/file typed; ln -s {DECOMPOSED}/file mac; ln -s /{DECOMPOSED} far
         ln -s nowhere broken; udif create . ../in.dmg"
    ));
    let printed = sandbox.ok("extract in.dmg stored");
    assert_has(&printed, &format!("typed: the link leads to {DECOMPOSED}/file in the volume"));
    assert_has(&printed, "--names composed");
    assert_eq!(printed.matches("warning").count(), 1, "{printed}");
    assert_eq!(sandbox.list("stored")[0], DECOMPOSED);

    assert!(!sandbox.ok("extract in.dmg composed --names composed").contains("warning"));
    assert_eq!(sandbox.list("composed")[0], COMPOSED);
    assert_eq!([sandbox.read("composed/typed"), sandbox.read("composed/mac")], [b"x"; 2]);
    let far = fs::read_link(sandbox.path("composed/far")).unwrap();
    assert_eq!(far.to_str().unwrap(), format!("/{DECOMPOSED}"));
}

#[test]
fn a_link_in_the_wrong_case_gets_a_warning() {
    let sandbox = Sandbox::new();
    sandbox.write("stage/Lib", "x");
    sandbox.shell("ln -s lib stage/link; udif create stage in.dmg");
    let printed = sandbox.ok("extract in.dmg out");
    assert_has(&printed, "link: the link leads to Lib in the volume, but dangles here");
    assert!(!printed.contains("--names"));
}

#[test]
fn a_name_that_is_too_long_is_composed_or_else_shortened() {
    let sandbox = Sandbox::new();
    let (hangul, han) = ("\u{D55C}".repeat(40), "\u{6F22}".repeat(100));
    let mut files = FileTree::new();
    files.add_file(&format!("{hangul}/file"), b"0".to_vec()).unwrap();
    for number in ["1", "2"] {
        files.add_file(&format!("{han}{number}.txt"), number.as_bytes().to_vec()).unwrap();
    }
    image_of(&sandbox, &files);
    let report = sandbox.json("extract in.dmg out");
    assert_eq!(sandbox.read(&format!("out/{hangul}/file")), b"0");
    let renamed = report["renamed"].as_array().unwrap();
    assert_eq!((renamed.len(), report["files"].as_u64()), (3, Some(3)));
    for (item, content) in renamed[1..].iter().zip([b"1", b"2"]) {
        let name = item["host_path"].as_str().unwrap();
        assert!(name.starts_with(&han[..210]) && name.ends_with(".txt"), "{name}");
        assert_eq!(sandbox.read(&format!("out/{name}")), content);
    }
}

#[test]
fn a_resource_fork_that_is_left_behind_is_mentioned() {
    let sandbox = Sandbox::new();
    let mut files = FileTree::new();
    files.add_file("Game", Vec::new()).unwrap();
    files.set_attribute("Game", Attribute::new(Attribute::RESOURCE_FORK, vec![7; 70_000])).unwrap();
    image_of(&sandbox, &files);
    let printed = sandbox.ok("extract in.dmg plain");
    assert_has(&printed, "Game: its resource fork is left behind\n  hint: --appledouble keeps it");
    assert_eq!(sandbox.json("extract in.dmg json")["resource_forks_left"], 1);
    assert!(!sandbox.ok("extract in.dmg kept --appledouble").contains("warning"));
    assert!(sandbox.read("kept/._Game").ends_with(&[7; 70_000]));
    // Linux takes no attribute over 64 KiB.
    let output = sandbox.command("extract in.dmg host --xattrs").output().unwrap();
    crate::sandbox::failed(output, 2, "; --appledouble keeps it");
}

#[test]
fn attributes_of_any_name_and_the_roots_are_written() {
    let sandbox = Sandbox::new();
    let mut finder_info = vec![0; 32];
    finder_info[8] = 0x04;
    let mut files = FileTree::new();
    files.add_file("file", Vec::new()).unwrap();
    files.set_attribute("file", Attribute::new("org.example.tag", b"1".to_vec())).unwrap();
    files.set_attribute("", Attribute::new(Attribute::FINDER_INFO, finder_info.clone())).unwrap();
    image_of(&sandbox, &files);
    fs::create_dir(sandbox.path("existing")).unwrap();
    for folder in ["new", "existing"] {
        sandbox.ok(&format!("extract in.dmg {folder} --xattrs"));
        let get = |path: &str, name| xattr::get(sandbox.path(folder).join(path), name).unwrap();
        assert_eq!(get("", "user.com.apple.FinderInfo").unwrap(), finder_info);
        assert_eq!(get("file", "user.org.example.tag").unwrap(), b"1");
        assert_eq!(get("file", "user.udif.attributes").unwrap(), b"org.example.tag\0");
    }
    sandbox.ok("extract in.dmg sidecars --appledouble");
    assert_eq!(sandbox.list("sidecars"), ["._.", "._file", "file"]);
    assert_eq!(sandbox.read("sidecars/._.")[50..82], finder_info);
}

#[test]
fn whoever_extracts_can_read_and_delete_the_result() {
    let sandbox = Sandbox::new();
    let mut files = FileTree::new();
    files.add_file(".Trashes/secret", Vec::new()).unwrap();
    files.add_file("fixed/file", Vec::new()).unwrap();
    let modes = [
        (".Trashes", 0o1333, 0o1733),
        (".Trashes/secret", 0o000, 0o400),
        ("fixed", 0o555, 0o755),
        ("fixed/file", 0o4555, 0o555),
    ];
    for (path, stored, _) in modes {
        files.set_mode(path, stored).unwrap();
    }
    image_of(&sandbox, &files);
    sandbox.ok("extract in.dmg out");
    for (path, _, expected) in modes {
        assert_eq!(mode(&sandbox, &format!("out/{path}")), expected, "{path}");
    }
}

#[test]
fn replacing_a_tree_happens_wholly_or_not_at_all() {
    let sandbox = Sandbox::new();
    let printed = sandbox.shell(
        "for v in 1 2; do
             mkdir -p v$v/sub; for n in a b sub/c sub/d only$v; do echo $v > v$v/$n; done
             udif -q create v$v $v.dmg --layout none
         done
         udif -q extract 1.dmg out; chmod 555 out/sub
         for n in 2 3 4 5; do
             # The nth exchange fails, and so do the three ways of moving the old file aside.
             strace -f -o log -e inject=renameat2:error=EIO:when=$n..$((n + 1)) \\
                 -e inject=linkat:error=EIO -e 'inject=?rename,?renameat:error=EIO:when=1' \\
                 udif -q extract 2.dmg out --force 2> said && exit 1
             grep -q 'Input/output error' said
             diff -r v1 out
         done
         udif -q extract 2.dmg out --force; diff -r v2 out || true",
    );
    assert_eq!(printed, "Only in out: only1\n");
    assert_eq!(mode(&sandbox, "out/sub"), 0o555);
    sandbox.shell("chmod 755 out/sub");
}
