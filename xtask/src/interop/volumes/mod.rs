//! The volumes that we build, before 7-Zip, The Sleuth Kit and Apple's own checker.

mod random_tree;

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use anyhow::{Result, ensure};

use super::checks::{Checks, Sandbox};
use super::trees::{listing, same};
use crate::process::{Run, command, require};

const RANDOM_TREES: u64 = 300;

/// Each kind of volume: a name, a script that fills `stage`, options, and whether the other two
/// readers can be asked. 7-Zip extracts hard links as empty files, and both would write out holes.
const KINDS: [(&str, &str, &str, bool); 16] = [
    ("an empty folder", "", "", true),
    ("a framework", FRAMEWORK, "", true),
    ("awkward names", NAMES, "", true),
    ("awkward names, in HFSX and an Apple map", NAMES, "--case-sensitive --layout apm", true),
    ("sizes around blocks and chunks", SIZES, "--layout none", true),
    (
        "20,000 long names",
        "seq -f %0200g 20000 | xargs touch; echo x > $(printf %0200d 777)",
        "",
        true,
    ),
    ("200 levels", "d=$(printf 'd/%.0s' {1..200}); mkdir -p $d; echo deep > $d/file", "", true),
    ("hard links", "mkdir d; echo x > a; ln a b; ln a d/c; echo y > e; ln e f", "", false),
    ("hard links in HFSX", "echo x > a; ln a b", "--case-sensitive", false),
    ("a file over 4 GiB", "truncate -s 4G big; echo end >> big; echo x > later", "", false),
    ("a sparse 3 GiB file", "truncate -s 3G sparse", "", false),
    ("a catalog with map nodes", "seq -f %0250g 110000 | xargs touch", "", false),
    ("no free block", SIZES, "--free 0", false),
    ("an odd size", SIZES, "--layout none --size 10001K", false),
    ("3 TiB, in larger blocks", SIZES, "--size 3T", false),
    ("a window", "echo x > a", "--icon a 10 10 --hide-extension a --app-drop-link 200 10", false),
];

const FRAMEWORK: &str =
    "mkdir -p F.framework/Versions/A empty; cd F.framework; echo code > Versions/A/F
    ln -s A Versions/Current; ln -s Versions/Current/F F";
const NAMES: &str = "for name in Café 한글.txt a:b 😀 ' ' 'R&D <1>' _ B a $(printf x%.0s {1..255}); do echo \"$name\" > \"$name\"; done";
const SIZES: &str = "for size in 0 1 4095 4096 4097 1048575 1048576 1048577; do head -c $size <(seq 300000) > $size; done";

pub(super) fn check(checks: &mut Checks) -> Result<()> {
    require("fls", "apt-get install sleuthkit")?;
    for (name, script, options, asks_readers) in KINDS {
        let create = |sandbox: &Sandbox<'_>| {
            fs::create_dir("stage")?;
            command!("bash", "-ec", script).current_dir("stage").bytes()?;
            sandbox
                .udif("create stage ours.dmg --volume-name V")
                .args(options.split_whitespace())
                .bytes()?;
            sandbox.udif("convert ours.dmg volume.img --partition hfs").bytes()
        };
        if asks_readers {
            checks.run(&format!("volumes: other readers return {name}"), |sandbox| {
                create(sandbox).and_then(|_| readers())
            });
        }
        checks.run_if_installed(
            "fsck_hfs",
            &format!("volumes: fsck_hfs passes {name}"),
            |sandbox| create(sandbox).and_then(|_| fsck()),
        );
    }
    checks.run_if_installed("fsck_hfs", "volumes: fsck_hfs notices a wrong count", |sandbox| {
        const FILE_COUNT: usize = 1024 + 35;
        let mut volume = sandbox.udif("create - --layout none").bytes()?;
        volume[FILE_COUNT] += 1;
        fs::write("volume.img", volume)?;
        ensure!(fsck().is_err_and(|error| error.to_string().contains("corrupt")), "it passed");
        Ok(())
    });
    for seed in 0..RANDOM_TREES {
        let name = format!("volumes: fsck_hfs passes random tree {seed}");
        checks.run_if_installed("fsck_hfs", &name, |sandbox| {
            let options = random_tree::fill(Path::new("stage"), seed)?;
            sandbox.udif("create stage volume.img --layout none --verify").args(options).bytes()?;
            fsck()
        });
    }
    Ok(())
}

fn readers() -> Result<()> {
    let expected = listing(Path::new("stage"))?;
    // 7-Zip would otherwise refuse a link that leads through another.
    let log = command!("7zz", "x", "-snld20", "-oseven", "ours.dmg").text()?;
    ensure!(!log.to_lowercase().contains("warning"), "{log}");
    fs::create_dir_all("seven/V")?;
    // It shows a stored `/` as `_`, and a name that is only a space as `[]`.
    let as_seven_zip =
        expected.iter().map(|row| row.replace("a:b", "a_b").replace("\t \t", "\t[]\t")).collect();
    same(&listing(Path::new("seven/V"))?, &as_seven_zip).map_err(|error| error.context("7-Zip"))?;
    same(&sleuth_kit_listing()?, &expected).map_err(|error| error.context("The Sleuth Kit"))
}

/// Its own extractor skips empty files and links, so the tree is put together from `fls` and `icat`.
fn sleuth_kit_listing() -> Result<BTreeSet<String>> {
    fs::create_dir("kit")?;
    for line in command!("fls", "-r", "-m", "kit", "volume.img").text()?.lines() {
        let fields: Vec<&str> = line.split('|').collect();
        let [_, path, inode, mode, _, _, size, ..] = fields[..] else {
            anyhow::bail!("fls printed {line}")
        };
        if let Some((path, target)) = path.split_once(" -> ") {
            std::os::unix::fs::symlink(target, path)?;
        } else if mode.starts_with('d') {
            fs::create_dir(path)?;
        } else if !path.starts_with("kit/$") {
            fs::write(
                path,
                if size == "0" {
                    Vec::new()
                } else {
                    command!("icat", "volume.img", inode).bytes()?
                },
            )?;
        }
    }
    // `fls` stops at 128 levels, so the one deeper file is looked up by name.
    let deep = format!("{}file", "d/".repeat(200));
    if Path::new("stage").join(&deep).exists() {
        let inode = command!("ifind", "-n", deep, "volume.img").text()?;
        fs::create_dir_all(format!("kit/{}", "d/".repeat(200)))?;
        fs::write(format!("kit/{deep}"), command!("icat", "volume.img", inode.trim()).bytes()?)?;
    }
    listing(Path::new("kit"))
}

/// The Linux port takes only a block device.
fn fsck() -> Result<()> {
    let device = command!("losetup", "--find", "--show", "--read-only", "volume.img").text()?;
    let log = command!("fsck_hfs", "-fn", device.trim()).text();
    command!("losetup", "--detach", device.trim()).bytes()?;
    let log = log?;
    let is_routine = |line: &str| {
        line.starts_with("** ")
            || ["Executing", "volume name"].iter().any(|word| line.contains(word))
    };
    ensure!(log.contains("appears to be OK") && log.lines().all(is_routine), "{log}");
    Ok(())
}
