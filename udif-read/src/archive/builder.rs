//! Building a tree from the untrusted paths of an archive's members.

use std::collections::{BTreeMap, BTreeSet};
use std::io::Read;
use std::sync::Arc;

use udif_core::formats::apple_double::{PREFIX, ZIP_FOLDER};
use udif_core::formats::finder::STORE_FILE;
use udif_core::memory::{self, MemoryTree, Node, ROOT};
use udif_core::{Disk, EntryKind, Error, Limit, Limits, Result, Tree, Walk, Warning, WarningKind};

use crate::options::OpenOptions;

/// The most bytes that a name of 255 characters takes in UTF-8.
const LONGEST_NAME: usize = 1020;
/// Longer than any path that a system accepts.
pub(super) const LONGEST_PATH: usize = 64 << 10;

/// A file that an archive stores encoded, with a checksum that [`Disk::check`] tests.
pub(super) trait Member: Disk {
    /// Its content in order. A wrong checksum is an error after the last byte.
    fn stream(&self) -> Result<Box<dyn Read>>;

    /// From now on, keeps what is decoded of this member and of all others in its archive.
    fn keep_all_decoded(&self);
}

/// What udif puts right in reading an archive, and another program may not.
#[derive(Default)]
pub(crate) struct Hazards {
    /// The paths of the `._` members that lie beside their items.
    pub(crate) sidecars: Vec<String>,
    /// The paths of the programs for which the archive has no execute bit.
    pub(crate) guessed_programs: Vec<String>,
}

/// All that an archive holds.
pub(super) struct Contents {
    pub(super) tree: MemoryTree,
    /// By the index of their nodes.
    pub(super) members: BTreeMap<usize, Arc<dyn Member>>,
    pub(super) unpacked_size: u64,
    pub(super) hazards: Hazards,
    /// How many checksums were tested on opening.
    pub(super) checksums_checked: usize,
    /// The first path that leads out of the archive. Such an archive can still stand for its only
    /// file, whose path is then of no use.
    pub(super) unsafe_path: Option<Error>,
}

/// Takes an archive's members in any order.
pub(super) struct TreeBuilder {
    /// The archive's name.
    pub(super) name: String,
    /// The settings for reading members later.
    pub(super) options: OpenOptions,
    pub(super) hazards: Hazards,
    /// How many checksums the reader has tested.
    pub(super) checksums_checked: usize,
    tree: MemoryTree,
    members: BTreeMap<usize, Arc<dyn Member>>,
    limits: Limits,
    /// Items and attributes so far. Each takes memory, however well the archive compresses them.
    record_count: u64,
    unpacked_size: u64,
    /// For each name of a file with hard links: the index of its first name, and its own.
    hard_links: BTreeSet<(usize, usize)>,
    unsafe_path: Option<Error>,
}

impl TreeBuilder {
    pub(super) fn new(name: &str, options: OpenOptions) -> Self {
        let (tree, members, hard_links) = Default::default();
        let (name, limits) = (name.into(), options.limits);
        Self {
            name,
            options,
            tree,
            members,
            limits,
            record_count: 0,
            hazards: Hazards::default(),
            checksums_checked: 0,
            unpacked_size: 0,
            hard_links,
            unsafe_path: None,
        }
    }

    /// Adds an item, and any folders on its path that the archive has not listed. Returns its index.
    pub(super) fn add(&mut self, path: &str, node: Node) -> Result<usize> {
        let size = node.content.as_ref().map_or(0, Disk::size);
        self.unpacked_size = self.unpacked_size.saturating_add(size);
        self.limits.check(Limit::UnpackedSize, self.unpacked_size)?;
        let is_sidecar = path.rsplit('/').next().is_some_and(|name| name.starts_with(PREFIX));
        if is_sidecar && !path.starts_with(ZIP_FOLDER) {
            self.hazards.sidecars.push(self.split(path)?.join("/"));
        }
        self.insert(path, node)
    }

    /// Says that the item at `index` has `member` as its content.
    pub(super) fn note_member(&mut self, index: usize, member: Arc<dyn Member>) {
        self.members.insert(index, member);
    }

    /// Warns that something in the archive is not in the tree.
    pub(super) fn warn_of_omission(&self, message: String) {
        self.options
            .monitor
            .report(Warning::new(WarningKind::Dropped, message).in_file(&self.name));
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

    /// The tree, with its AppleDouble files turned into attributes.
    pub(super) fn finish(mut self) -> Result<Contents> {
        memory::merge_zip_folder(&mut self.tree, &self.limits)?;
        memory::merge_sidecars(&mut self.tree, ROOT, &self.limits)?;
        self.remove_zip_folder()?;
        self.tree.join_hard_links_by_id(self.hard_links.into_iter().collect(), &self.limits)?;
        let Self { tree, members, unpacked_size, hazards, checksums_checked, unsafe_path, .. } =
            self;
        Ok(Contents { tree, members, unpacked_size, hazards, checksums_checked, unsafe_path })
    }

    /// What is left in `__MACOSX` describes items that were deleted from the archive.
    fn remove_zip_folder(&mut self) -> Result<()> {
        let folder = self.tree.find(&self.tree.root()?, ZIP_FOLDER)?;
        let Some(folder) = folder.filter(|found| found.kind == EntryKind::Folder) else {
            return Ok(());
        };
        for visit in Walk::new(&self.tree, ZIP_FOLDER, folder, self.limits) {
            let visit = visit?;
            let is_for_finder = visit.entry.name.strip_prefix(PREFIX) == Some(STORE_FILE);
            if visit.entry.kind != EntryKind::Folder && !is_for_finder {
                self.warn_of_omission(format!(
                    "files in {ZIP_FOLDER} that hold no item's attributes are left out, such as {}",
                    visit.path
                ));
                break;
            }
        }
        self.tree.nodes[ROOT].children.remove(ZIP_FOLDER);
        Ok(())
    }

    fn find(&self, path: &str) -> Option<usize> {
        let names = self.split(path).ok().filter(|_| escape_in(path).is_none())?;
        names.iter().try_fold(ROOT, |folder, name| self.tree.child(folder, name))
    }

    fn insert(&mut self, path: &str, mut node: Node) -> Result<usize> {
        self.count_records(1 + node.attribute_count())?;
        let names = self.split(path)?;
        if let Some(cause) = escape_in(path) {
            let advice = "make the archive again, from within the folder that holds its files";
            self.unsafe_path.get_or_insert(Error::invalid_input(cause).with_hint(advice).at(path));
        }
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
        let names = path.split('/').filter(|name| !matches!(*name, "" | "." | ".."));
        self.limits.check(Limit::TreeDepth, names.clone().count() as u64)?;
        let names: Vec<&str> = names.collect();
        if names.iter().any(|name| name.len() > LONGEST_NAME || name.contains('\0')) {
            return Err(Error::invalid_input("a name in its path is too long, or has a zero byte"));
        }
        Ok(names)
    }
}

/// A member's path as text.
pub(super) fn path_text(bytes: &[u8]) -> Result<String> {
    if bytes.len() > LONGEST_PATH {
        return Err(Error::invalid_input(format!("a path has {} bytes", bytes.len())));
    }
    String::from_utf8(bytes.into()).map_err(|_| {
        let error = Error::invalid_input("its name is not UTF-8").with_hint("rename it");
        error.at(String::from_utf8_lossy(bytes))
    })
}

/// How `path` could lead out of the archive, if it could.
fn escape_in(path: &str) -> Option<&'static str> {
    let mut names = path.split('/');
    if names.clone().any(|name| name == "..") {
        return Some("its path has `..` in it, which can lead out of the archive");
    }
    // Some programs list the root itself as `/`.
    let is_absolute = path.starts_with('/') && names.any(|name| !matches!(name, "" | "."));
    is_absolute.then_some("its path is absolute")
}

/// The error for two members with one path. Programs disagree on which of them counts.
fn listed_twice() -> Error {
    Error::invalid_input("the archive has two items with this path")
        .with_hint("make a new archive, instead of adding to an old one")
}
