//! `udif create` from a folder, and `verify --against` one.

use crate::sandbox::{Sandbox, assert_has, noise};

fn staged() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("stage/a.txt", "first");
    sandbox.write("stage/sub/Café.bin", noise(70_000));
    sandbox.write("stage/sub/skip.o", "");
    sandbox
}

#[test]
fn a_folder_gives_its_contents_and_a_file_itself() {
    let sandbox = staged();
    sandbox.ok("create stage/ folder.dmg --verify --exclude *.o");
    assert_eq!(sandbox.ok("ls -R folder.dmg"), "a.txt\nsub\nsub/Cafe\u{301}.bin\n");
    assert_eq!(sandbox.json("info folder.dmg")["volumes"][0]["name"], "stage");
    assert_has(&sandbox.ok("verify folder.dmg --against stage --exclude sub/*.o"), "same as stage");

    sandbox.ok("create stage/a.txt file.dmg --layout apm --volume-name 名前");
    assert_eq!(sandbox.ok("ls file.dmg"), "a.txt\n");
    sandbox.ok("create blank.img --size 3M --layout none");
    assert_eq!(
        (sandbox.ok("ls blank.img"), sandbox.read("blank.img").len()),
        (String::new(), 3 << 20)
    );
}

#[test]
fn every_kind_of_difference_is_listed() {
    let sandbox = staged();
    sandbox.ok("create stage out.dmg");
    sandbox.write("stage/a.txt", "firsT");
    sandbox.write("stage/new", "");
    std::fs::remove_file(sandbox.path("stage/sub/skip.o")).unwrap();
    for line in
        ["different: a.txt: its content differs at byte 4", "missing: new", "extra: sub/skip.o"]
    {
        sandbox.fails("verify out.dmg --against stage", 1, line);
    }
}

#[test]
fn an_output_inside_the_source_is_never_packed() {
    let sandbox = staged();
    for _ in 0..2 {
        sandbox.ok("create stage stage/sub/out.dmg --force --verify");
        assert!(!sandbox.ok("ls -R stage/sub/out.dmg").contains("out.dmg"));
    }
    sandbox.ok("verify stage/sub/out.dmg --against stage");
}

#[test]
fn eight_at_once_in_one_folder() {
    let sandbox = staged();
    let start =
        |number| sandbox.command(&format!("create stage {number}.dmg --quiet")).spawn().unwrap();
    for mut child in Vec::from_iter((0..8).map(start)) {
        assert!(child.wait().unwrap().success());
    }
    (1..8).for_each(|number| sandbox.assert_same("0.dmg", &format!("{number}.dmg")));
}

#[test]
fn mistakes_are_named_and_leave_nothing() {
    let sandbox = staged();
    sandbox.fails("create stage out.dmg --size 100k", 2, "are needed");
    sandbox.fails("create stage out.dmg --filesystem ExFAT", 2, "ExFAT cannot be written");
    sandbox.fails("create missing out.dmg", 2, "missing");
    sandbox.fails("create out.dmg stage", 2, "the order is");
}

#[cfg(target_os = "linux")]
mod linux {
    use crate::sandbox::{Sandbox, assert_has, failed};

    const FRAMEWORK: &str = "
        mkdir -p $1/F.framework/Versions/A $1/empty; cd $1
        echo code > F.framework/Versions/A/F; chmod 755 F.framework/Versions/A/F
        ln -s A F.framework/Versions/Current; ln -s Versions/Current/F F.framework/F
        ln -s /Applications Applications; ln -s ../nowhere dangling
        for name in $2; do echo $name > $name; done; ln one empty/one-again
        chmod 755 empty F.framework F.framework/Versions F.framework/Versions/A; chmod 640 one two";

    fn fill(sandbox: &Sandbox, folder: &str, order: &str) {
        sandbox.shell(&format!("set -- {folder} '{order}'; {FRAMEWORK}"));
    }

    #[test]
    fn the_same_tree_gives_the_same_bytes() {
        let sandbox = Sandbox::new();
        fill(&sandbox, "stage", "one two");
        fill(&sandbox, "other/place/stage", "two one");
        sandbox.shell(
            "export SOURCE_DATE_EPOCH=1600000000
             udif create stage a.dmg -j 1
             umask 077; chmod 700 other/place/stage; TZ=Asia/Tokyo udif create other/place/stage b.dmg -j 5",
        );
        sandbox.assert_same("a.dmg", "b.dmg");
    }

    #[test]
    fn links_modes_and_dates_come_back() {
        let sandbox = Sandbox::new();
        fill(&sandbox, "stage", "one two");
        sandbox.shell(
            "find stage -exec touch -h -d @1500000000 {} +
             udif create stage out.dmg --verify; udif extract out.dmg back
             describe() { (cd $1; find . -mindepth 1 -printf '%p %y %m %n %T@ %l\\n' | sort); }
             diff <(describe stage) <(describe back); diff -r --no-dereference stage back",
        );
        sandbox.shell("chmod -x stage/F.framework/F; ln -sfn elsewhere stage/dangling");
        sandbox.fails(
            "verify out.dmg --against stage",
            1,
            "an execute bit that the original lacks",
        );
        sandbox.fails("verify out.dmg --against stage", 1, "it links to ../nowhere, not elsewhere");
    }

    #[test]
    fn attributes_travel_as_xattrs_and_as_apple_double() {
        let sandbox = Sandbox::new();
        sandbox.write("stage/script", "#!/bin/sh");
        sandbox.write("stage/._orphan", "an ordinary file");
        for name in ["user.com.apple.cs.CodeSignature", "user.com.apple.quarantine", "user.host"] {
            xattr::set(sandbox.path("stage/script"), name, b"value").unwrap();
        }
        sandbox.ok("create stage first.dmg");
        let attributes = &sandbox.json("ls first.dmg script")[0]["attributes"];
        assert_eq!(attributes.to_string(), r#"[{"name":"com.apple.cs.CodeSignature","size":5}]"#);

        sandbox.ok("extract first.dmg plain");
        sandbox.ok("verify first.dmg --against plain");
        xattr::remove(sandbox.path("plain/script"), "user.com.apple.cs.CodeSignature").unwrap();
        sandbox.fails("verify first.dmg --against plain", 1, "CodeSignature is extra");
        sandbox.ok("extract first.dmg double --appledouble");
        sandbox.ok("extract first.dmg native --xattrs");
        assert_eq!(sandbox.list("double"), ["._orphan", "._script", "script"]);
        sandbox.shell(
            "cp -a double zipped; mkdir zipped/__MACOSX; mv zipped/._script zipped/__MACOSX",
        );
        for folder in ["double", "native", "zipped"] {
            sandbox.ok(&format!("create {folder} again.dmg --force"));
            sandbox.ok("verify again.dmg --against stage");
        }
    }

    #[test]
    fn a_sparse_file_costs_nothing() {
        let printed = Sandbox::new().shell(
            "mkdir stage; truncate -s 3G stage/big; echo end >> stage/big
             udif create stage out.dmg --verify; udif extract out.dmg back
             test $(stat -c %s out.dmg) -lt 99999; test $(du -k back/big | cut -f1) -lt 2000; tail -c 4 back/big",
        );
        assert_has(&printed, "end\n");
    }

    #[test]
    fn what_cannot_be_kept_is_refused() {
        let sandbox = Sandbox::new();
        sandbox.shell(
            "mkdir twins pipe bytes; touch twins/a twins/A bytes/$'\\xff'; mkfifo pipe/queue",
        );
        sandbox.fails("create twins out.dmg", 2, "--case-sensitive");
        sandbox.fails("create pipe out.dmg", 2, "pipe/queue: a socket, device or pipe");
        sandbox.fails("create bytes out.dmg", 2, "not UTF-8");
        sandbox.fails(
            "create /proc/version out.dmg",
            2,
            "/proc/version: its size or content changed",
        );

        // Root can read anything, so it runs this as nobody.
        sandbox.shell("chmod 777 .; mkdir locked; echo x > locked/secret; chmod 0 locked/secret; cp $(command -v udif) .");
        let mut command = sandbox.program(sandbox.path("udif"));
        if rustix::process::getuid().is_root() {
            std::os::unix::process::CommandExt::uid(&mut command, 65534);
        }
        failed(
            command.args(["create", "locked", "out.dmg"]).output().unwrap(),
            2,
            "locked/secret: Permission denied",
        );
    }
}
