//! The inventory as APFS numbers and orders it.
//!
//! Inodes, siblings and attribute streams share one counter. The items come first, in the
//! inventory's order, then one sibling for each name of a hard-linked file, and then the streams.

use std::collections::HashMap;
use std::time::{SystemTime, UNIX_EPOCH};

use udif_core::formats::apfs::{FIRST_USER_INODE, LINK_ATTRIBUTE, ROOT_INODE, names};
use udif_core::formats::decmpfs;
use udif_core::support::{Context, read_vec};
use udif_core::{EntryKind, Error, Result};

use crate::volume::inventory::{Inventory, Item, ROOT};

/// The most bytes of UTF-8 in an attribute's name.
const LONGEST_ATTRIBUTE_NAME: usize = 127;

pub(super) struct Items {
    pub(super) inventory: Inventory,
    /// Every item but the root, in the order of their folders' records.
    listings: Vec<Listing>,
    /// The names of hard-linked files, by their indexes.
    siblings: HashMap<usize, Sibling>,
}

/// An item's entry in its folder.
pub(super) struct Listing {
    folder: usize,
    pub(super) index: usize,
    pub(super) name_hash: u32,
}

/// One name of a file that has several.
#[derive(Clone, Copy)]
struct Sibling {
    id: u64,
    /// Which of the inventory's hard-linked files it names.
    file: usize,
}

impl Items {
    pub(super) fn new(inventory: Inventory, is_case_sensitive: bool) -> Result<Self> {
        let items = &inventory.items;
        for (index, item) in items.iter().enumerate() {
            check(item).at(|| inventory.path_of(index))?;
        }

        let listing = |index: usize| Listing {
            folder: items[index].parent,
            index,
            name_hash: names::hash(&items[index].name, is_case_sensitive),
        };
        let mut listings: Vec<_> = (1..items.len()).map(listing).collect();
        // Names with one hash sort by their bytes, not by their length.
        listings.sort_unstable_by_key(|at| (at.folder, at.name_hash, &items[at.index].name));

        let mut siblings = HashMap::new();
        for (file, indexes) in inventory.hard_links.iter().enumerate() {
            for &index in indexes {
                let id = id_of(items.len()) + siblings.len() as u64;
                siblings.insert(index, Sibling { id, file });
            }
        }
        Ok(Self { inventory, listings, siblings })
    }

    /// The entries of the folder with this index, in the order of their records.
    pub(super) fn listings_of(&self, folder: usize) -> &[Listing] {
        let start = self.listings.partition_point(|listing| listing.folder < folder);
        let end = self.listings.partition_point(|listing| listing.folder <= folder);
        &self.listings[start..end]
    }

    /// The indexes of all names of the item with this index, or none if it has just the one.
    pub(super) fn hard_links_of(&self, index: usize) -> &[usize] {
        self.siblings.get(&index).map_or(&[], |sibling| &self.inventory.hard_links[sibling.file])
    }

    /// The sibling ID of the name with this index, if its file has several.
    pub(super) fn sibling_id(&self, index: usize) -> Option<u64> {
        self.siblings.get(&index).map(|sibling| sibling.id)
    }

    /// The inode that the name with this index leads to. A hard-linked file has its first name's.
    pub(super) fn inode_of(&self, index: usize) -> u64 {
        id_of(self.hard_links_of(index).first().copied().unwrap_or(index))
    }

    /// The index and item of each inode in rising order, from the root's.
    pub(super) fn inodes(&self) -> impl Iterator<Item = (usize, &Item)> {
        let all = self.inventory.items.iter().enumerate();
        all.filter(|&(index, _)| self.inode_of(index) == id_of(index))
    }

    /// The ID of the first attribute that is stored as a stream.
    pub(super) fn first_stream_id(&self) -> u64 {
        id_of(self.inventory.items.len()) + self.siblings.len() as u64
    }
}

fn id_of(index: usize) -> u64 {
    if index == ROOT { ROOT_INODE } else { FIRST_USER_INODE + index as u64 - 1 }
}

/// A time as APFS stores it: nanoseconds from 1970. `stat` fails on macOS for an earlier one.
pub(super) fn timestamp(time: SystemTime) -> u64 {
    let since = time.duration_since(UNIX_EPOCH).unwrap_or_default();
    since.as_nanos().min(i64::MAX as u128) as u64
}

/// Refuses an item that APFS cannot hold, or that macOS would take for something else.
fn check(item: &Item) -> Result<()> {
    for name in item.attributes.iter().map(|attribute| attribute.name.as_str()) {
        if !(1..=LONGEST_ATTRIBUTE_NAME).contains(&name.len()) || name.contains('\0') {
            return Err(Error::invalid_input(format!(
                "an attribute's name on APFS has 1 to {LONGEST_ATTRIBUTE_NAME} bytes of UTF-8 and \
                 no NUL, unlike {name}"
            )));
        }
        if [LINK_ATTRIBUTE, decmpfs::ATTRIBUTE].contains(&name) {
            return Err(Error::invalid_input(format!(
                "APFS keeps the attribute {name} for itself"
            ))
            .with_hint("remove the attribute"));
        }
    }
    if let (EntryKind::Link, Some(target)) = (item.kind, &item.data)
        && read_vec(target, 0, target.size())?.contains(&0)
    {
        return Err(Error::invalid_input("the link's target holds a NUL"));
    }
    Ok(())
}
