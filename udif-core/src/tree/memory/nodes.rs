//! The items of a tree in memory, which refer to each other by index.

use std::collections::{BTreeMap, HashMap};
use std::hash::Hash;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use crate::formats::crc::Crc;
use crate::formats::finder_info::FinderInfo;
use crate::formats::hfs::names;
use crate::formats::posix;
use crate::support::{read_struct, read_whole};
use crate::{Attribute, Disk, Entry, EntryKind, Error, ErrorKind, Limits, Result, Tree};

/// The index of the root folder.
pub const ROOT: usize = 0;
/// The date of a tree in which nothing has one: the start of 2001. Using the clock instead would
/// make each image different.
const UNDATED: Duration = Duration::from_secs(978_307_200);

/// Items by index. An entry's handle is its index.
#[derive(Clone)]
pub struct MemoryTree {
    /// Every item that was ever added. One that no folder lists is no longer part of the tree.
    pub nodes: Vec<Node>,
    /// The newest date of any item, which items without a date take.
    pub newest: Option<SystemTime>,
}

/// One item of a [`MemoryTree`].
#[derive(Clone)]
pub struct Node {
    /// Whether the item is a file, a folder, a link or a device.
    pub kind: EntryKind,
    /// Its permission bits.
    pub mode: u16,
    /// Its date, if it has one.
    pub modified: Option<SystemTime>,
    /// See [`Entry::is_hidden`].
    pub is_hidden: bool,
    /// A file's content, or a link's target.
    pub content: Option<Arc<dyn Disk>>,
    /// A folder's items.
    pub children: BTreeMap<String, usize>,
    /// For a file with several names: the index of the first, and how many there are.
    pub hard_link: Option<(usize, u32)>,
    attributes: BTreeMap<String, Arc<dyn Disk>>,
}

impl Node {
    /// An item with the usual mode for its kind, and no date.
    pub fn new(kind: EntryKind, content: Option<Arc<dyn Disk>>) -> Self {
        Self {
            kind,
            mode: Entry::new("", kind, 0).mode,
            modified: None,
            is_hidden: false,
            content,
            children: BTreeMap::new(),
            hard_link: None,
            attributes: BTreeMap::new(),
        }
    }

    /// An empty folder.
    pub fn folder() -> Self {
        Self::new(EntryKind::Folder, None)
    }

    /// Sets an attribute, in the form in which macOS would return it: blank Finder info and an
    /// empty resource fork mean no attribute. [Transient](Attribute::is_transient) ones are dropped.
    pub fn set_attribute(&mut self, mut attribute: Attribute) -> Result<()> {
        self.attributes.remove(&attribute.name);
        let size = attribute.value.size();
        match attribute.name.as_str() {
            Attribute::FINDER_INFO if size != size_of::<FinderInfo>() as u64 => {
                let cause = format!("its Finder info has {size} bytes, not 32");
                return Err(Error::invalid_input(cause));
            }
            Attribute::FINDER_INFO => {
                let info: FinderInfo = read_struct(&attribute.value, 0)?;
                let Some(shown) = info.shown() else { return Ok(()) };
                attribute.value = Arc::new(shown);
            }
            Attribute::RESOURCE_FORK if size == 0 => return Ok(()),
            _ if attribute.is_transient() => return Ok(()),
            _ => {}
        }
        self.attributes.insert(attribute.name, attribute.value);
        Ok(())
    }

    /// How many attributes it has.
    pub fn attribute_count(&self) -> u64 {
        self.attributes.len() as u64
    }
}

impl Default for MemoryTree {
    fn default() -> Self {
        Self { nodes: vec![Node::folder()], newest: None }
    }
}

impl MemoryTree {
    /// The item of `folder` that has exactly this name.
    pub fn child(&self, folder: usize, name: &str) -> Option<usize> {
        self.nodes[folder].children.get(name).copied()
    }

    /// Adds `node` to `folder`, and returns its index.
    pub fn attach(&mut self, folder: usize, name: &str, node: Node) -> Result<usize> {
        if self.child(folder, name).is_some() {
            let cause = format!("the volume already has an item named {name}");
            return Err(Error::new(ErrorKind::AlreadyExists, cause));
        }
        let index = self.nodes.len();
        self.nodes[folder].children.insert(name.into(), index);
        self.newest = self.newest.max(node.modified);
        self.nodes.push(node);
        Ok(index)
    }

    /// Makes these items the names of one file.
    pub fn join_hard_links(&mut self, names: &[usize]) {
        if names.len() < 2 {
            return;
        }
        for &index in names {
            self.nodes[index].hard_link = Some((names[0], names.len() as u32));
        }
    }

    /// Makes one file of the items that have the same ID in `links`, unless their AppleDouble files
    /// gave them different attributes.
    pub fn join_hard_links_by_id(
        &mut self,
        links: Vec<(impl Hash + Eq, usize)>,
        limits: &Limits,
    ) -> Result<()> {
        let mut groups = HashMap::<_, Vec<usize>>::new();
        for (id, index) in links {
            let mut attributes = Vec::new();
            for (name, value) in &self.nodes[index].attributes {
                let crc = Crc::of(&read_whole(value, limits)?);
                attributes.push((name.clone(), crc.value, crc.len));
            }
            groups.entry((id, attributes)).or_default().push(index);
        }
        for names in groups.values() {
            self.join_hard_links(names);
        }
        Ok(())
    }

    fn node(&self, entry: &Entry) -> Result<&Node> {
        let node = self.nodes.get(entry.handle as usize);
        node.ok_or_else(|| Error::invalid_input("the entry belongs to another tree"))
    }

    fn entry(&self, name: &str, index: usize) -> Entry {
        let node = &self.nodes[index];
        let (id, link_count) = match node.hard_link {
            // Inverted, so that it is not the ID of the first name if that is later unlinked.
            Some((first, count)) => (!(first as u64), count),
            None => (index as u64, 1),
        };
        Entry {
            handle: index as u64,
            mode: node.mode,
            size: node.content.as_ref().map_or(0, Disk::size),
            modified: node.modified.or(self.newest).unwrap_or(posix::unix_time(UNDATED)),
            link_count,
            position: index as u64,
            is_hidden: node.is_hidden,
            ..Entry::new(name, node.kind, id)
        }
    }
}

impl Tree for MemoryTree {
    fn root(&self) -> Result<Entry> {
        Ok(self.entry("", ROOT))
    }

    fn list(&self, folder: &Entry) -> Result<Vec<Entry>> {
        let children = self.node(folder)?.children.iter();
        Ok(children.map(|(name, &index)| self.entry(name, index)).collect())
    }

    fn open(&self, entry: &Entry) -> Result<Arc<dyn Disk>> {
        Ok(self.node(entry)?.content.clone().unwrap_or_else(|| Arc::new(Vec::new())))
    }

    fn attributes(&self, entry: &Entry) -> Result<Vec<Attribute>> {
        let attributes = self.node(entry)?.attributes.clone().into_iter();
        Ok(attributes.map(|(name, value)| Attribute { name, value }).collect())
    }

    /// Ignores the Unicode form, as a Mac does, but not the case.
    fn name_key(&self, name: &str) -> String {
        names::lookup_key(name, true)
    }

    fn find(&self, folder: &Entry, name: &str) -> Result<Option<Entry>> {
        let children = &self.node(folder)?.children;
        let found = children.get_key_value(name).or_else(|| {
            let key = self.name_key(name);
            children.iter().find(|(other, _)| self.name_key(other) == key)
        });
        Ok(found.map(|(name, &index)| self.entry(name, index)))
    }
}
