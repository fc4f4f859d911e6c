//! A tree of files that can be edited before it becomes a volume.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::SystemTime;

use udif_core::formats::posix;
use udif_core::memory::{MemoryTree, Node, ROOT};
use udif_core::support::Context;
use udif_core::{
    Attribute, Disk, Entry, EntryKind, Error, ErrorKind, Limits, Monitor, Result, Tree,
};

use super::origin::Origin;

/// Files, folders and links: from the host, from memory, or from another tree. Only metadata is
/// held: content is read when the image is written.
///
/// Paths use `/`, and missing folders are made on the way. An item without a date of its own
/// takes the newest date in the tree.
#[derive(Clone, Default)]
pub struct FileTree {
    pub(super) items: MemoryTree,
    origin: Option<Arc<Origin>>,
    /// The files and folders of the host that were read for it, which no output may replace.
    pub(crate) host_inputs: Vec<PathBuf>,
}

impl FileTree {
    /// An empty tree.
    pub fn new() -> Self {
        Self::default()
    }

    /// The items of any other tree, such as a volume or an archive, so that they can be changed or
    /// given a window.
    ///
    /// Writing an image of the result calls `source`'s [`check`](Tree::check) once, at the end, so
    /// a damaged source fails the write.
    pub fn from_tree(source: Arc<dyn Tree>, limits: Limits) -> Result<Self> {
        let origin = Origin::new(source);
        Ok(Self { items: origin.copy(limits)?, origin: Some(origin), host_inputs: Vec::new() })
    }

    /// Adds a file with mode 644. A `Vec<u8>` is a disk.
    pub fn add_file(&mut self, path: &str, content: impl Disk + 'static) -> Result<()> {
        self.insert(path, Node::new(EntryKind::File, Some(Arc::new(content)))).map(drop)
    }

    /// Adds a symbolic link.
    pub fn add_link(&mut self, path: &str, target: impl Into<Vec<u8>>) -> Result<()> {
        self.insert(path, Node::new(EntryKind::Link, Some(Arc::new(target.into())))).map(drop)
    }

    /// Adds a folder with mode 755, unless it is there.
    pub fn add_folder(&mut self, path: &str) -> Result<()> {
        self.make_folders(&split(path)?).map(drop).at(|| path)
    }

    /// Whether there is an item whose path is spelt exactly like `path`.
    pub fn contains(&self, path: &str) -> bool {
        self.index_of(path).is_ok()
    }

    /// Removes an item and everything in it. Returns whether it was there.
    pub fn remove(&mut self, path: &str) -> bool {
        let path = path.trim_end_matches('/');
        let (folder, name) = path.rsplit_once('/').unwrap_or(("", path));
        let Ok(folder) = self.index_of(folder) else { return false };
        self.items.nodes[folder].children.remove(name).is_some()
    }

    /// Sets an item's permission bits.
    pub fn set_mode(&mut self, path: &str, mode: u16) -> Result<()> {
        self.unlinked(path)?.mode = mode & posix::PERMISSIONS;
        Ok(())
    }

    /// Sets an item's date.
    pub fn set_modified(&mut self, path: &str, time: SystemTime) -> Result<()> {
        self.unlinked(path)?.modified = Some(time);
        self.items.newest = self.items.newest.max(Some(time));
        Ok(())
    }

    /// Sets one of an item's extended attributes.
    pub fn set_attribute(&mut self, path: &str, attribute: Attribute) -> Result<()> {
        self.unlinked(path)?.set_attribute(attribute).at(|| path)
    }

    /// Sets the permission bits of an entry of this tree. Unlike [`set_mode`](Self::set_mode), it
    /// keeps hard links together, so the caller gives every name of a file the same mode.
    #[cfg(feature = "jobs")]
    pub(crate) fn set_entry_mode(&mut self, entry: &Entry, mode: u16) {
        self.items.nodes[entry.handle as usize].mode = mode & posix::PERMISSIONS;
    }

    /// Gives a file other content, or adds it.
    #[cfg(feature = "sign")]
    pub(crate) fn set_content(&mut self, path: &str, content: Arc<dyn Disk>) -> Result<()> {
        if !self.contains(path) {
            return self.add_file(path, content);
        }
        self.unlinked(path)?.content = Some(content);
        Ok(())
    }

    /// Removes the attributes of an item whose names are unwanted.
    #[cfg(feature = "sign")]
    pub(crate) fn remove_attributes(
        &mut self,
        path: &str,
        is_unwanted: fn(&str) -> bool,
    ) -> Result<()> {
        let entry = Entry::new("", EntryKind::File, self.index_of(path)? as u64);
        let mut attributes = self.items.attributes(&entry)?;
        attributes.retain(|attribute| !is_unwanted(&attribute.name));
        let node = self.unlinked(path)?;
        let old = std::mem::replace(node, Node::new(node.kind, node.content.clone()));
        (node.mode, node.modified, node.children) = (old.mode, old.modified, old.children);
        attributes.into_iter().try_for_each(|attribute| node.set_attribute(attribute))
    }

    /// Makes the root a folder called `name`, within a new root.
    #[cfg(feature = "jobs")]
    pub(crate) fn move_root_into(&mut self, name: &str) -> Result<()> {
        let old_root = std::mem::replace(&mut self.items.nodes[ROOT], Node::folder());
        self.insert(name, old_root).map(drop)
    }

    /// Turns the tree's AppleDouble (`._`) files into the attributes of their items.
    #[cfg(feature = "jobs")]
    pub(crate) fn merge_sidecars(&mut self, limits: &Limits) -> Result<()> {
        udif_core::memory::merge_sidecars(&mut self.items, ROOT, limits)
    }

    /// The item at `path`, to be changed. It stops being the same file as its hard links.
    fn unlinked(&mut self, path: &str) -> Result<&mut Node> {
        let index = self.index_of(path)?;
        let node = &mut self.items.nodes[index];
        node.hard_link = None;
        Ok(node)
    }

    fn index_of(&self, path: &str) -> Result<usize> {
        let mut index = ROOT;
        for name in split(path)? {
            let missing = || Error::new(ErrorKind::NotFound, "there is no such item").at(path);
            index = self.items.child(index, name).ok_or_else(missing)?;
        }
        Ok(index)
    }

    fn make_folders(&mut self, names: &[&str]) -> Result<usize> {
        let mut folder = ROOT;
        for name in names {
            folder = match self.items.child(folder, name) {
                Some(found) if self.items.nodes[found].kind == EntryKind::Folder => found,
                _ => self.items.attach(folder, name, Node::folder())?,
            };
        }
        Ok(folder)
    }

    pub(super) fn insert(&mut self, path: &str, node: Node) -> Result<usize> {
        let names = split(path)?;
        let (name, folders) =
            names.split_last().ok_or_else(|| Error::invalid_input("an item needs a name"))?;
        let folder = self.make_folders(folders).at(|| path)?;
        self.items.attach(folder, name, node).at(|| path)
    }
}

fn split(path: &str) -> Result<Vec<&str>> {
    let names: Vec<&str> = path.split('/').filter(|name| !matches!(*name, "" | ".")).collect();
    if names.iter().any(|name| *name == ".." || name.contains('\0')) {
        let cause = "a path in a volume cannot hold `..` or a zero byte";
        return Err(Error::invalid_input(cause).at(path));
    }
    Ok(names)
}

impl Tree for FileTree {
    fn root(&self) -> Result<Entry> {
        self.items.root()
    }

    fn list(&self, folder: &Entry) -> Result<Vec<Entry>> {
        self.items.list(folder)
    }

    fn open(&self, entry: &Entry) -> Result<Arc<dyn Disk>> {
        self.items.open(entry)
    }

    fn attributes(&self, entry: &Entry) -> Result<Vec<Attribute>> {
        self.items.attributes(entry)
    }

    /// Ignores the Unicode form, as a Mac does, but not the case.
    fn name_key(&self, name: &str) -> String {
        self.items.name_key(name)
    }

    fn find(&self, folder: &Entry, name: &str) -> Result<Option<Entry>> {
        self.items.find(folder, name)
    }

    /// Verifies the tree that this one was copied from, and the disks that were added as files.
    fn check(&self, monitor: &Monitor) -> Result<()> {
        if let Some(origin) = &self.origin {
            origin.check(monitor)?;
        }
        for content in self.items.nodes.iter().filter_map(|node| node.content.as_ref()) {
            content.check(0..content.size(), monitor)?;
        }
        Ok(())
    }
}

impl std::fmt::Debug for FileTree {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_list().entries(self.items.nodes[ROOT].children.keys()).finish()
    }
}
