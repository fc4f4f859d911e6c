//! Putting files and folders into the app's tree.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use udif_core::formats::hfs::names;
use udif_core::formats::posix::{EXECUTABLE, is_program};
use udif_core::formats::signature::seal::SIGNATURE_FOLDER;
use udif_core::memory::{MemoryTree, Node};
use udif_core::support::{Context, join_path, read_padded};
use udif_core::{
    Disk, Entry, EntryKind, Error, Limits, Monitor, Result, Walk, Warning, WarningKind,
};

use super::code::{Code, join};
use super::part::{Part, last_name};
use crate::signature::digest::Algorithm;

/// The app's tree, while it is filled. Modes are the usual ones, and attributes are left out.
pub(super) struct Files<'a> {
    pub(super) tree: MemoryTree,
    pub(super) limits: &'a Limits,
    pub(super) monitor: &'a Monitor,
}

/// An item of a part.
struct Item {
    origin: String,
    entry: Entry,
    content: Arc<dyn Disk>,
}

/// `name` as HFS+ spells it. APFS keeps that spelling too, so a seal holds on either.
pub(super) fn stored_name(name: &str) -> String {
    names::decode(&names::encode(name))
}

impl Files<'_> {
    pub(super) fn add(&mut self, folder: usize, name: &str, node: Node) -> Result<usize> {
        let stored = stored_name(name);
        if self.tree.child(folder, &stored).is_some() {
            let cause = format!("the app already has an item named {name} in that place");
            return Err(Error::invalid_input(cause).with_hint("rename one of them"));
        }
        self.tree.attach(folder, &stored, node)
    }

    /// The folder of this name, which is made if need be.
    pub(super) fn folder(&mut self, parent: usize, name: &str) -> Result<usize> {
        match self.tree.child(parent, name) {
            Some(found) => Ok(found),
            None => self.add(parent, name, Node::folder()),
        }
    }

    /// Adds one item with all that is in it. Several `parts` are its builds for several processors.
    pub(super) fn copy(&mut self, folder: usize, parts: &[&Part]) -> Result<()> {
        let mut by_path = BTreeMap::<String, Vec<Item>>::new();
        for part in parts {
            let top = part.entry()?;
            let inner = (top.kind == EntryKind::Folder)
                .then(|| Walk::new(part.tree, "", top.clone(), *self.limits));
            let inner = inner.into_iter().flatten().map(|it| it.map(|it| (it.path, it.entry)));
            for found in [Ok((String::new(), top))].into_iter().chain(inner) {
                self.monitor.check_cancelled()?;
                let (path, entry) = found.in_file(&part.origin)?;
                let within = |top: &str| join_path(top, &path).trim_end_matches('/').to_string();
                let origin = within(part.origin.trim_end_matches('/'));
                let content = match entry.kind {
                    EntryKind::Folder => Arc::new(Vec::new()),
                    _ => part.tree.open(&entry).in_file(&origin)?,
                };
                by_path.entry(within(part.name())).or_default().push(Item {
                    origin,
                    entry,
                    content,
                });
            }
        }
        // In this order, a folder comes before what it holds.
        let mut folders = HashMap::from([("", folder)]);
        for (path, items) in &by_path {
            let parent = folders.get(path.rsplit_once('/').map_or("", |(parent, _)| parent));
            let added = match parent {
                Some(&parent) => {
                    self.merge(items).and_then(|it| self.add(parent, last_name(path), it))
                }
                None => Err(Error::invalid_input("its name has a / in it")),
            };
            folders.insert(path, added.in_file(&items[0].origin)?);
        }
        Ok(())
    }

    /// One item in place of those that the builds have at one path.
    fn merge(&self, items: &[Item]) -> Result<Node> {
        let Item { entry, origin, content } = &items[0];
        if let Some(other) = items.iter().find(|other| other.entry.kind != entry.kind) {
            return Err(Error::invalid_input(format!("{} is another kind of item", other.origin)));
        }
        let mut content = content.clone();
        if let Some(other) = first_unlike(items)? {
            let read = |item: &Item| Code::read(item.content.clone(), &item.origin, self.limits);
            if read(&items[0]).is_ok() {
                content = join(&items.iter().map(read).collect::<Result<Vec<_>>>()?)?;
            } else if !origin.contains(SIGNATURE_FOLDER) {
                let message = format!("it differs from {origin}, which the app gets");
                self.monitor.report(Warning::new(WarningKind::Dropped, message).in_file(other));
            }
        }
        let mut node = match entry.kind {
            EntryKind::Folder => Node::folder(),
            EntryKind::File => file(content, entry.mode & EXECUTABLE != 0)?,
            EntryKind::Link => Node::new(entry.kind, Some(content)),
            _ => return Err(Error::invalid_input("it is a device, pipe or socket")),
        };
        node.modified = Some(entry.modified);
        Ok(node)
    }
}

/// A file. Code can be run, even if a download has cost it that bit.
pub(super) fn file(content: Arc<dyn Disk>, is_executable: bool) -> Result<Node> {
    let head: [u8; 8] = read_padded(&content, 0)?;
    let mut node = Node::new(EntryKind::File, Some(content));
    node.mode = if is_executable || is_program(&head) { 0o755 } else { 0o644 };
    Ok(node)
}

/// The origin of an item whose content is not that of the first.
fn first_unlike(items: &[Item]) -> Result<Option<&str>> {
    let hash = |item: &Item| Algorithm::Sha256.hash_disk(&item.content).in_file(&item.origin);
    for other in &items[1..] {
        if other.content.size() != items[0].content.size() || hash(other)? != hash(&items[0])? {
            return Ok(Some(&other.origin));
        }
    }
    Ok(None)
}
