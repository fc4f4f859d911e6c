//! The list of what to extract.

use std::collections::HashSet;

use udif_core::{Entry, EntryKind, Limit, Limits, Monitor, Result, Tree, Visit, Walk};

pub(super) struct Plan {
    pub(super) root: Entry,
    /// Each folder comes before its items.
    pub(super) items: Vec<Item>,
    pub(super) is_everything: bool,
}

pub(super) struct Item {
    pub(super) entry: Entry,
    /// Its folder's place in the list. Whole paths would take memory by the square of the depth.
    pub(super) parent: Option<usize>,
}

impl Plan {
    pub(super) fn new(
        tree: &dyn Tree,
        paths: &[String],
        limits: Limits,
        monitor: &Monitor,
    ) -> Result<Self> {
        let locate = |path: &String| Ok(tree.locate(path, false)?.0);
        let wanted: HashSet<String> = paths.iter().map(locate).collect::<Result<_>>()?;
        let is_everything = wanted.is_empty() || wanted.contains("");
        let above: HashSet<&str> = wanted
            .iter()
            .flat_map(|path| path.match_indices('/').map(|(at, _)| &path[..at]))
            .collect();

        let root = tree.root()?;
        let mut items = Vec::new();
        // For each folder on the way down: its place, and whether all within it is wanted.
        let mut trail: Vec<(usize, bool)> = Vec::new();
        let mut walk = Walk::new(tree, "", root.clone(), limits);
        while let Some(visit) = walk.next() {
            monitor.check_cancelled()?;
            let Visit { path, depth, entry, .. } = visit?;
            trail.truncate(depth);
            let is_wanted =
                trail.last().map_or(is_everything, |&(_, all)| all) || wanted.contains(&path);
            if !is_wanted && !above.contains(path.as_str()) {
                walk.skip_folder();
                continue;
            }
            let parent = trail.last().map(|&(index, _)| index);
            if entry.kind == EntryKind::Folder {
                trail.push((items.len(), is_wanted));
            }
            items.push(Item { entry, parent });
        }
        limits.check(Limit::ExtractedSize, total_size(&items))?;
        Ok(Self { root, items, is_everything })
    }

    pub(super) fn path(&self, index: usize) -> String {
        let trail = std::iter::successors(Some(index), |&index| self.items[index].parent);
        let mut names: Vec<&str> =
            trail.map(|index| self.items[index].entry.name.as_str()).collect();
        names.reverse();
        names.join("/")
    }
}

/// A file with several names counts once.
fn total_size(items: &[Item]) -> u64 {
    let mut seen = HashSet::new();
    let entries = items.iter().map(|item| &item.entry);
    entries
        .filter(|entry| entry.link_count < 2 || seen.insert(entry.id))
        .fold(0, |sum, entry| entry.size.saturating_add(sum))
}
