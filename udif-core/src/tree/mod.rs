//! The [`Tree`] trait: files, folders and links, wherever they are kept.

mod locate;
mod walk;

use std::fmt;
use std::sync::Arc;
use std::time::SystemTime;

pub use walk::{Visit, Walk};

use crate::support::read_vec;
use crate::{Disk, Error, Monitor, Result};

/// No system takes a longer one.
const LONGEST_LINK_TARGET: u64 = 64 << 10;

/// A set of files, folders and links with their metadata. Any thread can read any of them.
///
/// Paths use `/`. A `/` within an HFS+ name is shown as `:`, as macOS shows it to programs.
pub trait Tree: Send + Sync {
    /// The root folder.
    fn root(&self) -> Result<Entry>;

    /// What a folder holds, in any order.
    fn list(&self, folder: &Entry) -> Result<Vec<Entry>>;

    /// A file's content, or a link's target.
    fn open(&self, entry: &Entry) -> Result<Arc<dyn Disk>>;

    /// The extended attributes, with Finder info and resource fork among them.
    fn attributes(&self, entry: &Entry) -> Result<Vec<Attribute>>;

    /// A key that is equal for the names which this tree takes for the same.
    fn name_key(&self, name: &str) -> String {
        name.into()
    }

    /// The item of a folder that `name` means, by this tree's rules for case and Unicode form.
    fn find(&self, folder: &Entry, name: &str) -> Result<Option<Entry>> {
        let key = self.name_key(name);
        let mut entries = self.list(folder)?;
        entries.retain(|entry| self.name_key(&entry.name) == key);
        Ok(entries.into_iter().min_by_key(|entry| entry.name != name))
    }

    /// Fails unless the checksums of whatever holds the tree are right: see [`Disk::check`].
    fn check(&self, monitor: &Monitor) -> Result<()> {
        let _ = monitor;
        Ok(())
    }

    /// A link's target, byte for byte.
    fn link_target(&self, link: &Entry) -> Result<Vec<u8>> {
        let target = self.open(link)?;
        if target.size() > LONGEST_LINK_TARGET {
            return Err(Error::damaged(format!("the link's target has {} bytes", target.size())));
        }
        read_vec(&target, 0, target.size())
    }

    /// The item at `path`, with its path as the tree spells it. Links on the way are followed
    /// within the tree, and a link at the end too if `follow` is set.
    fn locate(&self, path: &str, follow: bool) -> Result<(String, Entry)> {
        locate::locate(self, path, follow).map_err(|error| error.at(path))
    }
}

/// What an [`Entry`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum EntryKind {
    /// A regular file.
    File,
    /// A folder.
    Folder,
    /// A symbolic link.
    Link,
    /// A device, pipe or socket.
    Special,
}

impl EntryKind {
    /// `file`, `folder`, `link` or `special`.
    pub fn name(self) -> &'static str {
        match self {
            EntryKind::File => "file",
            EntryKind::Folder => "folder",
            EntryKind::Link => "link",
            EntryKind::Special => "special",
        }
    }
}

/// One item of a [`Tree`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Entry {
    /// Its name in its folder. The root's is empty.
    pub name: String,
    /// What it is.
    pub kind: EntryKind,
    /// The same for all hard links to one item, and different otherwise.
    pub id: u64,
    /// Whatever the tree needs to find the item again.
    pub handle: u64,
    /// The permission bits, setuid, setgid and sticky included.
    pub mode: u16,
    /// Bytes of content, after any decompression; 0 for a folder.
    pub size: u64,
    /// When its content last changed.
    pub modified: SystemTime,
    /// How many names it has.
    pub link_count: u32,
    /// Roughly where its content lies. Reading in this order is fastest.
    pub position: u64,
    /// Whether its BSD flags hide it from Finder (`UF_HIDDEN`, which `chflags hidden` sets). Finder
    /// info has a flag of its own for this, which is not reflected here.
    pub is_hidden: bool,
}

impl Entry {
    /// An empty item with the usual mode, dated 1970, whose handle is its ID.
    pub fn new(name: impl Into<String>, kind: EntryKind, id: u64) -> Self {
        Self {
            name: name.into(),
            kind,
            id,
            handle: id,
            mode: if matches!(kind, EntryKind::Folder | EntryKind::Link) { 0o755 } else { 0o644 },
            size: 0,
            modified: SystemTime::UNIX_EPOCH,
            link_count: 1,
            position: 0,
            is_hidden: false,
        }
    }
}

/// An extended attribute. Its value can be as large as a file.
#[derive(Clone)]
#[non_exhaustive]
pub struct Attribute {
    /// The name as macOS has it, such as `com.apple.cs.CodeSignature`.
    pub name: String,
    /// The value.
    pub value: Arc<dyn Disk>,
}

impl Attribute {
    /// The name of an item's 32 bytes of Finder info.
    pub const FINDER_INFO: &str = "com.apple.FinderInfo";
    /// The name of a file's resource fork.
    pub const RESOURCE_FORK: &str = "com.apple.ResourceFork";

    /// Whether this only records where a file has been, and so is neither packed nor compared.
    pub fn is_transient(&self) -> bool {
        ["com.apple.quarantine", "com.apple.provenance", "com.apple.macl"]
            .contains(&self.name.as_str())
    }

    /// An attribute. A `Vec<u8>` is a disk.
    pub fn new(name: impl Into<String>, value: impl Disk + 'static) -> Self {
        Self { name: name.into(), value: Arc::new(value) }
    }
}

impl fmt::Debug for Attribute {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Attribute({:?}, {} bytes)", self.name, self.value.size())
    }
}
