//! Other people's readers give back, byte for byte, the disks that we wrote.

use std::fs;
use std::path::Path;

use anyhow::{Result, ensure};

use super::checks::{Checks, Sandbox};
use super::corpus::named;
use crate::corpus::Sample;
use crate::process::{Run, command, require, sha256, sha256_of};

const FORMATS: [&str; 7] = ["UDZO", "UDBZ", "ULFO", "ULMO", "UDCO", "UDRO", "UFBI"];
/// bzip2 and LZFSE need modules that `qemu-utils` does not have.
const QEMU_FORMATS: [&str; 3] = ["UDZO", "UDRO", "UFBI"];
const DMG2IMG_FORMATS: [&str; 5] = ["UDZO", "UDBZ", "UDCO", "UDRO", "UFBI"];
/// Of these, Debian's dmg2img does not give the disk that the other readers agree on.
const DMG2IMG_MISREADS: &[&str] = &[
    "brew-apfs.dmg",
    "brew-container.dmg",
    "dfvfs-zlib.dmg",
    "dmglicense-empty.dmg",
    "dmgwiz-zlib.dmg",
    "keramics-adc.dmg",
    "keramics-bzip2.dmg",
    "keramics-zlib.dmg",
    "shockpkg-apfs.dmg",
    "shockpkg-hfsp-c.dmg",
    "shockpkg-hfsp.dmg",
];
/// One disk for each kind of map, a bare volume and an ISO.
const DISKS: [&str; 5] = [
    "goapfs-hfs-zlib.dmg",
    "brew-nested.dmg",
    "nodeudif-zlib.dmg",
    "mozinstall-firefox.dmg",
    "shockpkg-hybrid.iso",
];

pub(super) fn check(checks: &mut Checks, corpus: &[Sample]) -> Result<()> {
    require("7zz", "apt-get install 7zip")?;
    require("qemu-img", "apt-get install qemu-utils")?;
    require("dmg2img", "apt-get install dmg2img")?;
    for format in FORMATS {
        for name in DISKS {
            let sample = named(corpus, name)?;
            checks.run_on(sample, &format!("readers: {name} as {format}"), |sandbox| {
                sample.udif(sandbox, "convert").args(["ours.dmg", "--format", format]).bytes()?;
                read_back(sandbox, format, sample.disk_sha256)
            });
        }
        checks.run(&format!("readers: text, noise and zeros as {format}"), |sandbox| {
            fs::write("mixed.img", mixed_disk())?;
            sandbox.udif("convert mixed.img ours.dmg --format").arg(format).bytes()?;
            read_back(sandbox, format, &sha256_of(Path::new("mixed.img"))?)
        });
    }
    for sample in corpus.iter().filter(|s| s.is_plain_udif() && DMG2IMG_FORMATS.contains(&s.kind)) {
        let verdict = if DMG2IMG_MISREADS.contains(&sample.name) {
            "only ours reads"
        } else {
            "ours and Debian's agree on"
        };
        checks.run_on(sample, &format!("dmg2img: {verdict} {}", sample.name), |s| {
            same_as_dmg2img(s, sample)
        });
    }
    Ok(())
}

/// Compares `udif dmg2img` with Debian's dmg2img, and both with the corpus's index.
fn same_as_dmg2img(sandbox: &Sandbox<'_>, sample: &Sample) -> Result<()> {
    let both = |options: &[&str]| -> Result<[String; 2]> {
        fs::write("theirs.img", "")?;
        command!("dmg2img").args(options).arg(&sample.path).arg("theirs.img").output()?;
        sandbox.udif("dmg2img").args(options).arg(&sample.path).arg("ours.img").bytes()?;
        Ok([sha256_of(Path::new("ours.img"))?, sha256_of(Path::new("theirs.img"))?])
    };
    let [ours, theirs] = both(&["-s"])?;
    ensure!(ours == sample.disk_sha256, "ours is wrong");
    if DMG2IMG_MISREADS.contains(&sample.name) {
        ensure!(theirs != ours, "Debian's now reads it rightly; take it off the list");
        return Ok(());
    }
    ensure!(theirs == ours, "Debian's gives other bytes");
    let partitions = |text: String| {
        Vec::from_iter(text.lines().filter(|line| line.starts_with("partition ")).map(String::from))
    };
    let listed = partitions(sample.udif(sandbox, "dmg2img -l").text()?);
    ensure!(
        !listed.is_empty() && listed == partitions(command!("dmg2img", "-l", sample.path).text()?),
        "the lists differ"
    );
    for number in 0..listed.len() {
        let [ours, theirs] = both(&["-s", "-p", &number.to_string()])?;
        ensure!(ours == theirs, "partition {number} differs");
    }
    Ok(())
}

pub(super) fn mixed_disk() -> Vec<u8> {
    let mut random = fastrand::Rng::with_seed(2);
    let mut disk: Vec<u8> = (0..400_000).flat_map(|n| format!("line {n}\n").into_bytes()).collect();
    disk.resize(9 << 20, 0);
    disk.extend((0..3 << 20).map(|_| random.u8(..)));
    disk.extend((0..(2 << 20) + 1536).map(|_| random.u8(..) & random.u8(..)));
    disk
}

fn read_back(sandbox: &Sandbox<'_>, format: &str, expected: &str) -> Result<()> {
    ensure!(seven_zip_disk("ours.dmg")? == expected, "7-Zip read other bytes");
    if QEMU_FORMATS.contains(&format) {
        let output =
            command!("qemu-img", "convert", "-f", "dmg", "ours.dmg", "qemu.img").output()?;
        ensure!(output.status.success() && output.stderr.is_empty(), "qemu-img: {output:?}");
        ensure!(sha256_of(&sandbox.path("qemu.img"))? == expected, "qemu-img read other bytes");
    }
    if DMG2IMG_FORMATS.contains(&format) {
        let log = command!("dmg2img", "ours.dmg", "dmg2img.img").text()?;
        ensure!(!log.to_lowercase().contains("error"), "dmg2img: {log}");
        ensure!(sha256_of(&sandbox.path("dmg2img.img"))? == expected, "dmg2img read other bytes");
    }
    Ok(())
}

/// The hash of the disk as 7-Zip reads it: every table, in order. It must not warn.
pub(super) fn seven_zip_disk(image: &str) -> Result<String> {
    let log = command!("7zz", "t", "-tdmg", image).text()?;
    ensure!(log.contains("Everything is Ok") && !log.to_lowercase().contains("warning"), "{log}");
    sha256(&command!("7zz", "x", "-tdmg", "-so", image).bytes()?[..])
}
