//! Comparing a volume with the files that it was made from.

use std::collections::{BTreeMap, BTreeSet};

use udif_core::formats::finder::{self, ds_store};
use udif_core::formats::hfs::names;
use udif_core::support::read_whole;
use udif_core::{EntryKind, Limits, Monitor, Result, Tree, Visit, Walk};

use super::differences::{Change, TreeComparison, TreeDifference};
use super::items::{Comparer, Pair};

/// Compares every name, byte, link target, execute bit and attribute, in parallel.
///
/// Names must agree in case, but may differ in Unicode form. Dates, owners, other mode bits and
/// the root's own attributes do not count. Checksums are not checked: see [`Tree::check`].
pub fn compare_trees(
    volume: &dyn Tree,
    original: &dyn Tree,
    limits: Limits,
    monitor: &Monitor,
) -> Result<TreeComparison> {
    let layout_paths = paths_added_by_layout(volume, original, &limits)?;
    let is_added = |key: &str| {
        layout_paths.iter().flatten().any(|added| {
            key == added || key.strip_prefix(added).is_some_and(|rest| rest.starts_with('/'))
        })
    };
    let mut differences = Vec::new();
    let mut note = |path, change| differences.push(TreeDifference { path, change });

    let mut expected = BTreeMap::new();
    for visit in Walk::new(original, "", original.root()?, limits) {
        let visit = visit?;
        if let Some(twin) = expected.insert(key_of(&visit.path), visit) {
            note(twin.path, Change::Missing);
        }
    }
    let (mut pairs, mut added) = (Vec::new(), BTreeSet::new());
    for visit in Walk::new(volume, "", volume.root()?, limits) {
        monitor.check_cancelled()?;
        let Visit { path, depth, entry, .. } = visit?;
        let key = key_of(&path);
        match expected.remove(&key) {
            // The layout writes these anew even if the original has its own.
            found
                if is_added(&key) && (found.is_none() || finder::LAYOUT_FILES.contains(&&*key)) =>
            {
                added.insert(path.split('/').next().unwrap_or_default().to_string());
            }
            Some(found) => pairs.push(Pair {
                path,
                ours: entry,
                theirs: found.entry,
                is_laid_out: depth == 0 && layout_paths.is_some(),
            }),
            // The folder that the layout made for its picture.
            None if key == finder::BACKGROUND_FOLDER && layout_paths.is_some() => {}
            None => note(path, Change::Extra),
        }
    }
    expected.into_values().for_each(|visit| note(visit.path, Change::Missing));

    differences.extend(Comparer { volume, original, monitor }.all(pairs)?);
    differences.sort_by(|a, b| a.path.cmp(&b.path));
    Ok(TreeComparison { differences, added_by_layout: added.into_iter().collect() })
}

/// `path` in the Unicode form that HFS+ stores, so that both forms of a name match.
fn key_of(path: &str) -> String {
    if path.is_ascii() {
        path.into()
    } else {
        path.split('/')
            .map(|name| names::decode(&names::encode(name)))
            .collect::<Vec<_>>()
            .join("/")
    }
}

/// The paths that a window's layout added, which it records in the volume's `.DS_Store`. `None` if
/// there is no such record, or if the original has the same `.DS_Store`: then it has them too.
fn paths_added_by_layout(
    volume: &dyn Tree,
    original: &dyn Tree,
    limits: &Limits,
) -> Result<Option<Vec<String>>> {
    let store_of = |tree: &dyn Tree| {
        let entry = tree
            .find(&tree.root()?, finder::STORE_FILE)?
            .filter(|entry| entry.kind == EntryKind::File);
        entry.map(|entry| read_whole(&tree.open(&entry)?, limits)).transpose()
    };
    let (Some(ours), theirs) = (store_of(volume)?, store_of(original)?) else { return Ok(None) };
    let added = ds_store::added_paths(&ours).filter(|_| theirs.as_ref() != Some(&ours));
    Ok(added.map(|paths| paths.iter().map(|path| key_of(path)).collect()))
}
