//! Listing a folder, so that two readers' results can be compared.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use anyhow::{Result, ensure};
use unicode_normalization::UnicodeNormalization;

use crate::process::{sha256, sha256_of};

/// A row for each file and link: its kind, its path in NFC, its size, and its hash or target.
pub(crate) fn listing(root: &Path) -> Result<BTreeSet<String>> {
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
pub(crate) fn same(found: &BTreeSet<String>, expected: &BTreeSet<String>) -> Result<()> {
    let only = |a, b| Vec::from_iter(BTreeSet::difference(a, b).take(5));
    ensure!(
        found == expected,
        "unexpected {:#?}, and missing {:#?}",
        only(found, expected),
        only(expected, found)
    );
    Ok(())
}

/// The SHA-256 of a listing, with a line end after each row.
pub(crate) fn hash_of(listing: &BTreeSet<String>) -> Result<String> {
    sha256(String::from_iter(listing.iter().map(|row| format!("{row}\n"))).as_bytes())
}
