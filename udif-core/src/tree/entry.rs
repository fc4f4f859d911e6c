//! The items of a tree, and their extended attributes.

use std::fmt;
use std::sync::Arc;
use std::time::SystemTime;

use crate::Disk;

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

/// One item of a [`Tree`](crate::Tree).
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Entry {
    /// The item's name in its folder. The root's is empty.
    pub name: String,
    /// Whether the item is a file, a folder, a link or a device.
    pub kind: EntryKind,
    /// The same for all hard links to one item, and different otherwise.
    pub id: u64,
    /// Whatever the tree needs to find the item again.
    pub handle: u64,
    /// The permission bits, setuid, setgid and sticky included.
    pub mode: u16,
    /// Bytes of content, after any decompression; 0 for a folder.
    pub size: u64,
    /// When the item's content last changed.
    pub modified: SystemTime,
    /// How many names the item has.
    pub link_count: u32,
    /// Roughly where the item's content lies. Reading in this order is fastest.
    pub position: u64,
    /// Whether the item's BSD flags hide it from Finder (`UF_HIDDEN`, which `chflags hidden` sets). HFS+
    /// keeps that flag as the invisible bit of the Finder info.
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

    /// Whether this only records where a file came from, as the quarantine attribute does. Such
    /// attributes are neither packed nor compared.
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
