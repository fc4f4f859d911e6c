//! Our HFS+ volumes, before 7-Zip, The Sleuth Kit and Apple's own checker.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use anyhow::{Result, ensure};

use super::kinds::{KINDS, Kind, SIZES};
use super::random_tree;
use crate::corpus::listing::{listing, same};
use crate::interop::checks::{Checks, Sandbox};
use crate::process::{Run, command, require};

const RANDOM_TREES: u64 = 300;

const HUGE: Kind = Kind::new("3 TiB, in larger blocks", SIZES, "--size 3T");

pub(in crate::interop) fn check(checks: &mut Checks) -> Result<()> {
    require("fsck_hfs", ".ci/install")?;
    require("fls", "apt-get install sleuthkit")?;
    for kind in KINDS.iter().chain([&HUGE]) {
        let name = kind.name;
        let create = |sandbox: &Sandbox<'_>| kind.create(sandbox, "HFS+");
        // 7-Zip extracts HFS+'s hard links as empty files.
        if kind.is_small && !name.starts_with("hard links") {
            checks.run(&format!("volumes: other readers return {name}"), |sandbox| {
                create(sandbox).and_then(|_| readers())
            });
        }
        checks.run(&format!("volumes: fsck_hfs passes {name}"), |sandbox| {
            create(sandbox).and_then(|_| fsck())
        });
    }
    checks.run("volumes: fsck_hfs notices a wrong count", |sandbox| {
        const FILE_COUNT: usize = 1024 + 35;
        let mut volume = sandbox.udif("create - --layout none").bytes()?;
        volume[FILE_COUNT] += 1;
        fs::write("volume.img", volume)?;
        ensure!(fsck().is_err_and(|error| error.to_string().contains("corrupt")), "it passed");
        Ok(())
    });
    for seed in 0..RANDOM_TREES {
        let name = format!("volumes: fsck_hfs passes random tree {seed}");
        checks.run(&name, |sandbox| {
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

fn fsck() -> Result<()> {
    let log = command!("fsck_hfs", "-fn", "volume.img").text()?;
    let is_routine = |line: &str| {
        line.starts_with("** ")
            || ["Executing", "volume name"].iter().any(|word| line.contains(word))
    };
    ensure!(log.contains("appears to be OK") && log.lines().all(is_routine), "{log}");
    Ok(())
}
