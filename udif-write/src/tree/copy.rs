//! Copying the metadata of another tree, such as a volume or an archive. Content stays where it is.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::{Arc, Mutex};

use udif_core::support::{Context, lock};
use udif_core::{
    Attribute, Disk, Entry, EntryKind, Limits, Monitor, Result, Span, Tree, Visit, Walk,
};

use super::{FileTree, Node, ROOT};

impl FileTree {
    /// The items of any other tree, such as a volume or an archive, so that they can be changed or
    /// given a window. Only metadata is read now.
    ///
    /// Writing an image of the result calls `source`'s [`check`](Tree::check) once, at the end, so
    /// a damaged source fails the write.
    pub fn from_tree(source: Arc<dyn Tree>, limits: Limits) -> Result<Self> {
        let origin = Arc::new(Origin { tree: source, is_checked: Mutex::new(false) });
        let root = origin.tree.root()?;
        let mut tree = Self::new();
        tree.nodes[ROOT] = copy_item(&origin, &root)?;
        tree.newest = tree.nodes[ROOT].modified;
        let mut folders = vec![ROOT];
        let mut hard_links = HashMap::<u64, Vec<usize>>::new();
        for visit in Walk::new(&*origin.tree, "", root, limits) {
            let Visit { path, depth, entry, .. } = visit?;
            folders.truncate(depth + 1);
            let node = copy_item(&origin, &entry).at(|| &path)?;
            let index = tree.attach(folders[depth], &entry.name, node).at(|| &path)?;
            if entry.kind == EntryKind::Folder {
                folders.push(index);
            } else if entry.kind == EntryKind::File && entry.link_count > 1 {
                hard_links.entry(entry.id).or_default().push(index);
            }
        }
        for names in hard_links.values() {
            tree.join_hard_links(names);
        }
        tree.origin = Some(origin);
        Ok(tree)
    }
}

fn copy_item(origin: &Arc<Origin>, entry: &Entry) -> Result<Node> {
    let borrow = |disk| Arc::new(Borrowed { disk, origin: Arc::clone(origin) }) as Arc<dyn Disk>;
    let content = match entry.kind {
        EntryKind::File | EntryKind::Link => Some(borrow(origin.tree.open(entry)?)),
        _ => None,
    };
    let mut node = Node::new(entry.kind, content);
    node.mode = entry.mode;
    node.modified = Some(entry.modified);
    node.is_hidden = entry.is_hidden;
    for attribute in origin.tree.attributes(entry)? {
        node.set_attribute(Attribute::new(attribute.name, borrow(attribute.value)))?;
    }
    Ok(node)
}

/// The tree that a [`FileTree`] was copied from.
pub(super) struct Origin {
    tree: Arc<dyn Tree>,
    is_checked: Mutex<bool>,
}

impl Origin {
    /// Checks the tree's checksums, unless they have already passed.
    pub(super) fn check(&self, monitor: &Monitor) -> Result<()> {
        // The lock is not held during the check, which runs on the thread pool and could come back
        // here on the same thread.
        if !*lock(&self.is_checked) {
            self.tree.check(monitor)?;
            *lock(&self.is_checked) = true;
        }
        Ok(())
    }
}

/// A file or attribute of the origin. One checksum of an image covers thousands of files, so
/// checking any of them checks the whole origin, once.
struct Borrowed {
    disk: Arc<dyn Disk>,
    origin: Arc<Origin>,
}

impl Disk for Borrowed {
    fn size(&self) -> u64 {
        self.disk.size()
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        self.disk.read_at(offset, buffer)
    }

    fn span_at(&self, offset: u64) -> Result<Span> {
        self.disk.span_at(offset)
    }

    fn check(&self, _range: Range<u64>, monitor: &Monitor) -> Result<()> {
        self.origin.check(monitor)
    }
}
