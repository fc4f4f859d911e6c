//! Our APFS volumes, before apfsck, ferrosys, libfsapfs and 7-Zip, and beside Apple's own.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use anyhow::{Context, Result, ensure};

use super::kinds::{KINDS, Kind, SIZES};
use super::random_tree;
use crate::corpus::Sample;
use crate::corpus::listing::{listing, same};
use crate::interop::checks::{Checks, Sandbox};
use crate::interop::corpus::{holds_its_files, named};
use crate::process::{Run, command, require};
use crate::project;

const BLOCK: usize = 4096;
const RANDOM_TREES: u64 = 200;
/// Of the random trees, one in this many also goes before ferrosys and the readers.
const READ_ONE_IN: u64 = 10;

/// The sizes at which the space manager changes its shape.
const LARGE_KINDS: [Kind; 2] = [
    Kind::new("60 GiB, with several chunk-info blocks", SIZES, "--size 60G"),
    Kind::new("2 TiB, with a pool bitmap of two blocks", SIZES, "--size 2T"),
];

pub(in crate::interop) fn check(checks: &mut Checks, corpus: &[Sample]) -> Result<()> {
    require("apfsck", "take version 0.2 from Debian 13's apfsprogs, as .ci/install does")?;
    require("ferrosys", "cargo install ferrosys-cli")?;
    command!("python3", "-c", "import pyfsapfs").bytes().context("pip install libfsapfs-python")?;

    for kind in KINDS.iter().chain(&LARGE_KINDS) {
        checks.run(&format!("apfs: {}", kind.name), |sandbox| {
            kind.create(sandbox, "APFS")?;
            apfsck()?;
            // CI builds ferrosys unoptimised, and it would take minutes over the widest folders.
            if fs::read_dir("stage")?.count() < 1000 {
                ferrosys()?;
            }
            if kind.is_small { readers(sandbox) } else { Ok(()) }
        });
    }
    checks.run(&format!("apfs: {RANDOM_TREES} random trees"), |sandbox| {
        (0..RANDOM_TREES).try_for_each(|seed| random(sandbox, seed).context(format!("seed {seed}")))
    });
    checks.run("apfs: the checkers notice a wrong count", planted_fault);

    for sample in corpus.iter().filter(|sample| sample.has("apfs") && !sample.is_other_volume()) {
        checks.run_on(
            sample,
            &format!("apfs: {} is verified and sized alike", sample.name),
            |sandbox| {
                sample
                    .udif(sandbox, "convert")
                    .args(["apple.img", "--partition", "apfs"])
                    .bytes()?;
                like_apples(sandbox, "")
            },
        );
    }
    let encrypted = named(corpus, "goapfs-encrypted.img.gz")?;
    checks.run_on(
        encrypted,
        "apfs: Apple's encrypted volume is read, verified and sized alike",
        |sandbox| encrypted_by_apple(sandbox, encrypted),
    );
    for name in ["encrypted", "converted", "sealed"] {
        checks.run(&format!("apfs: others read the {name} fixture as we do"), |s| fixture(s, name));
    }
    Ok(())
}

fn random(sandbox: &Sandbox<'_>, seed: u64) -> Result<()> {
    command!("rm", "-rf", "stage", "volume.img", "seven", "libfsapfs").bytes()?;
    let options = random_tree::fill(Path::new("stage"), seed)?;
    let create = "create stage volume.img --filesystem APFS --layout none --verify";
    sandbox.udif(create).args(options).bytes()?;
    apfsck()?;
    if seed.is_multiple_of(READ_ONE_IN) {
        ferrosys()?;
        let mut expected = listing(Path::new("stage"))?;
        expected
            .retain(|row| !row.contains("\t._") && !row.contains("/._") || row.starts_with('l'));
        same(&libfsapfs(sandbox, None)?, &expected).context("libfsapfs")?;
    }
    Ok(())
}

fn apfsck() -> Result<()> {
    let log = command!("apfsck", "-cuw", "volume.img").text()?;
    ensure!(log.is_empty(), "{log}");
    Ok(())
}

fn ferrosys() -> Result<()> {
    command!("ferrosys", "inspect", "--fail-on", "cosmetic", "volume.img").bytes().map(drop)
}

fn readers(sandbox: &Sandbox<'_>) -> Result<()> {
    let expected = listing(Path::new("stage"))?;
    same(&libfsapfs(sandbox, None)?, &expected).context("libfsapfs")?;
    same(&seven_zip("volume.img")?, &expected).context("7-Zip")
}

fn libfsapfs(sandbox: &Sandbox<'_>, password: Option<&str>) -> Result<BTreeSet<String>> {
    let mut script = sandbox.python("read_with_libfsapfs.py");
    script.args(["volume.img", "libfsapfs"]).args(password).bytes()?;
    listing(Path::new("libfsapfs"))
}

fn seven_zip(image: &str) -> Result<BTreeSet<String>> {
    // Without these, it refuses a link that leads through another, and writes attributes as files.
    let log = command!("7zz", "x", "-snld20", "-sns-", "-oseven", image).text()?;
    ensure!(!log.to_lowercase().contains("warning"), "{log}");
    fs::create_dir_all("seven")?;
    listing(Path::new("seven"))
}

/// The little-endian number of `len` bytes at `offset`.
fn number(bytes: &[u8], offset: usize, len: usize) -> u64 {
    bytes[offset..][..len].iter().rev().fold(0, |sum, &byte| sum << 8 | u64::from(byte))
}

/// The offset of the object of this type that the newest checkpoint wrote.
fn newest(container: &[u8], kind: u64) -> Result<usize> {
    const SUPERBLOCK_TYPE: u64 = 0x8000_0001;
    let of_type = |kind| {
        let offsets = (0..container.len()).step_by(BLOCK);
        offsets.filter(move |&offset| number(container, offset + 0x18, 4) == kind)
    };
    let transaction = |offset: usize| number(container, offset + 0x10, 8);
    // One sample also has objects of a transaction that was never finished.
    let last = of_type(SUPERBLOCK_TYPE).map(transaction).max();
    of_type(kind).find(|&offset| Some(transaction(offset)) == last).context("no such object")
}

/// Counts a file that is not there, in a superblock that keeps the right checksum.
fn planted_fault(sandbox: &Sandbox<'_>) -> Result<()> {
    const VOLUME_TYPE: u64 = 0x0D;
    const FILE_COUNT: usize = 0xB8;
    const MODULUS: u64 = u32::MAX as u64;
    let mut container = sandbox.udif("create - --filesystem APFS --layout none -f UDRW").bytes()?;
    let offset = newest(&container, VOLUME_TYPE)?;
    let block = &mut container[offset..][..BLOCK];
    block[FILE_COUNT] += 1;
    let (mut sum, mut sum_of_sums) = (0, 0);
    for word in block[8..].chunks(4) {
        sum += number(word, 0, 4);
        sum_of_sums += sum;
    }
    let low = MODULUS - (sum + sum_of_sums) % MODULUS;
    let high = MODULUS - (sum + low) % MODULUS;
    block[..8].copy_from_slice(&(high << 32 | low).to_le_bytes());
    fs::write("volume.img", container)?;
    sandbox.udif("verify volume.img").bytes().context("only the count should be wrong")?;
    ensure!(apfsck().is_err_and(|error| error.to_string().contains("count")), "apfsck passed it");
    ensure!(ferrosys().is_err(), "ferrosys passed it");
    Ok(())
}

/// Verifies the container `apple.img`, and compares its fixed areas with ours at the same size.
fn like_apples(sandbox: &Sandbox<'_>, password: &str) -> Result<()> {
    const SPACE_MANAGER_TYPE: u64 = 0x8000_0005;
    /// The name, offset and length of each field that follows from the container's size.
    const SUPERBLOCK: [(&str, usize, usize); 4] = [
        ("the areas' lengths", 0x68, 8),
        ("the areas' places", 0x70, 16),
        ("the volume slots", 0xB4, 4),
        ("the ephemeral sizes", 0x520, 8),
    ];
    const SPACE_MANAGER: [(&str, usize, usize); 6] = [
        ("the chunks", 0x20, 40),
        ("the list's offset", 0x50, 4),
        ("the pool and its ring", 0x90, 40),
        ("the pool queue's node limit", 0xE0, 2),
        ("the main queue's node limit", 0x108, 2),
        ("the arrays' offsets and the version", 0x144, 20),
    ];
    let apple = fs::read("apple.img")?;
    let apple_manager = newest(&apple, SPACE_MANAGER_TYPE)?;
    let verdict = sandbox.udif("verify apple.img").env("UDIF_PASSWORD", password).text()?;
    ensure!(verdict.contains("checksums verified"), "{verdict}");
    let free = sandbox.udif("info apple.img --json").json()?["volumes"][0]["free"].as_u64();
    ensure!(free == Some(number(&apple, apple_manager + 0x48, 8) * BLOCK as u64), "{free:?} free");

    // We make no container under 1024 blocks, and all of those have the same areas.
    let block_count = number(&apple, 0x28, 8);
    let size = block_count.max(1024) * BLOCK as u64;
    let create = format!("create - --filesystem APFS --layout none -f UDRW --size {size}");
    let mut ours = sandbox.udif(&create).bytes()?;
    let our_manager = newest(&ours, SPACE_MANAGER_TYPE)?;
    ours[our_manager + 0x30..][..8].copy_from_slice(&block_count.to_le_bytes());
    for (fields, starts) in
        [(&SUPERBLOCK[..], [0, 0]), (&SPACE_MANAGER, [apple_manager, our_manager])]
    {
        for &(name, offset, len) in fields {
            let [theirs, ours] =
                [&apple[starts[0] + offset..][..len], &ours[starts[1] + offset..][..len]];
            ensure!(theirs == ours, "{name}: Apple has {theirs:?}, and we {ours:?}");
        }
    }
    Ok(())
}

fn encrypted_by_apple(sandbox: &Sandbox<'_>, sample: &Sample) -> Result<()> {
    sample.udif(sandbox, "convert").arg("apple.img").bytes()?;
    sandbox.udif("extract apple.img out").env("UDIF_PASSWORD", sample.password).bytes()?;
    holds_its_files("out", sample)?;
    like_apples(sandbox, sample.password)
}

/// Our own script made these, so only another reader can show that they are what they claim to be.
fn fixture(sandbox: &Sandbox<'_>, name: &str) -> Result<()> {
    let image = project::root().join(format!("testdata/apfs/{name}.dmg"));
    sandbox.udif("convert").arg(image).arg("volume.img").bytes()?;
    sandbox.udif("extract volume.img out").env("UDIF_PASSWORD", "secret").bytes()?;
    if name != "sealed" {
        return same(&libfsapfs(sandbox, Some("secret"))?, &listing(Path::new("out"))?);
    }
    // apfsck checks the seal and decodes LZBITMAP. 7-Zip does neither, and leaves that file empty.
    command!("apfsck", "-cw", "volume.img").bytes()?;
    fs::write("out/packed", "")?;
    same(&seven_zip("volume.img")?, &listing(Path::new("out"))?)
}
