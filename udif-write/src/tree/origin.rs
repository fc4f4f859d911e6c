//! Copying the metadata of another tree, such as a volume or an archive. Content stays where it is.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use udif_core::memory::{MemoryTree, Node, ROOT};
use udif_core::support::Context;
use udif_core::{
    Attribute, Disk, Entry, EntryKind, Limits, Monitor, Result, Span, Tree, Visit, Walk,
};

/// A tree that another one was copied from.
pub(super) struct Origin {
    tree: Arc<dyn Tree>,
    has_passed: AtomicBool,
}

impl Origin {
    pub(super) fn new(tree: Arc<dyn Tree>) -> Arc<Self> {
        Arc::new(Self { tree, has_passed: AtomicBool::new(false) })
    }

    /// Verifies the tree's checksums, unless they have already passed.
    pub(super) fn check(&self, monitor: &Monitor) -> Result<()> {
        if !self.has_passed.load(Relaxed) {
            self.tree.check(monitor)?;
            self.has_passed.store(true, Relaxed);
        }
        Ok(())
    }

    /// A copy of every item.
    pub(super) fn copy(self: &Arc<Self>, limits: Limits) -> Result<MemoryTree> {
        let root = self.tree.root()?;
        let mut copy =
            MemoryTree { nodes: vec![self.copy_item(&root)?], newest: Some(root.modified) };
        let mut folders = vec![ROOT];
        let mut hard_links = HashMap::<u64, Vec<usize>>::new();
        for visit in Walk::new(&*self.tree, "", root, limits) {
            let Visit { path, depth, entry, .. } = visit?;
            folders.truncate(depth + 1);
            let node = self.copy_item(&entry).at(|| &path)?;
            let index = copy.attach(folders[depth], &entry.name, node).at(|| &path)?;
            if entry.kind == EntryKind::Folder {
                folders.push(index);
            } else if entry.kind == EntryKind::File && entry.link_count > 1 {
                hard_links.entry(entry.id).or_default().push(index);
            }
        }
        for names in hard_links.values() {
            copy.join_hard_links(names);
        }
        Ok(copy)
    }

    fn copy_item(self: &Arc<Self>, entry: &Entry) -> Result<Node> {
        let borrow = |disk| Borrowed { disk, origin: Arc::clone(self) };
        let mut node = Node::new(entry.kind, None);
        if matches!(entry.kind, EntryKind::File | EntryKind::Link) {
            node.content = Some(Arc::new(borrow(self.tree.open(entry)?)));
        }
        node.mode = entry.mode;
        node.modified = Some(entry.modified);
        node.is_hidden = entry.is_hidden;
        for attribute in self.tree.attributes(entry)? {
            node.set_attribute(Attribute::new(attribute.name, borrow(attribute.value)))?;
        }
        Ok(node)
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
