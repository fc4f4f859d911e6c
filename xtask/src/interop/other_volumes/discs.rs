//! ISO 9660 and hybrid discs, made by genisoimage and xorriso.

use std::fs;
use std::process::Command;

use anyhow::{Result, ensure};

use super::mac_file::MacFile;
use super::random_tree::{RandomTree, Rules, SHORT_NAMES, TREE};
use crate::interop::checks::Sandbox;
use crate::process::{Run, require};

const JOLIET: Rules = Rules { alphabet: "abcXYZ019 .-é中", longest_name: 60, ..SHORT_NAMES };
/// Deeper than ISO 9660's eight levels, with names that need continuation areas.
const ROCK_RIDGE: Rules = Rules {
    alphabet: "abcXYZ019 .;*é中🍎",
    longest_name: 200,
    depth: 11,
    is_unix: true,
    keeps_dates: true,
};
/// What both sides of a hybrid keep as it is.
const HYBRID: Rules = Rules { alphabet: "abcXYZ019 .-", longest_name: 31, ..SHORT_NAMES };

/// Runs `program` with the arguments of mkisofs, to make `disc.iso` of the tree.
fn make(program: &str, arguments: &str, zone: &str) -> Result<()> {
    require(program, "apt-get install genisoimage xorriso")?;
    // With its Mac options genisoimage knows no UTF-8, but passes names on unchanged as Latin-1.
    let has_mac_options = arguments.split(' ').any(|word| ["-apple", "-hfs"].contains(&word));
    let charset = if has_mac_options { "iso8859-1" } else { "utf-8" };
    let mut command = Command::new(program);
    command.args(arguments.split_whitespace()).args([
        "-input-charset",
        charset,
        "-o",
        "disc.iso",
        TREE,
    ]);
    command
        .env("TZ", zone)
        .env("LC_ALL", "C.UTF-8")
        .env_remove("SOURCE_DATE_EPOCH")
        .bytes()
        .map(drop)
}

fn round_trip(
    sandbox: &Sandbox<'_>,
    tree: &RandomTree,
    program: &str,
    arguments: &str,
) -> Result<()> {
    // ISO 9660 records its zone, so dates must come back whatever that is.
    make(program, arguments, "XYZ+3:30")?;
    sandbox.udif("convert disc.iso disc.dmg").bytes()?;
    tree.reads_back(sandbox, "disc.dmg")
}

pub(super) fn plain(sandbox: &Sandbox<'_>, seed: u64) -> Result<()> {
    round_trip(sandbox, &RandomTree::make(SHORT_NAMES, seed)?, "genisoimage", "")
}

pub(super) fn joliet(sandbox: &Sandbox<'_>, seed: u64) -> Result<()> {
    round_trip(sandbox, &RandomTree::make(JOLIET, seed)?, "genisoimage", "-J")
}

pub(super) fn genisoimage_rock_ridge(sandbox: &Sandbox<'_>, seed: u64) -> Result<()> {
    let arguments = ["-R", "-R -D -apple", "-R -XA"][seed as usize % 3];
    round_trip(sandbox, &RandomTree::make(ROCK_RIDGE, seed)?, "genisoimage", arguments)
}

pub(super) fn xorriso_rock_ridge(sandbox: &Sandbox<'_>, seed: u64) -> Result<()> {
    let arguments =
        ["-R", "-R -rr_reloc_dir rr_moved", "-R --hardlinks --md5 -partition_offset 16"];
    round_trip(
        sandbox,
        &RandomTree::make(ROCK_RIDGE, seed)?,
        "xorrisofs",
        arguments[seed as usize % 3],
    )
}

pub(super) fn apple(sandbox: &Sandbox<'_>, seed: u64) -> Result<()> {
    fs::create_dir(TREE)?;
    let program = MacFile::write(&format!("{TREE}/Program"), b"Program", seed)?;
    for (naming, name) in [("-XA", "PROGRAM"), ("-XA -J", "Program"), ("-R", "Program")] {
        make("genisoimage", &format!("-apple --macbin {naming}"), "UTC")?;
        program.reads_back(sandbox, "disc.iso", name)?;
    }
    Ok(())
}

pub(super) fn classic_hybrid(sandbox: &Sandbox<'_>, seed: u64) -> Result<()> {
    let tree = RandomTree::make(HYBRID, seed)?;
    make("genisoimage", ["-R -hfs", "-R -hfs -part", "-J -hfs -part"][seed as usize % 3], "UTC")?;
    both_sides_read_back(sandbox, &tree, "classic HFS")
}

pub(super) fn hfs_plus_hybrid(sandbox: &Sandbox<'_>, seed: u64) -> Result<()> {
    let tree = RandomTree::make(HYBRID, seed)?;
    make("xorrisofs", "-R -hfsplus", "UTC")?;
    both_sides_read_back(sandbox, &tree, "HFS+")
}

fn both_sides_read_back(sandbox: &Sandbox<'_>, tree: &RandomTree, mac_side: &str) -> Result<()> {
    let info = sandbox.udif("info --json disc.iso").json()?;
    let volumes = info["volumes"].as_array().into_iter().flatten();
    let found: Vec<_> = volumes.map(|volume| &volume["file_system"]).collect();
    ensure!(found == [mac_side, "ISO 9660"], "the volumes are {found:?}");
    tree.reads_back(sandbox, "disc.iso")?;
    tree.reads_back(sandbox, "disc.iso --volume 2")
}
