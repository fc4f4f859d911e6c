//! Visiting all of an untrusted tree.

use std::collections::HashSet;

use super::entry::{Entry, EntryKind};
use super::interface::Tree;
use crate::support::{Context, join_path};
use crate::{Error, Limit, Limits, Result};

/// An item met on a [`Walk`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Visit {
    /// Its path from the tree's root.
    pub path: String,
    /// 0 for an item of the folder where the walk began.
    pub depth: usize,
    /// The item.
    pub entry: Entry,
}

/// Everything below a folder: each folder before its items, and those in the order of their names.
///
/// A name such as `..`, or a folder that contains itself, is an error and ends the walk.
pub struct Walk<'a> {
    tree: &'a dyn Tree,
    limits: Limits,
    /// The folder to list next.
    entering: Option<Entry>,
    levels: Vec<Level>,
    /// The path of the item that was visited last.
    path: String,
    seen_folders: HashSet<u64>,
    /// Items listed more than once, because their folder has several hard links.
    repeated: u64,
}

struct Level {
    folder_id: u64,
    path_len: usize,
    rest: std::vec::IntoIter<Entry>,
}

impl<'a> Walk<'a> {
    /// Starts below `folder`, whose own path is `path`.
    pub fn new(tree: &'a dyn Tree, path: &str, folder: Entry, limits: Limits) -> Self {
        let (entering, levels, seen_folders) = (Some(folder), Vec::new(), HashSet::new());
        Self { tree, limits, entering, levels, path: path.into(), seen_folders, repeated: 0 }
    }

    /// Leaves out what is in the folder that was just visited.
    pub fn skip_folder(&mut self) {
        self.entering = None;
    }

    fn enter(&mut self, folder: &Entry) -> Result<()> {
        self.limits.check(Limit::TreeDepth, self.levels.len() as u64)?;
        let is_repeat = !self.seen_folders.insert(folder.id);
        if is_repeat && self.levels.iter().any(|level| level.folder_id == folder.id) {
            return Err(Error::damaged("the folder contains itself"));
        }
        let mut entries = self.tree.list(folder)?;
        if is_repeat {
            self.repeated += entries.len() as u64 + 1;
            self.limits.check(Limit::RepeatedEntries, self.repeated)?;
        }
        let is_bad = |name: &str| matches!(name, "" | "." | "..") || name.contains(['/', '\0']);
        if let Some(entry) = entries.iter().find(|entry| is_bad(&entry.name)) {
            return Err(Error::damaged(format!("it holds an item named {:?}", entry.name)));
        }
        entries.sort_by(|a, b| a.name.cmp(&b.name));
        self.levels.push(Level {
            folder_id: folder.id,
            path_len: self.path.len(),
            rest: entries.into_iter(),
        });
        Ok(())
    }
}

impl Iterator for Walk<'_> {
    type Item = Result<Visit>;

    fn next(&mut self) -> Option<Result<Visit>> {
        if let Some(folder) = self.entering.take()
            && let Err(error) = self.enter(&folder).at(|| format!("/{}", self.path))
        {
            self.levels.clear();
            return Some(Err(error));
        }
        loop {
            let level = self.levels.last_mut()?;
            let Some(entry) = level.rest.next() else {
                self.levels.pop();
                continue;
            };
            self.path = join_path(&self.path[..level.path_len], &entry.name);
            self.entering = (entry.kind == EntryKind::Folder).then(|| entry.clone());
            return Some(Ok(Visit {
                path: self.path.clone(),
                depth: self.levels.len() - 1,
                entry,
            }));
        }
    }
}
