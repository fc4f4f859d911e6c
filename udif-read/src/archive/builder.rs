//! Building a tree from the untrusted paths of an archive's members.

use std::collections::BTreeSet;

use udif_core::formats::apple_double::{PREFIX, ZIP_FOLDER};
use udif_core::formats::finder::STORE_FILE;
use udif_core::memory::{self, MemoryTree, Node, ROOT};
use udif_core::{Disk, EntryKind, Error, Limit, Limits, Monitor, Result, Tree, Walk};

/// The most bytes that a name of 255 characters takes in UTF-8.
const LONGEST_NAME: usize = 1020;

/// Takes an archive's members in any order.
pub(super) struct TreeBuilder {
    tree: MemoryTree,
    limits: Limits,
    /// Items and attributes so far. Each takes memory, however well the archive compresses them.
    record_count: u64,
    unpacked_size: u64,
    /// For each name of a file with hard links: the index of its first name, and its own.
    hard_links: BTreeSet<(usize, usize)>,
}

impl TreeBuilder {
    pub(super) fn new(limits: Limits) -> Self {
        let (tree, hard_links) = Default::default();
        Self { tree, limits, record_count: 0, unpacked_size: 0, hard_links }
    }

    /// Adds a member, and any folders on its path that the archive has not listed.
    pub(super) fn add(&mut self, path: &str, node: Node) -> Result<()> {
        let size = node.content.as_ref().map_or(0, Disk::size);
        self.unpacked_size = self.unpacked_size.saturating_add(size);
        self.limits.check(Limit::UnpackedSize, self.unpacked_size)?;
        self.insert(path, node).map(drop)
    }

    /// Adds another name for the earlier member `target`.
    pub(super) fn add_hard_link(&mut self, path: &str, target: &str) -> Result<()> {
        let first = self.find(target).filter(|&at| self.tree.nodes[at].kind != EntryKind::Folder);
        let Some(first) = first else {
            let cause = format!("it is a hard link to {target}, which is no earlier file");
            return Err(Error::invalid_input(cause));
        };
        // GNU tar stores a file that is named twice as a hard link to itself.
        if self.find(path) == Some(first) {
            return Ok(());
        }
        let index = self.insert(path, self.tree.nodes[first].clone())?;
        if self.tree.nodes[index].kind == EntryKind::File {
            self.hard_links.extend([(first, first), (first, index)]);
        }
        Ok(())
    }

    /// Counts records that take memory, such as the extents of a sparse file.
    pub(super) fn count_records(&mut self, count: u64) -> Result<()> {
        self.record_count += count;
        self.limits.check(Limit::TableEntries, self.record_count)
    }

    /// The tree, with its AppleDouble files turned into attributes. `name` is the archive's.
    pub(super) fn finish(mut self, name: &str, monitor: &Monitor) -> Result<MemoryTree> {
        memory::merge_zip_folder(&mut self.tree, &self.limits)?;
        memory::merge_sidecars(&mut self.tree, ROOT, &self.limits)?;
        self.remove_zip_folder(name, monitor)?;
        self.tree.join_hard_links_by_id(self.hard_links.into_iter().collect(), &self.limits)?;
        Ok(self.tree)
    }

    /// What is left in `__MACOSX` describes items that were deleted from the archive.
    fn remove_zip_folder(&mut self, archive: &str, monitor: &Monitor) -> Result<()> {
        let folder = self.tree.find(&self.tree.root()?, ZIP_FOLDER)?;
        let Some(folder) = folder.filter(|found| found.kind == EntryKind::Folder) else {
            return Ok(());
        };
        for visit in Walk::new(&self.tree, ZIP_FOLDER, folder, self.limits) {
            let visit = visit?;
            let is_for_finder = visit.entry.name.strip_prefix(PREFIX) == Some(STORE_FILE);
            if visit.entry.kind != EntryKind::Folder && !is_for_finder {
                monitor.warn(format!(
                    "{archive}: files in {ZIP_FOLDER} that hold no item's attributes are left out, \
                     such as {}",
                    visit.path
                ));
                break;
            }
        }
        self.tree.nodes[ROOT].children.remove(ZIP_FOLDER);
        Ok(())
    }

    fn find(&self, path: &str) -> Option<usize> {
        let names = self.split(path).ok()?;
        names.iter().try_fold(ROOT, |folder, name| self.tree.child(folder, name))
    }

    fn insert(&mut self, path: &str, mut node: Node) -> Result<usize> {
        self.count_records(1 + node.attribute_count())?;
        let names = self.split(path)?;
        let existing = match names.split_last() {
            Some((name, folders)) => {
                let folder = self.make_folders(folders)?;
                match self.tree.child(folder, name) {
                    Some(existing) => existing,
                    None => return self.tree.attach(folder, name, node),
                }
            }
            None if node.kind == EntryKind::Folder => {
                // As with a folder on the host, the root's own mode and date do not count.
                (node.mode, node.modified) = (self.tree.nodes[ROOT].mode, None);
                ROOT
            }
            None => return Err(Error::invalid_input("a file in the archive has no name")),
        };
        // A folder may be listed after its items, or twice.
        if [node.kind, self.tree.nodes[existing].kind] != [EntryKind::Folder; 2] {
            return Err(listed_twice());
        }
        node.children = std::mem::take(&mut self.tree.nodes[existing].children);
        self.tree.newest = self.tree.newest.max(node.modified);
        self.tree.nodes[existing] = node;
        Ok(existing)
    }

    fn make_folders(&mut self, names: &[&str]) -> Result<usize> {
        let mut folder = ROOT;
        for (depth, name) in names.iter().enumerate() {
            folder = match self.tree.child(folder, name) {
                Some(found) => found,
                None => {
                    self.count_records(1)?;
                    self.tree.attach(folder, name, Node::folder())?
                }
            };
            let kind = self.tree.nodes[folder].kind;
            if kind != EntryKind::Folder {
                let (kind, path) = (kind.name(), names[..=depth].join("/"));
                let cause = format!("its path leads through {path}, which is a {kind}");
                return Err(Error::invalid_input(cause));
            }
        }
        Ok(folder)
    }

    fn split<'a>(&self, path: &'a str) -> Result<Vec<&'a str>> {
        let refuse = |cause: &str| {
            let advice = "make the archive again, from within the folder that holds its files";
            Err(Error::invalid_input(cause).with_hint(advice))
        };
        let names = path.split('/').filter(|name| !matches!(*name, "" | "."));
        self.limits.check(Limit::TreeDepth, names.clone().count() as u64)?;
        let names: Vec<&str> = names.collect();
        // Some programs list the root itself as `/`.
        if path.starts_with('/') && !names.is_empty() {
            return refuse("its path is absolute");
        }
        if names.contains(&"..") {
            return refuse("its path has `..` in it, which can lead out of the archive");
        }
        if names.iter().any(|name| name.len() > LONGEST_NAME || name.contains('\0')) {
            return Err(Error::invalid_input("a name in its path is too long, or has a zero byte"));
        }
        Ok(names)
    }
}

/// The error for two members with one path. Programs disagree on which of them counts.
pub(super) fn listed_twice() -> Error {
    Error::invalid_input("the archive has two items with this path")
        .with_hint("make a new archive, instead of adding to an old one")
}
