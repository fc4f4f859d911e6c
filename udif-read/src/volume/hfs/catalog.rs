//! The catalog, with hard links resolved and the journal and private folders hidden.

use std::collections::HashMap;
use std::sync::OnceLock;

use udif_core::formats::finder_info::{FILE_LINK, FOLDER_LINK};
use udif_core::formats::hfs::catalog::{
    FILE, FILE_LINKS_FOLDER, FOLDER, FOLDER_LINKS_FOLDER, Forks, HAS_LINK_CHAIN, Item,
    JOURNAL_FILES, Key, ROOT_ID, ROOT_PARENT_ID,
};
use udif_core::formats::hfs::names;
use udif_core::support::{Fields, parse_at};
use udif_core::{Error, Result};
use zerocopy::FromZeros;

use super::btree::BTree;

pub(super) struct Catalog {
    pub(super) tree: BTree,
    is_journaled: bool,
    link_targets: OnceLock<LinkTargets>,
}

/// The items that hard links lead to, which HFS+ keeps in two private folders of the root.
#[derive(Default)]
struct LinkTargets {
    /// The handle of each, by its name there.
    handles: HashMap<String, u64>,
    /// When the root and the private folders were made. A true hard link has one of these as its
    /// own creation date.
    dates: Vec<u32>,
}

/// A file's or folder's record.
#[derive(Clone, Copy)]
pub(super) struct Record {
    pub(super) item: Item,
    pub(super) forks: Forks,
    pub(super) handle: u64,
    /// Whether it was reached through a hard link.
    pub(super) is_linked: bool,
}

impl Record {
    fn parse(value: &[u8], handle: u64) -> Result<Self> {
        let mut fields = Fields::new(value, "a record");
        let item: Item = fields.take()?;
        let forks = if item.kind == FILE { fields.take()? } else { Forks::new_zeroed() };
        Ok(Self { item, forks, handle, is_linked: false })
    }
}

impl Catalog {
    pub(super) fn new(tree: BTree, is_journaled: bool) -> Self {
        Self { tree, is_journaled, link_targets: OnceLock::new() }
    }

    /// The volume's name, and the root folder.
    pub(super) fn root(&self) -> Result<(String, Record)> {
        let found = self
            .stored_items(ROOT_PARENT_ID)?
            .into_iter()
            .find(|(_, record)| record.item.kind == FOLDER);
        found.ok_or_else(|| Error::damaged("the catalog has no root folder"))
    }

    pub(super) fn fetch(&self, handle: u64) -> Result<Record> {
        self.tree.fetch(handle, |value| Record::parse(value, handle))
    }

    /// What a user sees in a folder. Hard links are not resolved yet.
    pub(super) fn items(&self, folder_id: u32) -> Result<Vec<(String, Record)>> {
        let mut items = self.stored_items(folder_id)?;
        if folder_id == ROOT_ID {
            items.retain(|(name, record)| {
                !(is_private_folder(name, record)
                    || (self.is_journaled && JOURNAL_FILES.contains(&name.as_str())))
            });
        }
        Ok(items)
    }

    fn stored_items(&self, folder_id: u32) -> Result<Vec<(String, Record)>> {
        let mut items = Vec::new();
        let group_of = |key: &[u8]| parse_at::<Key>(key, 0, "a key").map(|key| key.parent_id.get());
        self.tree.scan(&folder_id, group_of, |record| {
            if [FILE, FOLDER].contains(&Fields::new(record.value, "a record").u16()?) {
                let mut key = Fields::new(record.key, "a key");
                let name_len = usize::from(key.take::<Key>()?.name_len.get());
                let name = names::decode(&names::units_of(key.bytes(2 * name_len)?));
                items.push((name, Record::parse(record.value, record.handle)?));
            }
            Ok(())
        })?;
        Ok(items)
    }

    /// The record that a hard link leads to. Any other record is returned unchanged.
    pub(super) fn resolve(&self, record: Record) -> Result<Record> {
        let item = &record.item;
        let name = match item.finder_info.type_and_creator {
            _ if item.kind != FILE => return Ok(record),
            FILE_LINK => format!("iNode{}", item.special),
            // Without the flag, this is a Finder alias to a folder.
            FOLDER_LINK if item.flags.get() & HAS_LINK_CHAIN != 0 => {
                format!("dir_{}", item.special)
            }
            _ => return Ok(record),
        };
        let targets = self.link_targets()?;
        match targets.handles.get(&name) {
            Some(&handle) => Ok(Record { is_linked: true, ..self.fetch(handle)? }),
            None if record.forks.data.size == 0 && targets.dates.contains(&item.created.get()) => {
                Err(Error::damaged(format!("it is a hard link to {name}, which is missing")))
            }
            None => Ok(record),
        }
    }

    fn link_targets(&self) -> Result<&LinkTargets> {
        if let Some(targets) = self.link_targets.get() {
            return Ok(targets);
        }
        let mut targets = LinkTargets::default();
        targets.dates.push(self.root()?.1.item.created.get());
        let root_items = self.stored_items(ROOT_ID)?;
        for (_, folder) in root_items.iter().filter(|(name, r)| is_private_folder(name, r)).take(2)
        {
            targets.dates.push(folder.item.created.get());
            let items = self.stored_items(folder.item.id.get())?;
            targets.handles.extend(items.into_iter().map(|(name, record)| (name, record.handle)));
        }
        Ok(self.link_targets.get_or_init(|| targets))
    }
}

fn is_private_folder(name: &str, record: &Record) -> bool {
    record.item.kind == FOLDER && [FILE_LINKS_FOLDER, FOLDER_LINKS_FOLDER].contains(&name)
}
