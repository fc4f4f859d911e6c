//! The files that go into a volume.

mod copy;
mod host_file;
mod platform;
mod scan;
mod sidecars;

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

pub use scan::Scanner;
use udif_core::formats::finder_info::FinderInfo;
use udif_core::formats::posix;
use udif_core::support::{Context, read_struct};
use udif_core::{Attribute, Disk, Entry, EntryKind, Error, ErrorKind, Monitor, Result, Tree};

const ROOT: usize = 0;
/// The date of a tree in which nothing has one: the start of 2001. The clock would not repeat.
const UNDATED: Duration = Duration::from_secs(978_307_200);

/// Files, folders and links, from the host, from memory, or both. Only metadata is held: host
/// files are read when the image is written.
///
/// Paths use `/`, and missing folders are made on the way. An item without a date of its own
/// takes the newest date in the tree.
#[derive(Clone)]
pub struct FileTree {
    nodes: Vec<Node>,
    newest: Option<SystemTime>,
    origin: Option<Arc<copy::Origin>>,
}

#[derive(Clone)]
struct Node {
    kind: EntryKind,
    mode: u16,
    modified: Option<SystemTime>,
    is_hidden: bool,
    content: Option<Arc<dyn Disk>>,
    attributes: Vec<Attribute>,
    children: BTreeMap<String, usize>,
    /// For a file with several names: the node of the first, and how many there are.
    hard_link: Option<(usize, u32)>,
}

impl Node {
    fn new(kind: EntryKind, content: Option<Arc<dyn Disk>>) -> Self {
        let mode = Entry::new("", kind, 0).mode;
        Self {
            kind,
            mode,
            modified: None,
            is_hidden: false,
            content,
            attributes: Vec::new(),
            children: BTreeMap::new(),
            hard_link: None,
        }
    }

    /// Keeps an attribute in the form in which macOS would give it back.
    fn set_attribute(&mut self, mut attribute: Attribute) -> Result<()> {
        self.attributes.retain(|old| old.name != attribute.name);
        let size = attribute.value.size();
        match attribute.name.as_str() {
            Attribute::FINDER_INFO if size != size_of::<FinderInfo>() as u64 => {
                return Err(Error::invalid_input(format!(
                    "its Finder info has {size} bytes, not 32"
                )));
            }
            Attribute::FINDER_INFO => match read_struct::<FinderInfo>(&attribute.value, 0)?.shown()
            {
                Some(shown) => attribute.value = Arc::new(shown),
                None => return Ok(()),
            },
            Attribute::RESOURCE_FORK if size == 0 => return Ok(()),
            _ if attribute.is_transient() => return Ok(()),
            _ => {}
        }
        self.attributes.push(attribute);
        Ok(())
    }
}

impl Default for FileTree {
    fn default() -> Self {
        Self { nodes: vec![Node::new(EntryKind::Folder, None)], newest: None, origin: None }
    }
}

impl FileTree {
    /// An empty tree.
    pub fn new() -> Self {
        Self::default()
    }

    /// What a folder on the host holds. A [`Scanner`] has more options.
    pub fn from_folder(folder: impl AsRef<Path>) -> Result<Self> {
        let mut tree = Self::new();
        Scanner::new().add_contents(&mut tree, folder)?;
        Ok(tree)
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

    /// Whether there is an item at `path`, spelt exactly so.
    pub fn contains(&self, path: &str) -> bool {
        self.index_of(path).is_ok()
    }

    /// Takes out an item and all within it. Returns whether it was there.
    pub fn remove(&mut self, path: &str) -> bool {
        let path = path.trim_end_matches('/');
        let (folder, name) = path.rsplit_once('/').unwrap_or(("", path));
        self.index_of(folder).is_ok_and(|folder| self.nodes[folder].children.remove(name).is_some())
    }

    /// Sets an item's permission bits.
    pub fn set_mode(&mut self, path: &str, mode: u16) -> Result<()> {
        self.node_mut(path).map(|node| node.mode = mode & posix::PERMISSIONS)
    }

    /// Sets an item's date.
    pub fn set_modified(&mut self, path: &str, time: SystemTime) -> Result<()> {
        self.node_mut(path)?.modified = Some(time);
        self.newest = self.newest.max(Some(time));
        Ok(())
    }

    /// Sets one of an item's extended attributes.
    pub fn set_attribute(&mut self, path: &str, attribute: Attribute) -> Result<()> {
        self.node_mut(path)?.set_attribute(attribute).at(|| path)
    }

    /// Sets the permission bits of an entry of this tree. Unlike [`set_mode`](Self::set_mode), it
    /// keeps hard links together, so the caller gives every name of a file the same mode.
    #[allow(dead_code)]
    pub(crate) fn set_entry_mode(&mut self, entry: &Entry, mode: u16) {
        self.nodes[entry.handle as usize].mode = mode & posix::PERMISSIONS;
    }

    /// Makes these nodes the names of one file.
    fn join_hard_links(&mut self, names: &[usize]) {
        for &index in names {
            self.nodes[index].hard_link = (names.len() > 1).then(|| (names[0], names.len() as u32));
        }
    }

    /// An item that is about to change, and so is no longer the same file as its hard links.
    fn node_mut(&mut self, path: &str) -> Result<&mut Node> {
        let index = self.index_of(path)?;
        self.nodes[index].hard_link = None;
        Ok(&mut self.nodes[index])
    }

    fn index_of(&self, path: &str) -> Result<usize> {
        let step = |folder: usize, name: &str| self.nodes[folder].children.get(name).copied();
        let found = split(path)?.into_iter().try_fold(ROOT, step);
        found.ok_or_else(|| Error::new(ErrorKind::NotFound, "there is no such item").at(path))
    }

    fn make_folders(&mut self, names: &[&str]) -> Result<usize> {
        names.iter().try_fold(ROOT, |folder, &name| match self.nodes[folder].children.get(name) {
            Some(&found) if self.nodes[found].kind == EntryKind::Folder => Ok(found),
            _ => self.attach(folder, name, Node::new(EntryKind::Folder, None)),
        })
    }

    fn insert(&mut self, path: &str, node: Node) -> Result<usize> {
        let names = split(path)?;
        let (name, folders) =
            names.split_last().ok_or_else(|| Error::invalid_input("an item needs a name"))?;
        self.make_folders(folders).and_then(|folder| self.attach(folder, name, node)).at(|| path)
    }

    fn attach(&mut self, folder: usize, name: &str, node: Node) -> Result<usize> {
        if self.nodes[folder].children.contains_key(name) {
            return Err(Error::new(
                ErrorKind::AlreadyExists,
                format!("the volume already has an item named {name}"),
            ));
        }
        let index = self.nodes.len();
        self.nodes[folder].children.insert(name.into(), index);
        self.newest = self.newest.max(node.modified);
        self.nodes.push(node);
        Ok(index)
    }

    fn node(&self, entry: &Entry) -> Result<&Node> {
        self.nodes
            .get(entry.handle as usize)
            .ok_or_else(|| Error::invalid_input("the entry is of another tree"))
    }

    fn entry(&self, name: &str, index: usize) -> Entry {
        let node = &self.nodes[index];
        // Shared IDs are kept apart from those of single nodes.
        let (id, link_count) =
            node.hard_link.map_or((index as u64, 1), |(first, count)| (!(first as u64), count));
        let mut entry = Entry::new(name, node.kind, id);
        entry.handle = index as u64;
        entry.mode = node.mode;
        entry.size = node.content.as_ref().map_or(0, Disk::size);
        entry.modified = node.modified.or(self.newest).unwrap_or(posix::unix_time(UNDATED));
        entry.link_count = link_count;
        entry.is_hidden = node.is_hidden;
        entry.position = index as u64;
        entry
    }
}

fn split(path: &str) -> Result<Vec<&str>> {
    let names: Vec<&str> = path.split('/').filter(|name| !matches!(*name, "" | ".")).collect();
    if names.iter().any(|name| *name == ".." || name.contains('\0')) {
        return Err(
            Error::invalid_input("a path in a volume cannot hold `..` or a zero byte").at(path)
        );
    }
    Ok(names)
}

impl Tree for FileTree {
    fn root(&self) -> Result<Entry> {
        Ok(self.entry("", ROOT))
    }

    fn list(&self, folder: &Entry) -> Result<Vec<Entry>> {
        Ok(self
            .node(folder)?
            .children
            .iter()
            .map(|(name, &index)| self.entry(name, index))
            .collect())
    }

    fn open(&self, entry: &Entry) -> Result<Arc<dyn Disk>> {
        Ok(self.node(entry)?.content.clone().unwrap_or_else(|| Arc::new(Vec::new())))
    }

    fn attributes(&self, entry: &Entry) -> Result<Vec<Attribute>> {
        Ok(self.node(entry)?.attributes.clone())
    }

    fn check(&self, monitor: &Monitor) -> Result<()> {
        self.origin.as_ref().map_or(Ok(()), |origin| origin.check(monitor))
    }

    /// As on a Mac, so that a name typed in one Unicode form finds a file stored in the other.
    fn name_key(&self, name: &str) -> String {
        udif_core::formats::hfs::names::lookup_key(name, true)
    }
}

impl std::fmt::Debug for FileTree {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_list().entries(self.nodes[ROOT].children.keys()).finish()
    }
}
