//! Comparing a volume with the files that it was made from.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::{self, Display};
use std::sync::Arc;

use rayon::prelude::*;
use udif_core::formats::finder::{self, ds_store};
use udif_core::formats::finder_info::{self, FinderInfo};
use udif_core::formats::hfs::names;
use udif_core::formats::posix::EXECUTABLE;
use udif_core::support::{Context, Meter, read_padded, read_whole, without_progress};
use udif_core::{
    Attribute, Disk, Entry, EntryKind, Limits, Monitor, Result, Stage, Tree, Visit, Walk,
};

use super::disks::{Buffers, DiskDifference, compare_disks};

/// Files up to this size are compared by one thread, and about this much of them at a time.
const BATCH_BYTES: u64 = 4 << 20;
const FILE_COST: u64 = 8 << 10;

/// How an item differs.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Change {
    /// Only the original has it.
    Missing,
    /// Only the volume has it.
    Extra,
    /// Both have it; the text says how they differ.
    Different(String),
}

/// One difference between a volume and its original.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct TreeDifference {
    /// The item's path.
    pub path: String,
    /// How it differs.
    pub change: Change,
}

impl Display for TreeDifference {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.change {
            Change::Missing => write!(f, "missing: {}", self.path),
            Change::Extra => write!(f, "extra: {}", self.path),
            Change::Different(how) => write!(f, "different: {}: {how}", self.path),
        }
    }
}

/// The outcome of [`compare_trees`].
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct TreeComparison {
    /// Every difference, by path.
    pub differences: Vec<TreeDifference>,
    /// Items of the root that the volume says its window layout added. They were not compared.
    pub added_by_layout: Vec<String>,
}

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
    let notes = layout_notes(volume, original, &limits)?;
    let is_added = |key: &str| {
        notes.iter().flatten().any(|added| {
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
                is_laid_out: depth == 0 && notes.is_some(),
            }),
            // The folder that the layout made for its picture.
            None if key == finder::BACKGROUND_FOLDER && notes.is_some() => {}
            None => note(path, Change::Extra),
        }
    }
    expected.into_values().for_each(|visit| note(visit.path, Change::Missing));

    differences.extend(Comparer { volume, original, monitor }.all(pairs)?);
    differences.sort_by(|a, b| a.path.cmp(&b.path));
    Ok(TreeComparison { differences, added_by_layout: added.into_iter().collect() })
}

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

/// The paths that the volume's `.DS_Store` says the layout added, unless the original has that
/// very file, and so was copied from such a volume.
fn layout_notes(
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

struct Pair {
    path: String,
    ours: Entry,
    theirs: Entry,
    /// Whether a layout may have hidden it, or its extension.
    is_laid_out: bool,
}

struct Comparer<'a> {
    volume: &'a dyn Tree,
    original: &'a dyn Tree,
    monitor: &'a Monitor,
}

impl Comparer<'_> {
    fn all(&self, mut pairs: Vec<Pair>) -> Result<Vec<TreeDifference>> {
        pairs.sort_by_key(|pair| pair.ours.position);
        let total = pairs.iter().fold(0, |sum, pair| pair.theirs.size.saturating_add(sum));
        let meter = Meter::new(self.monitor, Stage::Comparing, Some(total));
        let compare = |buffers: &mut Buffers, pairs: &[Pair]| {
            let mut found = Vec::new();
            for pair in pairs {
                let changes =
                    self.pair(pair, buffers).at(|| &pair.path)?.into_iter().map(Change::Different);
                found.extend(
                    changes.map(|change| TreeDifference { path: pair.path.clone(), change }),
                );
                meter.advance(pair.theirs.size)?;
            }
            Ok(found)
        };
        // A large file is compared on all threads by itself.
        let (large, small): (Vec<_>, Vec<_>) =
            pairs.into_iter().partition(|pair| pair.ours.size > BATCH_BYTES);
        let mut filled = 0;
        let batches = small.split_inclusive(|pair| {
            filled += pair.ours.size + FILE_COST;
            filled >= BATCH_BYTES && std::mem::take(&mut filled) > 0
        });
        let found: Vec<Vec<_>> =
            batches.par_bridge().map_init(Buffers::default, compare).collect::<Result<_>>()?;
        Ok([found.concat(), compare(&mut Buffers::default(), &large)?].concat())
    }

    fn pair(&self, pair: &Pair, buffers: &mut Buffers) -> Result<Vec<String>> {
        let Pair { ours, theirs, .. } = pair;
        if ours.kind != theirs.kind {
            return Ok(vec![format!("it is a {}, not a {}", ours.kind.name(), theirs.kind.name())]);
        }
        let mut changes = Vec::new();
        if ours.kind == EntryKind::Link {
            let (found, wanted) =
                (self.volume.link_target(ours)?, self.original.link_target(theirs)?);
            if found != wanted {
                let [found, wanted] =
                    [&found, &wanted].map(|target| String::from_utf8_lossy(target));
                changes.push(format!("it links to {found}, not {wanted}"));
            }
        } else if ours.kind == EntryKind::File {
            changes.extend(self.content(
                &self.volume.open(ours)?,
                &self.original.open(theirs)?,
                buffers,
            )?);
            match (ours.mode & EXECUTABLE != 0, theirs.mode & EXECUTABLE != 0) {
                (false, true) => changes.push("it lacks the execute bit".into()),
                (true, false) => {
                    changes.push("it has an execute bit that the original lacks".into())
                }
                _ => {}
            }
        }
        let mut wanted = attributes(self.original, theirs, pair.is_laid_out)?;
        for (name, value) in attributes(self.volume, ours, pair.is_laid_out)? {
            changes.extend(match wanted.remove(&name) {
                Some(other) => self
                    .content(&value, &other, buffers)?
                    .map(|how| format!("attribute {name}: {how}")),
                None => Some(format!("attribute {name} is extra")),
            });
        }
        changes.extend(wanted.keys().map(|name| format!("attribute {name} is missing")));
        Ok(changes)
    }

    fn content(
        &self,
        ours: &dyn Disk,
        theirs: &dyn Disk,
        buffers: &mut Buffers,
    ) -> Result<Option<String>> {
        let offset = match ours.size() {
            size if size != theirs.size() => {
                return Ok(Some(format!("it has {size} bytes, not {}", theirs.size())));
            }
            size @ ..=BATCH_BYTES => buffers.first_difference(ours, theirs, 0, size as usize)?,
            _ => match compare_disks(ours, theirs, &without_progress(self.monitor))? {
                Some(DiskDifference::Content(offset)) => Some(offset),
                _ => None,
            },
        };
        Ok(offset.map(|offset| format!("its content differs at byte {offset}")))
    }
}

fn attributes(
    tree: &dyn Tree,
    entry: &Entry,
    is_laid_out: bool,
) -> Result<BTreeMap<String, Arc<dyn Disk>>> {
    let all = tree.attributes(entry)?.into_iter().filter(|attribute| !attribute.is_transient());
    let mut all: BTreeMap<_, _> = all.map(|attribute| (attribute.name, attribute.value)).collect();
    if let Some(value) = all.remove(Attribute::FINDER_INFO) {
        let mut info: FinderInfo = read_padded(&value, 0)?;
        if is_laid_out {
            info.flags &= !(finder_info::HIDE_EXTENSION | finder_info::INVISIBLE);
        }
        all.extend(info.shown().map(|shown| (Attribute::FINDER_INFO.into(), Arc::new(shown) as _)));
    }
    Ok(all)
}
