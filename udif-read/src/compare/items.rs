//! Comparing the content and metadata of the items that two trees share.

use std::collections::BTreeMap;
use std::sync::Arc;

use rayon::prelude::*;
use udif_core::formats::finder_info::{self, FinderInfo};
use udif_core::formats::posix::EXECUTABLE;
use udif_core::support::{Context, Meter, read_padded, without_progress};
use udif_core::{Attribute, Disk, Entry, EntryKind, Monitor, Result, Stage, Tree};
use zerocopy::FromZeros;

use super::differences::{Change, TreeDifference};
use super::disks::{Buffers, DiskDifference, compare_disks};

/// Files up to this size are compared by one thread, in batches of about this many bytes.
const BATCH_BYTES: u64 = 4 << 20;
/// Opening a file takes about as long as comparing this many bytes.
const FILE_COST: u64 = 8 << 10;

/// An item that both trees have.
pub(super) struct Pair {
    pub(super) path: String,
    /// The item in the volume.
    pub(super) ours: Entry,
    /// The item in the original.
    pub(super) theirs: Entry,
    /// Whether a window's layout may have hidden the item, or its extension.
    pub(super) is_laid_out: bool,
}

pub(super) struct Comparer<'a> {
    pub(super) volume: &'a dyn Tree,
    pub(super) original: &'a dyn Tree,
    pub(super) monitor: &'a Monitor,
}

impl Comparer<'_> {
    pub(super) fn all(&self, mut pairs: Vec<Pair>) -> Result<Vec<TreeDifference>> {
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
            let is_full = filled >= BATCH_BYTES;
            if is_full {
                filled = 0;
            }
            is_full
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

/// The attributes that count in a comparison, by name.
fn attributes(
    tree: &dyn Tree,
    entry: &Entry,
    is_laid_out: bool,
) -> Result<BTreeMap<String, Arc<dyn Disk>>> {
    let all = tree.attributes(entry)?.into_iter().filter(|attribute| !attribute.is_transient());
    let mut all: BTreeMap<_, _> = all.map(|attribute| (attribute.name, attribute.value)).collect();
    let mut info = match all.remove(Attribute::FINDER_INFO) {
        Some(value) => read_padded(&value, 0)?,
        None => FinderInfo::new_zeroed(),
    };
    // macOS treats the BSD flag and Finder's flag as one, and a volume may store either.
    if entry.is_hidden {
        info.flags |= finder_info::INVISIBLE;
    }
    if is_laid_out {
        info.flags &= !(finder_info::HIDE_EXTENSION | finder_info::INVISIBLE);
    }
    if let Some(shown) = info.shown() {
        all.insert(Attribute::FINDER_INFO.into(), Arc::new(shown));
    }
    Ok(all)
}
