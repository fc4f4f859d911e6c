//! The inode numbers that the kernel knows items by.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use udif_core::{Entry, EntryKind, Limits, Result, Tree, Walk};

use crate::lock::lock;

pub(super) struct Inodes {
    table: Mutex<Table>,
    limits: Limits,
}

#[derive(Default)]
struct Table {
    /// Inode `n` is at `n - 1`, so the root is 1, as FUSE wants.
    nodes: Vec<Node>,
    /// The inode of each file that has several hard links, by its ID. Linux allows no hard links
    /// to folders, so a folder gets a new inode wherever it appears.
    files: HashMap<u64, u64>,
}

struct Node {
    entry: Entry,
    parent: u64,
    listing: Option<Arc<Listing>>,
}

/// A folder's items.
#[derive(Default)]
pub(super) struct Listing {
    /// The name, kind and inode of each, sorted by name.
    pub(super) items: Vec<(String, EntryKind, u64)>,
    /// Inodes by [`Tree::name_key`], for names that are spelt in another case or Unicode form.
    by_key: HashMap<String, u64>,
}

impl Listing {
    pub(super) fn find(&self, tree: &dyn Tree, name: &str) -> Option<u64> {
        match self.items.binary_search_by(|(found, ..)| found.as_str().cmp(name)) {
            Ok(index) => Some(self.items[index].2),
            Err(_) => self.by_key.get(&tree.name_key(name)).copied(),
        }
    }
}

impl Table {
    fn node(&mut self, inode: u64) -> Option<&mut Node> {
        self.nodes.get_mut(inode.checked_sub(1)? as usize)
    }

    fn add(&mut self, entry: Entry, parent: u64) -> u64 {
        let next = self.nodes.len() as u64 + 1;
        let is_shared = entry.kind != EntryKind::Folder && entry.link_count > 1;
        let inode = if is_shared { *self.files.entry(entry.id).or_insert(next) } else { next };
        if inode == next {
            self.nodes.push(Node { entry, parent, listing: None });
        }
        inode
    }

    /// Whether the folder with this ID is among the ancestors of `inode`.
    fn is_within(&self, mut inode: u64, folder_id: u64) -> bool {
        while inode > 1 {
            inode = self.nodes[inode as usize - 1].parent;
            if self.nodes[inode as usize - 1].entry.id == folder_id {
                return true;
            }
        }
        false
    }
}

impl Inodes {
    pub(super) fn new(root: Entry, limits: Limits) -> Self {
        let mut table = Table::default();
        table.add(root, 1);
        Self { table: Mutex::new(table), limits }
    }

    /// An inode's item, and its folder's inode.
    pub(super) fn get(&self, inode: u64) -> Option<(Entry, u64)> {
        lock(&self.table).node(inode).map(|node| (node.entry.clone(), node.parent))
    }

    pub(super) fn listing(
        &self,
        tree: &dyn Tree,
        inode: u64,
        folder: Entry,
    ) -> Result<Arc<Listing>> {
        {
            let mut table = lock(&self.table);
            if let Some(listing) = table.node(inode).and_then(|node| node.listing.clone()) {
                return Ok(listing);
            }
            if table.is_within(inode, folder.id) {
                return Err(udif_core::Error::damaged("the folder contains itself").at(folder.name));
            }
        }
        // A walk sorts the names, and refuses the ones that no folder may hold.
        let mut walk = Walk::new(tree, &folder.name.clone(), folder, self.limits);
        let mut entries = Vec::new();
        while let Some(visit) = walk.next() {
            entries.push(visit?.entry);
            walk.skip_folder();
        }

        let mut table = lock(&self.table);
        let mut listing = Listing::default();
        for entry in entries {
            let (name, kind) = (entry.name.clone(), entry.kind);
            let child = table.add(entry, inode);
            listing.by_key.entry(tree.name_key(&name)).or_insert(child);
            listing.items.push((name, kind, child));
        }
        let listing = Arc::new(listing);
        match table.node(inode) {
            // Another thread may have listed the folder meanwhile, and its inodes are in use.
            Some(node) => Ok(Arc::clone(node.listing.get_or_insert(listing))),
            None => Ok(listing),
        }
    }
}
