//! The list of what to extract.

use std::collections::HashSet;

use rayon::prelude::*;
use udif_core::{Entry, EntryKind, Limit, Result, Tree, Visit, Walk};

use super::indexed_tree::IndexedTree;
use super::settings::Settings;

/// The index of the tree's root in [`Plan::items`].
pub(super) const ROOT: usize = 0;

pub(super) struct Plan {
    /// Each folder comes before its items.
    pub(super) items: Vec<Item>,
    /// Whether the whole tree is wanted, and not only some paths.
    pub(super) is_everything: bool,
}

pub(super) struct Item {
    pub(super) entry: Entry,
    /// The index of its folder. Whole paths would take memory by the square of the depth.
    pub(super) parent: usize,
    /// Its name on the host, if that differs from its name in the tree.
    pub(super) new_name: Option<String>,
}

impl Item {
    pub(super) fn host_name(&self) -> &str {
        self.new_name.as_deref().unwrap_or(&self.entry.name)
    }
}

impl Plan {
    pub(super) fn new(tree: &IndexedTree<'_>, settings: &Settings) -> Result<Self> {
        let locate = |path: &String| tree.listed_path(path);
        let wanted: HashSet<String> = settings.paths.iter().map(locate).collect::<Result<_>>()?;
        let is_everything = wanted.is_empty() || wanted.contains("");
        let above_wanted: HashSet<&str> = wanted
            .iter()
            .flat_map(|path| path.match_indices('/').map(|(at, _)| &path[..at]))
            .collect();

        let root = tree.root()?;
        let mut items = vec![Item { entry: root.clone(), parent: ROOT, new_name: None }];
        // For each folder on the way down: its index, and whether everything in it is wanted.
        let mut trail = vec![(ROOT, is_everything)];
        let mut walk = Walk::new(tree, "", root, settings.limits);
        while let Some(visit) = walk.next() {
            settings.monitor.check_cancelled()?;
            let Visit { path, depth, entry, .. } = visit?;
            trail.truncate(depth + 1);
            let (parent, is_parent_wanted) = trail[depth];
            let is_wanted = is_parent_wanted || wanted.contains(&path);
            if !is_wanted && !above_wanted.contains(path.as_str()) {
                walk.skip_folder();
                continue;
            }
            if entry.kind == EntryKind::Folder {
                trail.push((items.len(), is_wanted));
            }
            items.push(Item { entry, parent, new_name: None });
        }
        settings.limits.check(Limit::ExtractedSize, total_size(&items))?;
        Ok(Self { items, is_everything })
    }

    /// The indexes of the items of one kind, without the root.
    pub(super) fn of_kind(&self, kind: EntryKind) -> impl Iterator<Item = usize> {
        (ROOT + 1..self.items.len()).filter(move |&index| self.items[index].entry.kind == kind)
    }

    /// The indexes of the folders at each depth, from the top, without the root.
    pub(super) fn folder_levels(&self) -> Vec<Vec<usize>> {
        let mut depths = vec![0; self.items.len()];
        let mut levels: Vec<Vec<usize>> = Vec::new();
        for index in self.of_kind(EntryKind::Folder) {
            let level = depths[self.items[index].parent];
            depths[index] = level + 1;
            if level == levels.len() {
                levels.push(Vec::new());
            }
            levels[level].push(index);
        }
        levels
    }

    /// Does `work` on all threads. The items of one folder take turns, in their order, so that it
    /// is always the first of two colliding names that is kept.
    pub(super) fn for_each_by_folder(
        &self,
        indexes: impl IntoIterator<Item = usize>,
        work: impl Fn(usize) -> Result<()> + Sync,
    ) -> Result<()> {
        let parent = |index: &usize| self.items[*index].parent;
        let mut indexes = Vec::from_iter(indexes);
        indexes.sort_by_key(parent);
        indexes
            .par_chunk_by(|a, b| parent(a) == parent(b))
            .try_for_each(|siblings| siblings.iter().try_for_each(|&index| work(index)))
    }

    /// An item's path in the tree. The root's is `.`.
    pub(super) fn path(&self, index: usize) -> String {
        if index == ROOT { ".".into() } else { self.join(index, |item| &item.entry.name) }
    }

    /// An item's path below the folder on the host. The root's is empty.
    pub(super) fn host_path(&self, index: usize) -> String {
        self.join(index, Item::host_name)
    }

    fn join(&self, mut index: usize, name: fn(&Item) -> &str) -> String {
        let mut names = Vec::new();
        while index != ROOT {
            names.push(name(&self.items[index]));
            index = self.items[index].parent;
        }
        names.reverse();
        names.join("/")
    }
}

/// The bytes in all the items. A file with several names counts once.
fn total_size(items: &[Item]) -> u64 {
    let mut seen = HashSet::new();
    let entries = items.iter().map(|item| &item.entry);
    entries
        .filter(|entry| entry.link_count < 2 || seen.insert(entry.id))
        .fold(0, |sum, entry| entry.size.saturating_add(sum))
}

#[cfg(test)]
mod tests {
    use std::sync::Mutex;
    use std::time::Duration;

    use super::*;

    /// A plan of folders, each within the one at the given index. The first is the root.
    fn folders(parents: &[usize]) -> Plan {
        let entry = Entry::new("", EntryKind::Folder, 0);
        let item = |&parent| Item { entry: entry.clone(), parent, new_name: None };
        Plan { items: parents.iter().map(item).collect(), is_everything: true }
    }

    #[test]
    fn a_folder_is_a_level_below_its_parent() {
        let levels = folders(&[ROOT, ROOT, 1, 2, ROOT, 4]).folder_levels();
        assert_eq!(levels, [vec![1, 4], vec![2, 5], vec![3]]);
    }

    #[test]
    fn no_item_overtakes_a_slow_one_of_its_folder() {
        let (plan, done) = (folders(&[ROOT, ROOT, 1, ROOT, 3, ROOT]), Mutex::new(Vec::new()));
        let work = |index| {
            if index == 1 {
                std::thread::sleep(Duration::from_millis(50));
            }
            done.lock().unwrap().push(index);
            Ok(())
        };
        let pool = rayon::ThreadPoolBuilder::new().num_threads(4).build().unwrap();
        pool.install(|| plan.for_each_by_folder(1..plan.items.len(), work)).unwrap();
        let mut done = done.into_inner().unwrap();
        done.sort_by_key(|&index| plan.items[index].parent);
        assert_eq!(done, [1, 3, 5, 2, 4]);
    }
}
