//! The licences of the crates that are linked in.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;
use std::fs;
use std::path::Path;

use anyhow::{Context, Result, ensure};

use crate::process::Run;
use crate::project::cargo;
use crate::toolchain::Target;

const PERMISSIVE: [&str; 12] = [
    "0BSD",
    "Apache-2.0",
    "BSD-2-Clause",
    "BSD-3-Clause",
    "CC0-1.0",
    "CDLA-Permissive-2.0",
    "ISC",
    "MIT",
    "Unicode-3.0",
    "Unlicense",
    "Zlib",
    "bzip2-1.0.6",
];

/// A list of the crates, then each distinct text with the crates that carry it.
pub(super) fn collect(target: &Target) -> Result<String> {
    let tree =
        "tree --locked --package udif-cli --edges normal,no-proc-macro --prefix none --target";
    let tree = cargo().args(tree.split(' ')).arg(&target.triple).text()?;
    let linked: BTreeSet<String> =
        tree.lines().map(|line| line.split(' ').take(2).collect::<Vec<_>>().join(" ")).collect();
    let metadata = "metadata --locked --format-version 1 --filter-platform";
    let metadata = cargo().args(metadata.split(' ')).arg(&target.triple).json()?;

    let mut list = BTreeSet::new();
    let mut texts = BTreeMap::<String, BTreeSet<String>>::new();
    for package in metadata["packages"].as_array().context("no packages")? {
        let field = |key: &str| package[key].as_str().unwrap_or_default();
        let name = format!("{} v{}", field("name"), field("version"));
        if package["source"].is_null() || !linked.contains(&name) {
            continue;
        }
        ensure!(is_permissive(field("license")), "{name} is under {:?}", field("license"));
        list.insert(format!("  {name}: {}\n", field("license")));
        // Bundled C libraries keep their licences one folder down.
        for text in texts_in(Path::new(field("manifest_path")).parent().context("no folder")?, 1)? {
            texts.entry(text).or_default().insert(name.clone());
        }
    }
    let mut out = String::from("udif links these crates:\n\n");
    out.extend(list);
    for (text, users) in texts {
        write!(out, "\n{}\n{}\n\n{text}\n", "=".repeat(79), Vec::from_iter(users).join(", "))?;
    }
    Ok(out)
}

fn is_permissive(expression: &str) -> bool {
    let allows =
        |choice: &str| choice.split([' ', '/', '(', ')']).any(|id| PERMISSIVE.contains(&id));
    expression.split(" AND ").all(allows)
}

fn texts_in(folder: &Path, depth: usize) -> Result<Vec<String>> {
    let mut texts = Vec::new();
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        let name = path.file_name().unwrap_or_default().to_string_lossy().to_uppercase();
        if path.is_dir() {
            texts.extend(if depth > 0 { texts_in(&path, depth - 1)? } else { Vec::new() });
        } else if name == "COPYING"
            || ["LICEN", "NOTICE", "COPYRIGHT"].iter().any(|start| name.starts_with(start))
        {
            texts.push(String::from_utf8_lossy(&fs::read(&path)?).trim().replace("\r\n", "\n"));
        }
    }
    Ok(texts)
}
