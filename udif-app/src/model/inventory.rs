//! A tree's metadata in memory, so that the checks can look paths up without reading again.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use rayon::prelude::*;
use udif_core::formats::bundle::has_extension;
use udif_core::formats::hfs::names::lookup_key;
use udif_core::support::{Context, read_whole};
use udif_core::{Disk, Entry, EntryKind, Limits, Result, Tree, Walk};

/// An item's place in an [`Inventory`].
pub type Id = usize;

pub const ROOT: Id = 0;
/// Mach-O code has at least one page. Smaller files matter only within bundles.
const SMALLEST_PROGRAM: u64 = 4096;
/// macOS follows 32 links in one path.
const MAX_LINKS: usize = 32;
/// `PATH_MAX` on macOS.
const LONGEST_TARGET: usize = 1024;

struct Item {
    entry: Entry,
    parent: Id,
    /// The ID after those of everything within it.
    end: Id,
    /// In the order of their names.
    children: Vec<Id>,
    by_folded_name: OnceLock<HashMap<String, Id>>,
    target: Option<String>,
}

/// The items of a tree, each folder before what it holds.
pub struct Inventory<'a> {
    pub tree: &'a dyn Tree,
    items: Vec<Item>,
}

/// Where a path leads.
#[derive(Debug, PartialEq, Eq)]
pub enum Destination {
    Item(Id),
    Nothing,
    /// Above the tree's root.
    Outside,
    /// To this absolute path.
    Absolute(String),
}

/// What following a path took.
#[derive(Default)]
pub struct Journey {
    /// How many names were looked up.
    pub steps: u64,
    /// An item on the way whose name the path has in another case.
    pub in_other_case: Option<Id>,
}

impl<'a> Inventory<'a> {
    pub fn take(tree: &'a dyn Tree, limits: Limits) -> Result<Self> {
        let root = tree.root()?;
        let mut inventory = Self { tree, items: Vec::new() };
        inventory.push(root.clone(), ROOT);
        // The folders that lead to the current item, and whether each may be within a bundle.
        let mut trail = vec![(ROOT, false)];
        for visit in Walk::new(tree, "", root, limits) {
            let visit = visit?;
            trail.truncate(visit.depth + 1);
            let (parent, is_in_bundle) = trail[visit.depth];
            let (id, entry) = (inventory.items.len(), visit.entry);
            let is_small_data = entry.size < SMALLEST_PROGRAM
                && entry.mode & 0o111 == 0
                && !["jar", "zip"].iter().any(|packed| has_extension(&entry.name, packed));
            match entry.kind {
                EntryKind::File if is_small_data && !is_in_bundle => continue,
                EntryKind::Folder => {
                    trail.push((
                        id,
                        is_in_bundle || entry.name.contains('.') || entry.name == "Contents",
                    ));
                }
                _ => {}
            }
            inventory.push(entry, parent);
            inventory.items[parent].children.push(id);
        }
        for id in (1..inventory.items.len()).rev() {
            let Item { parent, end, .. } = inventory.items[id];
            inventory.items[parent].end = inventory.items[parent].end.max(end);
        }
        let mut links: Vec<Id> = inventory.all().filter(|&id| inventory.is_link(id)).collect();
        links.sort_by_key(|&id| inventory.entry(id).position);
        // In an image, each target may take the decoding of a chunk.
        let read = |&id: &Id| {
            let mut target = tree.link_target(inventory.entry(id)).at(|| inventory.path(id))?;
            target.truncate(LONGEST_TARGET);
            Ok(String::from_utf8_lossy(&target).into_owned())
        };
        let targets: Vec<Result<String>> = links.par_iter().map(read).collect();
        for (id, target) in links.into_iter().zip(targets) {
            inventory.items[id].target = Some(target?);
        }
        Ok(inventory)
    }

    fn push(&mut self, entry: Entry, parent: Id) {
        let (end, children, by_folded_name) = (self.items.len() + 1, Vec::new(), OnceLock::new());
        self.items.push(Item { entry, parent, end, children, by_folded_name, target: None });
    }

    pub fn all(&self) -> Range<Id> {
        0..self.items.len()
    }

    /// An item and everything within it.
    pub fn subtree(&self, id: Id) -> Range<Id> {
        id..self.items[id].end
    }

    pub fn entry(&self, id: Id) -> &Entry {
        &self.items[id].entry
    }

    pub fn name(&self, id: Id) -> &str {
        &self.entry(id).name
    }

    pub fn is_file(&self, id: Id) -> bool {
        self.entry(id).kind == EntryKind::File
    }

    pub fn is_folder(&self, id: Id) -> bool {
        self.entry(id).kind == EntryKind::Folder
    }

    pub fn is_link(&self, id: Id) -> bool {
        self.entry(id).kind == EntryKind::Link
    }

    pub fn target(&self, id: Id) -> Option<&str> {
        self.items[id].target.as_deref()
    }

    pub fn parent(&self, id: Id) -> Id {
        self.items[id].parent
    }

    pub fn children(&self, id: Id) -> &[Id] {
        &self.items[id].children
    }

    /// The item itself, and then each folder around it.
    pub fn ancestors(&self, id: Id) -> impl Iterator<Item = Id> {
        std::iter::successors(Some(id), |&id| (id != ROOT).then(|| self.parent(id)))
    }

    /// The path of an item from `folder`, which holds it.
    pub fn path_from(&self, folder: Id, id: Id) -> String {
        let mut names: Vec<&str> =
            self.ancestors(id).take_while(|&id| id != folder).map(|id| self.name(id)).collect();
        names.reverse();
        names.join("/")
    }

    /// The path that findings give.
    pub fn path(&self, id: Id) -> String {
        if id == ROOT { ".".into() } else { self.path_from(ROOT, id) }
    }

    /// The path that an item would have, which is at `relative` from `folder`.
    pub fn path_within(&self, folder: Id, relative: &str) -> String {
        udif_core::support::join_path(&self.path_from(ROOT, folder), relative)
    }

    /// The item that `name` means. Case is ignored if need be, whatever the tree does, since an
    /// app is run from the Mac's own disk.
    pub fn child(&self, folder: Id, name: &str) -> Option<Id> {
        let children = self.children(folder);
        if let Ok(index) = children.binary_search_by(|&child| self.name(child).cmp(name)) {
            return Some(children[index]);
        }
        let fold = |name| lookup_key(name, false);
        let index = || children.iter().map(|&child| (fold(self.name(child)), child)).collect();
        self.items[folder].by_folded_name.get_or_init(index).get(&fold(name)).copied()
    }

    /// Follows `path` from `folder`, and every link on the way and at its end.
    pub fn resolve(&self, folder: Id, path: &str) -> Destination {
        self.follow(folder, path, &mut Journey::default())
    }

    /// [`resolve`](Self::resolve), which also adds to `journey`.
    pub fn follow(&self, folder: Id, path: &str, journey: &mut Journey) -> Destination {
        if path.starts_with('/') {
            return Destination::Absolute(path.into());
        }
        let mut ahead: Vec<&str> = path.rsplit('/').collect();
        let (mut current, mut links) = (folder, 0);
        journey.steps += ahead.len() as u64;
        while let Some(name) = ahead.pop() {
            if !self.is_folder(current) {
                return Destination::Nothing;
            }
            let next = match name {
                "" | "." => continue,
                ".." if current == ROOT => return Destination::Outside,
                ".." => Some(self.parent(current)),
                _ => self.child(current, name).inspect(|&id| {
                    let found = self.name(id);
                    if found != name && lookup_key(found, true) != lookup_key(name, true) {
                        journey.in_other_case = Some(id);
                    }
                }),
            };
            let Some(next) = next else { return Destination::Nothing };
            match self.target(next) {
                None => current = next,
                Some(target) if target.starts_with('/') => {
                    return Destination::Absolute(target.into());
                }
                Some(target) if target.is_empty() || links == MAX_LINKS => {
                    return Destination::Nothing;
                }
                Some(target) => {
                    links += 1;
                    journey.steps += target.split('/').count() as u64;
                    ahead.extend(target.rsplit('/'));
                }
            }
        }
        Destination::Item(current)
    }

    /// The item that `path` leads to from `folder`, if it is of this kind.
    pub fn find(&self, folder: Id, path: &str, kind: EntryKind) -> Option<Id> {
        match self.resolve(folder, path) {
            Destination::Item(id) if self.entry(id).kind == kind => Some(id),
            _ => None,
        }
    }

    pub fn open(&self, id: Id) -> Result<Arc<dyn Disk>> {
        self.tree.open(self.entry(id)).at(|| self.path(id))
    }

    pub fn read(&self, id: Id, limits: &Limits) -> Result<Vec<u8>> {
        read_whole(&self.open(id)?, limits).at(|| self.path(id))
    }
}
