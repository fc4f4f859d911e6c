//! FAT, made by mtools, and exFAT, made by exfatprogs.

use std::fs::{self, File};
use std::process::Command;

use anyhow::Result;

use super::random_tree::{RandomTree, Rules, SHORT_NAMES, TREE};
use crate::interop::checks::Sandbox;
use crate::process::{Run, command, require};

const LONG_NAMES: Rules =
    Rules { alphabet: "abcXYZ019 .,+é中", longest_name: 120, ..SHORT_NAMES };

/// `geometry` is mformat's, and decides the width of the table. Gaps are left to fragment files.
pub(super) fn mtools(sandbox: &Sandbox<'_>, seed: u64, geometry: &str) -> Result<()> {
    require("mformat", "apt-get install mtools")?;
    let run = |program: &str, arguments: &str| {
        let mut shell = command!("sh", "-c", format!("{program} -i disk.img {arguments}"));
        shell.env("TZ", "UTC").env("LC_ALL", "C.UTF-8").env_remove("SOURCE_DATE_EPOCH").bytes()
    };
    let tree = RandomTree::make(LONG_NAMES, seed)?;
    fs::create_dir("fill")?;
    for number in 0..200 {
        fs::write(format!("fill/{number:03}{}", ["a", "b"][number % 2]), "x")?;
    }
    run("mformat", &format!("-C -h 1 -s 32 -r 64 {geometry} ::"))?;
    run("mmd", "::fill")?;
    run("mcopy", "fill/* ::fill")?;
    run("mdel", "'::fill/*a'")?;
    run("mcopy", &format!("-s -m {TREE}/* ::"))?;
    run("mdeltree", "::fill")?;
    tree.reads_back(sandbox, "disk.img")
}

/// exfatprogs only formats and checks, so FATtools fills the volume.
pub(super) fn exfat(sandbox: &Sandbox<'_>, seed: u64) -> Result<()> {
    let tree = RandomTree::make(Rules { keeps_dates: false, ..LONG_NAMES }, seed)?;
    File::create("disk.img")?.set_len(32 << 20)?;
    let cluster_size = ["512", "4K", "32K"][seed as usize % 3];
    system_program("mkfs.exfat").args(["-c", cluster_size, "disk.img"]).bytes()?;
    sandbox.python("other_volumes/fill_exfat.py").args(["disk.img", TREE]).bytes()?;
    system_program("fsck.exfat").args(["-n", "disk.img"]).bytes()?;
    tree.reads_back(sandbox, "disk.img")
}

/// Debian puts these where an ordinary user's PATH does not look.
fn system_program(name: &str) -> Command {
    let mut command = Command::new(name);
    command.env("PATH", format!("{}:/usr/sbin", std::env::var("PATH").unwrap_or_default()));
    command
}
