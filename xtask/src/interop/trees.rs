//! The files of Apple-made volumes: we extract what other readers agreed on.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result, ensure};

use super::checks::{Checks, Sandbox};
use super::corpus::{holds_its_files, named};
use crate::corpus::Sample;
use crate::corpus::listing::{listing, same};
use crate::process::Run;

/// Images whose chunks lie in the disk's order, with gaps where the volume has free space.
const IN_DISK_ORDER: [&str; 4] =
    ["goapfs-hfs-lzma.dmg", "goapfs-hfs-zlib.dmg", "h5mma-empty.dmg", "plaso-spotlight-10.13.dmg"];

pub(super) fn check(checks: &mut Checks, corpus: &[Sample]) -> Result<()> {
    for sample in
        corpus.iter().filter(|found| !found.tree_sha256.is_empty() && !found.is_other_volume())
    {
        checks.run_on(sample, &format!("trees: {}", sample.name), |sandbox| {
            sample.udif(sandbox, "extract").arg("out").bytes()?;
            holds_its_files("out", sample)?;
            // With its attributes, it must go into a new volume and still equal the original.
            sample.udif(sandbox, "extract --appledouble").arg("whole").bytes()?;
            sample.udif(sandbox, "verify --against whole").bytes()?;
            sandbox.udif("create whole again.dmg --case-sensitive --verify").bytes().map(drop)
        });
    }
    for name in IN_DISK_ORDER {
        let sample = named(corpus, name)?;
        checks.run_on(sample, &format!("trees: {name} without its tables"), |s| {
            without_tables(s, sample)
        });
    }
    Ok(())
}

/// A download that broke off within the last chunk must still give every file.
fn without_tables(sandbox: &Sandbox<'_>, sample: &Sample) -> Result<()> {
    let image = fs::read(&sample.path)?;
    let tables = image.windows(5).rposition(|bytes| bytes == b"<?xml").context("no tables")?;
    // Cut exactly after a chunk, bzip2 chunks would be a sound `.bz2` file, and be read as one.
    fs::write("cut.dmg", &image[..tables - 10])?;
    let status = sandbox.udif("extract cut.dmg rescued --keep-going").output()?.status;
    ensure!(status.code() == Some(1), "{status}");
    sample.udif(sandbox, "extract").arg("whole").bytes()?;
    same(&listing(Path::new("rescued"))?, &listing(Path::new("whole"))?)
}
