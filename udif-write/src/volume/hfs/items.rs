//! The inventory as HFS+ stores it: UTF-16 names, and hard links through a private folder.

use std::sync::Arc;

use udif_core::formats::finder_info::{self, FILE_LINK, FinderInfo, SYMBOLIC_LINK};
use udif_core::formats::hfs::catalog::{
    FILE_LINKS_FOLDER, FIRST_USER_ID, FOLDER_LINKS_FOLDER, ROOT_ID,
};
use udif_core::formats::hfs::{self, names};
use udif_core::support::Context;
use udif_core::{Disk, EntryKind, Error, Result};
use zerocopy::FromZeros;

use crate::volume::inventory::{self, Inventory, ROOT};

/// The most UTF-16 units in an attribute's name.
const LONGEST_ATTRIBUTE_NAME: usize = 127;

/// Everything that gets a catalog record.
pub(super) struct Items {
    /// The inventory's items at their indexes, then those that hard links need.
    pub(super) all: Vec<Item>,
    /// The indexes of all but the root, by folder and then in Apple's order of names.
    pub(super) by_name: Vec<usize>,
}

#[derive(Clone)]
pub(super) struct Item {
    /// The name as it is stored.
    pub(super) name: Vec<u16>,
    /// The index of its folder.
    pub(super) parent: usize,
    pub(super) role: Role,
    pub(super) kind: EntryKind,
    pub(super) mode: u16,
    /// Seconds from 1904.
    pub(super) date: u32,
    pub(super) finder_info: FinderInfo,
    pub(super) data: Option<Arc<dyn Disk>>,
    pub(super) resource_fork: Option<Arc<dyn Disk>>,
    /// Names and values, sorted by the names' UTF-16 units.
    pub(super) attributes: Vec<(Vec<u16>, Arc<dyn Disk>)>,
}

/// What an item has to do with hard links. Items are named by their catalog IDs.
#[derive(Clone, Copy)]
pub(super) enum Role {
    /// Nothing.
    Plain,
    /// It is the hidden folder that holds the content of all hard-linked files.
    PrivateFolder,
    /// It is such content: an "indirect node file" in Apple's words.
    Content { first_link: u32, link_count: u32 },
    /// It is one name of such content, in a chain with the others.
    Link { content: u32, previous: u32, next: u32 },
}

/// The catalog ID of the item with this index.
pub(super) fn id_of(index: usize) -> u32 {
    if index == ROOT { ROOT_ID } else { FIRST_USER_ID + index as u32 - 1 }
}

impl Items {
    pub(super) fn new(inventory: Inventory, is_case_sensitive: bool) -> Result<Self> {
        for (index, item) in inventory.items.iter().enumerate() {
            let place = || match index {
                ROOT => "the volume".into(),
                _ => inventory.path_of(index),
            };
            check(item, index, is_case_sensitive).at(place)?;
        }
        let mut all: Vec<Item> = inventory.items.into_iter().map(Item::from).collect();
        add_hard_links(&mut all, &inventory.hard_links);
        let mut by_name: Vec<usize> = (1..all.len()).collect();
        by_name.sort_by_cached_key(|&index| {
            (all[index].parent, names::sort_key(&all[index].name, is_case_sensitive))
        });
        Ok(Self { all, by_name })
    }
}

/// Refuses an item that HFS+ cannot hold, or that macOS would take for something else.
fn check(item: &inventory::Item, index: usize, is_case_sensitive: bool) -> Result<()> {
    let is_in_root = index != ROOT && item.parent == ROOT;
    if is_in_root {
        let key = names::lookup_key(&item.name, is_case_sensitive);
        let reserved = [FILE_LINKS_FOLDER, FOLDER_LINKS_FOLDER];
        if reserved.iter().any(|name| names::lookup_key(name, is_case_sensitive) == key) {
            return Err(Error::invalid_input("HFS+ keeps this name for itself"));
        }
    }
    let may_be_ignored = item.name.is_empty() || !item.name.is_ascii();
    if may_be_ignored && names::lookup_key(&item.name, is_case_sensitive).is_empty() {
        return Err(Error::invalid_input(
            "the name is empty, or has only characters that HFS+ ignores",
        ));
    }
    if item.kind == EntryKind::File && item.finder_info.type_and_creator == FILE_LINK {
        return Err(Error::invalid_input("its Finder info would make it pass for a hard link"));
    }
    for name in item.attributes.iter().map(|attribute| &attribute.name) {
        if !(1..=LONGEST_ATTRIBUTE_NAME).contains(&name.encode_utf16().count()) {
            return Err(Error::invalid_input(format!(
                "an attribute's name has 1 to {LONGEST_ATTRIBUTE_NAME} characters, unlike {name}"
            )));
        }
    }
    Ok(())
}

impl From<inventory::Item> for Item {
    fn from(item: inventory::Item) -> Self {
        let mut finder_info = item.finder_info;
        if item.kind == EntryKind::Link {
            finder_info.type_and_creator = SYMBOLIC_LINK;
        }
        // A record has no room for the BSD flag, so macOS keeps it as Finder's own.
        if item.is_hidden {
            finder_info.flags |= finder_info::INVISIBLE;
        }
        let mut attributes: Vec<(Vec<u16>, _)> = (item.attributes.into_iter())
            .map(|attribute| (attribute.name.encode_utf16().collect(), attribute.value))
            .collect();
        attributes.sort_by(|a, b| a.0.cmp(&b.0));
        Self {
            name: names::encode(&item.name),
            parent: item.parent,
            role: Role::Plain,
            kind: item.kind,
            mode: item.mode,
            date: hfs::to_date(item.modified),
            finder_info,
            data: item.data,
            resource_fork: item.resource_fork,
            attributes,
        }
    }
}

impl Item {
    /// An item with no content, attributes or Finder info.
    fn blank(name: Vec<u16>, parent: usize, kind: EntryKind, mode: u16, date: u32) -> Self {
        Self {
            name,
            parent,
            role: Role::Plain,
            kind,
            mode,
            date,
            finder_info: FinderInfo::new_zeroed(),
            data: None,
            resource_fork: None,
            attributes: Vec::new(),
        }
    }
}

/// Moves each hard-linked file to the private folder, and turns its names into a chain of links.
fn add_hard_links(items: &mut Vec<Item>, hard_links: &[Vec<usize>]) {
    const OFF_SCREEN: u16 = 0x4000;
    if hard_links.is_empty() {
        return;
    }
    let (folder, date) = (items.len(), items[ROOT].date);
    let mut private =
        Item::blank(names::encode(FILE_LINKS_FOLDER), ROOT, EntryKind::Folder, 0, date);
    private.role = Role::PrivateFolder;
    private.finder_info.flags.set(finder_info::INVISIBLE | finder_info::NAME_LOCKED);
    private.finder_info.location = [OFF_SCREEN.into(); 2];
    items.push(private);

    for links in hard_links {
        let content = id_of(items.len());
        items.push(Item {
            name: names::encode(&format!("iNode{content}")),
            parent: folder,
            role: Role::Content { first_link: id_of(links[0]), link_count: links.len() as u32 },
            ..items[links[0]].clone()
        });
        let mut previous = 0;
        for (position, &index) in links.iter().enumerate() {
            let next = links.get(position + 1).map_or(0, |&next| id_of(next));
            let name = std::mem::take(&mut items[index].name);
            // macOS takes a record for a link only if it has the private folder's date.
            let mut link = Item::blank(name, items[index].parent, EntryKind::File, 0o444, date);
            link.role = Role::Link { content, previous, next };
            link.finder_info.type_and_creator = FILE_LINK;
            link.finder_info.flags.set(finder_info::INITIALISED);
            items[index] = link;
            previous = id_of(index);
        }
    }
}
