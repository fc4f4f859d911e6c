//! Finding many paths in a tree without listing their folders again for each.

use std::collections::hash_map::{Entry as Slot, HashMap};
use std::sync::{Arc, Mutex};

use udif_core::support::lock;
use udif_core::{Attribute, Disk, Entry, Monitor, Result, Tree};

/// A folder's items, by [`Tree::name_key`].
type Index = HashMap<String, Vec<Entry>>;

/// A tree that remembers the folders in which it has looked for a name.
pub(super) struct IndexedTree<'a> {
    tree: &'a dyn Tree,
    /// By the folder's ID.
    indexes: Mutex<HashMap<u64, Index>>,
}

impl<'a> IndexedTree<'a> {
    pub(super) fn new(tree: &'a dyn Tree) -> Self {
        Self { tree, indexes: Mutex::default() }
    }

    /// `path`, spelt as the folders list it. A tree may also find an item by a name that it does
    /// not list, as a salvaged one finds `a.damaged` by `a`.
    pub(super) fn listed_path(&self, path: &str) -> Result<String> {
        Ok(self.locate(path, false).or_else(|_| self.tree.locate(path, false))?.0)
    }

    fn index(&self, folder: &Entry) -> Result<Index> {
        let mut index = Index::new();
        for entry in self.tree.list(folder)? {
            index.entry(self.name_key(&entry.name)).or_default().push(entry);
        }
        Ok(index)
    }
}

impl Tree for IndexedTree<'_> {
    fn root(&self) -> Result<Entry> {
        self.tree.root()
    }

    fn list(&self, folder: &Entry) -> Result<Vec<Entry>> {
        self.tree.list(folder)
    }

    fn open(&self, entry: &Entry) -> Result<Arc<dyn Disk>> {
        self.tree.open(entry)
    }

    fn attributes(&self, entry: &Entry) -> Result<Vec<Attribute>> {
        self.tree.attributes(entry)
    }

    fn name_key(&self, name: &str) -> String {
        self.tree.name_key(name)
    }

    fn find(&self, folder: &Entry, name: &str) -> Result<Option<Entry>> {
        let mut indexes = lock(&self.indexes);
        let index = match indexes.entry(folder.id) {
            Slot::Occupied(slot) => slot.into_mut(),
            Slot::Vacant(slot) => slot.insert(self.index(folder)?),
        };
        match index.get(&self.name_key(name)) {
            Some(matches) => Ok(matches.iter().min_by_key(|entry| entry.name != name).cloned()),
            None => Ok(None),
        }
    }

    fn check(&self, monitor: &Monitor) -> Result<()> {
        self.tree.check(monitor)
    }

    fn link_target(&self, link: &Entry) -> Result<Vec<u8>> {
        self.tree.link_target(link)
    }
}
