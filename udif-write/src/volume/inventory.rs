//! Every item of the volume, numbered, and checked against what HFS+ can hold.

use std::collections::HashMap;
use std::sync::Arc;

use udif_core::formats::finder_info::{self, FILE_LINK, FinderInfo, SYMBOLIC_LINK};
use udif_core::formats::hfs::catalog::{
    FILE_LINKS_FOLDER, FIRST_USER_ID, FOLDER_LINKS_FOLDER, ROOT_ID,
};
use udif_core::formats::hfs::{self, names};
use udif_core::support::{Context, read_padded};
use udif_core::{
    Attribute, Disk, Entry, EntryKind, Error, Monitor, Remedy, Result, Tree, Visit, Walk,
};
use zerocopy::FromZeros;

use super::VolumeBuilder;

const ROOT: usize = 0;
const LONGEST_ATTRIBUTE_NAME: usize = 127;
/// macOS cannot follow a longer one.
const LONGEST_LINK_TARGET: u64 = 1023;

pub(crate) struct Inventory {
    /// The root first. An item's place gives its catalog ID.
    pub(crate) items: Vec<Item>,
    /// Places in `items`, by folder and then in Apple's order of names.
    pub(super) by_name: Vec<usize>,
    first_renamed_in_app: Option<String>,
}

#[derive(Clone)]
pub(crate) struct Item {
    /// As it is stored.
    pub(super) name: Vec<u16>,
    pub(super) parent: usize,
    pub(super) role: Role,
    pub(super) kind: EntryKind,
    pub(super) mode: u16,
    pub(crate) date: u32,
    pub(super) finder_info: FinderInfo,
    pub(super) data: Option<Arc<dyn Disk>>,
    pub(super) resource_fork: Option<Arc<dyn Disk>>,
    /// Sorted by name.
    pub(super) attributes: Vec<(Vec<u16>, Arc<dyn Disk>)>,
}

/// An item's part in the scheme of hard links. Numbers are catalog IDs.
#[derive(Clone, Copy)]
pub(super) enum Role {
    Plain,
    PrivateFolder,
    Content { first_link: u32, link_count: u32 },
    Link { content: u32, previous: u32, next: u32 },
}

pub(crate) fn id_of(index: usize) -> u32 {
    if index == ROOT { ROOT_ID } else { FIRST_USER_ID + index as u32 - 1 }
}

impl Inventory {
    pub(crate) fn take(tree: &dyn Tree, options: &VolumeBuilder) -> Result<Self> {
        let mut root = tree.root()?;
        let walk = Walk::new(tree, "", root.clone(), options.limits);
        root.name.clone_from(&options.name);
        let root = Item::new(tree, &root, ROOT, options).at(|| "the volume's name")?;
        let mut inventory =
            Self { items: vec![root], by_name: Vec::new(), first_renamed_in_app: None };
        let mut typed_names = vec![String::new()];
        let mut shared = HashMap::<u64, Vec<usize>>::new();
        let mut folders = vec![ROOT];
        let mut is_signed = false;
        for visit in walk {
            options.monitor.check_cancelled()?;
            let Visit { path, depth, entry, .. } = visit?;
            folders.truncate(depth + 1);
            let item = Item::new(tree, &entry, folders[depth], options).at(|| &path)?;
            let index = inventory.items.len();
            match entry.kind {
                _ if depth == 0
                    && [FILE_LINKS_FOLDER, FOLDER_LINKS_FOLDER].contains(&entry.name.as_str()) =>
                {
                    return Err(Error::invalid_input("HFS+ keeps this name for itself").at(path));
                }
                EntryKind::Folder => folders.push(index),
                EntryKind::File if entry.link_count > 1 => {
                    shared.entry(entry.id).or_default().push(index)
                }
                _ => {}
            }
            is_signed |= entry.name == "_CodeSignature";
            if !entry.name.is_ascii()
                && path.contains(".app/")
                && names::decode(&item.name) != entry.name
            {
                inventory.first_renamed_in_app.get_or_insert(path);
            }
            inventory.items.push(item);
            typed_names.push(entry.name);
        }
        inventory.first_renamed_in_app.take_if(|_| !is_signed);
        let mut groups: Vec<Vec<usize>> =
            shared.into_values().filter(|names| names.len() > 1).collect();
        groups.sort();
        inventory.link(&groups);
        inventory.sort(&typed_names, options.is_case_sensitive())?;
        Ok(inventory)
    }

    /// The place of the item at `path`, in which names are as the tree spells them.
    #[cfg(feature = "layout")]
    pub(crate) fn find(&self, path: &str) -> Option<usize> {
        path.split('/').try_fold(ROOT, |folder, name| {
            let name = names::encode(name);
            (1..self.items.len())
                .find(|&index| self.items[index].parent == folder && self.items[index].name == name)
        })
    }

    pub(super) fn warn_of_renamed_signed_files(&self, monitor: &Monitor) {
        if let Some(path) = &self.first_renamed_in_app {
            monitor.warn(format!(
                "{path}: HFS+ stores this name decomposed; if the app was signed with the composed \
                 name, check its signature on a Mac"
            ));
        }
    }

    /// Moves each group's content to the private folder, and leaves a chain of links.
    fn link(&mut self, groups: &[Vec<usize>]) {
        const OFF_SCREEN: u16 = 0x4000;
        if groups.is_empty() {
            return;
        }
        let (folder, date) = (self.items.len(), self.items[ROOT].date);
        let mut private =
            Item::blank(names::encode(FILE_LINKS_FOLDER), ROOT, EntryKind::Folder, 0, date);
        private.role = Role::PrivateFolder;
        private.finder_info.flags.set(finder_info::INVISIBLE | finder_info::NAME_LOCKED);
        private.finder_info.location = [OFF_SCREEN.into(); 2];
        self.items.push(private);
        for group in groups {
            let content = id_of(self.items.len());
            self.items.push(Item {
                name: names::encode(&format!("iNode{content}")),
                parent: folder,
                role: Role::Content { first_link: id_of(group[0]), link_count: group.len() as u32 },
                ..self.items[group[0]].clone()
            });
            for (place, &index) in group.iter().enumerate() {
                let neighbour = |place: Option<usize>| {
                    place.and_then(|at| group.get(at)).map_or(0, |&at| id_of(at))
                };
                let old = &mut self.items[index];
                // macOS takes a record for a link only if it has the private folder's date.
                *old = Item::blank(
                    std::mem::take(&mut old.name),
                    old.parent,
                    EntryKind::File,
                    0o444,
                    date,
                );
                old.role = Role::Link {
                    content,
                    previous: neighbour(place.checked_sub(1)),
                    next: neighbour(Some(place + 1)),
                };
                old.finder_info.type_and_creator = FILE_LINK;
                old.finder_info.flags.set(finder_info::INITIALISED);
            }
        }
    }

    fn sort(&mut self, typed_names: &[String], is_case_sensitive: bool) -> Result<()> {
        let key = |index: usize| {
            (
                self.items[index].parent,
                names::sort_key(&self.items[index].name, is_case_sensitive),
                index,
            )
        };
        let mut keys: Vec<_> = (1..self.items.len()).map(key).collect();
        keys.sort_unstable();
        if let Some([(.., first), (.., second)]) =
            keys.array_windows().find(|[a, b]| (a.0, &a.1) == (b.0, &b.1))
        {
            let path = |index: usize| {
                let trail = std::iter::successors(Some(index), |&at| {
                    Some(self.items[at].parent).filter(|&up| up != ROOT)
                });
                let mut names: Vec<&str> = trail
                    .map(|at| typed_names.get(at).map_or(FILE_LINKS_FOLDER, String::as_str))
                    .collect();
                names.reverse();
                names.join("/")
            };
            let differ_in_case = self.items[*first].name != self.items[*second].name;
            let how = if differ_in_case { "case" } else { "Unicode form" };
            let cause = format!(
                "{} and {} differ only in {how}, so HFS+ would merge them",
                path(*first),
                path(*second)
            );
            let error = Error::invalid_input(cause).with_hint("rename one of them");
            return Err(if differ_in_case {
                error.with_remedy(Remedy::CaseSensitive)
            } else {
                error
            });
        }
        self.by_name = keys.into_iter().map(|(.., index)| index).collect();
        Ok(())
    }
}

impl Item {
    fn blank(name: Vec<u16>, parent: usize, kind: EntryKind, mode: u16, date: u32) -> Self {
        let finder_info = FinderInfo::new_zeroed();
        Self {
            name,
            parent,
            role: Role::Plain,
            kind,
            mode,
            date,
            finder_info,
            data: None,
            resource_fork: None,
            attributes: Vec::new(),
        }
    }

    fn new(tree: &dyn Tree, entry: &Entry, parent: usize, options: &VolumeBuilder) -> Result<Self> {
        let name = names::encode(&entry.name);
        if name.len() > names::LONGEST_NAME {
            let cause = format!(
                "the name is too long: {} UTF-16 units as HFS+ stores it, of at most 255",
                name.len()
            );
            return Err(Error::invalid_input(cause)
                .with_hint("shorten it; an accented letter counts as two"));
        }
        if names::sort_key(&name, options.is_case_sensitive()).is_empty() {
            return Err(Error::invalid_input(
                "the name is empty, or has only characters that HFS+ ignores",
            ));
        }
        let date = hfs::to_date(
            options.latest_date.map_or(entry.modified, |latest| latest.min(entry.modified)),
        );
        let mut item = Self::blank(name, parent, entry.kind, entry.mode, date);
        tree.attributes(entry)?
            .into_iter()
            .try_for_each(|attribute| item.add_attribute(attribute))?;
        item.attributes.sort_by(|a, b| a.0.cmp(&b.0));
        match entry.kind {
            EntryKind::Folder => return Ok(item),
            EntryKind::File if item.finder_info.type_and_creator == FILE_LINK => {
                return Err(Error::invalid_input(
                    "its Finder info would make it pass for a hard link",
                ));
            }
            EntryKind::File => {}
            EntryKind::Link if (1..=LONGEST_LINK_TARGET).contains(&entry.size) => {
                item.finder_info.type_and_creator = SYMBOLIC_LINK;
            }
            EntryKind::Link => {
                return Err(Error::invalid_input(format!(
                    "a link's target has 1 to {LONGEST_LINK_TARGET} bytes on macOS"
                )));
            }
            _ => {
                return Err(Error::unsupported("a socket, device or pipe cannot go into an image"));
            }
        }
        item.data = Some(tree.open(entry)?);
        Ok(item)
    }

    fn add_attribute(&mut self, Attribute { name, value, .. }: Attribute) -> Result<()> {
        let units: Vec<u16> = name.encode_utf16().collect();
        match name.as_str() {
            Attribute::FINDER_INFO => self.finder_info = read_padded(&value, 0)?,
            Attribute::RESOURCE_FORK if self.kind == EntryKind::Folder => {
                return Err(Error::invalid_input("a folder cannot have a resource fork"));
            }
            Attribute::RESOURCE_FORK => self.resource_fork = Some(value),
            _ if (1..=LONGEST_ATTRIBUTE_NAME).contains(&units.len()) => {
                self.attributes.push((units, value))
            }
            _ => {
                let cause = format!(
                    "an attribute's name has 1 to {LONGEST_ATTRIBUTE_NAME} characters, unlike {name}"
                );
                return Err(Error::invalid_input(cause));
            }
        }
        Ok(())
    }
}
