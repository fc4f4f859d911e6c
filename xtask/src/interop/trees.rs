//! The files of Apple-made volumes: we extract what other readers agreed on.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use unicode_normalization::UnicodeNormalization;

use super::checks::{Checks, Sandbox};
use super::corpus::{Sample, named};
use crate::process::{Run, sha256_of};
use crate::project;

/// Images whose chunks lie in the disk's order, with gaps where the volume has free space.
const IN_DISK_ORDER: [&str; 4] =
    ["goapfs-hfs-lzma.dmg", "goapfs-hfs-zlib.dmg", "h5mma-empty.dmg", "plaso-spotlight-10.13.dmg"];

pub(super) fn check(checks: &mut Checks, corpus: &[Sample]) -> Result<()> {
    let trees = fs::read_dir(project::shared("corpus/trees")?.canonicalize()?)?
        .map(|item| Ok(item?.path()));
    for tree in trees.collect::<Result<BTreeSet<_>>>()? {
        let sample = named(corpus, &tree.file_stem().unwrap_or_default().to_string_lossy())?;
        checks.run(&format!("trees: {}", sample.name), |sandbox| {
            sample.udif(sandbox, "extract").arg("out").bytes()?;
            same(
                &listing(Path::new("out"))?,
                &fs::read_to_string(&tree)?.lines().map(String::from).collect(),
            )?;

            // With its attributes, it must go into a new volume and still equal the original.
            sample.udif(sandbox, "extract --appledouble").arg("whole").bytes()?;
            sample.udif(sandbox, "verify --against whole").bytes()?;
            sandbox.udif("create whole again.dmg --case-sensitive --verify").bytes().map(drop)
        });
    }
    for name in IN_DISK_ORDER {
        let sample = named(corpus, name)?;
        checks.run(&format!("trees: {name} without its tables"), |s| without_tables(s, sample));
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

/// A folder's files and links, as the corpus lists them.
pub(super) fn listing(root: &Path) -> Result<BTreeSet<String>> {
    let escape = |path: &Path| {
        path.to_string_lossy()
            .replace('\\', r"\\")
            .replace('\t', r"\t")
            .replace('\n', r"\n")
            .replace('\r', r"\r")
    };
    let mut rows = BTreeSet::new();
    let mut folders = vec![root.to_path_buf()];
    while let Some(folder) = folders.pop() {
        for item in fs::read_dir(folder)? {
            let path = item?.path();
            let (name, metadata) = (
                escape(path.strip_prefix(root)?).nfc().collect::<String>(),
                path.symlink_metadata()?,
            );
            if metadata.is_dir() {
                folders.push(path);
            } else if metadata.is_symlink() {
                rows.insert(format!(
                    "l\t{name}\t{}\t{}",
                    metadata.len(),
                    escape(&path.read_link()?)
                ));
            } else {
                rows.insert(format!("f\t{name}\t{}\t{}", metadata.len(), sha256_of(&path)?));
            }
        }
    }
    Ok(rows)
}

/// Fails, showing the first few differences, unless the two listings are equal.
pub(super) fn same(found: &BTreeSet<String>, expected: &BTreeSet<String>) -> Result<()> {
    let only = |a, b| Vec::from_iter(BTreeSet::difference(a, b).take(5));
    ensure!(
        found == expected,
        "unexpected {:#?}, and missing {:#?}",
        only(found, expected),
        only(expected, found)
    );
    Ok(())
}
