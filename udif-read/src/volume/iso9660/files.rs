//! One set of a disc's folders, as a tree.

use std::sync::{Arc, OnceLock};

use udif_core::formats::finder_info::INVISIBLE;
use udif_core::formats::hfs::names::units_of;
use udif_core::formats::iso9660::{CONTINUED, FOLDER, HIDDEN};
use udif_core::formats::{mac_roman, posix};
use udif_core::support::{Context, Joined};
use udif_core::{
    Attribute, Disk, Entry, EntryKind, Error, ErrorKind, Monitor, Result, Tree, Warning,
    WarningKind,
};

use super::records::{Item, Record, Records};
use super::system_use::{Extensions, short_time};
use super::twins::{Twins, has_mac_parts};
use crate::OpenOptions;
use crate::volume::blocks::Blocks;
use crate::volume::common::items::{Namer, finder_info, folded, mac_attributes};

/// A folder's ID is its first block. Any other item's is where its record lies, with this bit.
const RECORD_ID_BIT: u64 = 1 << 62;
/// Hard links have records of their own, so their ID is made from their extent, with this bit.
const HARD_LINK_ID_BIT: u64 = 1 << 63;
/// Where tools put the folders that lie deeper than ISO 9660's eight levels.
const MOVED_FOLDERS: [&str; 2] = ["rr_moved", ".rr_moved"];

/// Where the names of items come from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Naming {
    Plain,
    Joliet,
    /// `skip` bytes at the front of each system use area are not Rock Ridge's.
    RockRidge {
        skip: u8,
    },
}

impl Naming {
    /// Only Joliet says how its names are encoded. Others that are not UTF-8 are taken as Mac
    /// Roman, which keeps different names different.
    pub(super) fn decode(self, bytes: &[u8]) -> String {
        if self == Naming::Joliet {
            return String::from_utf16_lossy(&units_of(bytes));
        }
        str::from_utf8(bytes).map_or_else(|_| mac_roman::decode(bytes), String::from)
    }
}

/// The blocks of two root folders, which differ only with Joliet.
#[derive(Clone, Copy)]
pub(super) struct Roots {
    pub(super) shown: u64,
    pub(super) primary: u64,
}

pub(super) struct Iso {
    records: Records,
    naming: Naming,
    roots: Roots,
    namer: Namer,
    monitor: Monitor,
    twins: OnceLock<Twins>,
}

impl Iso {
    pub(super) fn open(
        blocks: Blocks,
        roots: Roots,
        naming: Naming,
        options: &OpenOptions,
    ) -> Result<Self> {
        let namer = Namer::new(&options.monitor);
        let volume = Self {
            records: Records::new(blocks, options.limits),
            naming,
            roots,
            namer,
            monitor: options.monitor.clone(),
            twins: OnceLock::new(),
        };
        volume.root().at(|| "root folder")?;
        Ok(volume)
    }

    fn extensions(&self, record: &Record) -> Result<Extensions> {
        match self.naming {
            Naming::RockRidge { skip } => Extensions::rock_ridge(record, skip, &self.records),
            _ => Ok(Extensions::apple(record)),
        }
    }

    /// The name in the record itself, without the usual version, `;1`.
    fn own_name(&self, record: &Record) -> String {
        let mut name = self.naming.decode(record.identifier());
        if let Some(bare) = name.strip_suffix(";1") {
            // A file with no extension still has the dot.
            let len = bare.strip_suffix('.').filter(|_| bare.matches('.').count() == 1);
            name.truncate(len.unwrap_or(bare).len());
        }
        name
    }

    /// The entry for an item of a folder; nothing for one that is shown elsewhere.
    fn visible_entry(&self, item: &Item) -> Result<Option<Entry>> {
        let own_name = self.own_name(item.main());
        let extensions = self.extensions(item.main()).at(|| &own_name)?;
        if extensions.is_moved {
            return Ok(None);
        }
        let name = extensions.name.as_ref().map_or(own_name, |name| self.naming.decode(name));
        match extensions.moved_to {
            Some(block) => self.folder_at(block.into(), &name).at(|| &name).map(Some),
            None => Ok(Some(self.entry(&name, item, &extensions))),
        }
    }

    /// The entry for the folder at `block`, from its record for itself.
    fn folder_at(&self, block: u64, name: &str) -> Result<Entry> {
        let item = Item::new(self.records.own_record(block)?);
        if !item.main().head.has(FOLDER) || item.main().head.content_block() != block {
            return Err(Error::damaged(format!("no folder starts at block {block}")));
        }
        Ok(self.entry(name, &item, &self.extensions(item.main())?))
    }

    fn entry(&self, name: &str, item: &Item, extensions: &Extensions) -> Entry {
        let Record { head, offset, .. } = item.main();
        let stated_kind = extensions.mode.and_then(posix::kind_of);
        let data_size: u64 = item.data_fork().map(|part| u64::from(part.head.size.get())).sum();
        let (kind, size) = match &extensions.link {
            _ if head.has(FOLDER) => (EntryKind::Folder, 0),
            Some(target) => (EntryKind::Link, target.bytes.len() as u64),
            None if stated_kind == Some(EntryKind::Special) => (EntryKind::Special, 0),
            None => (EntryKind::File, data_size),
        };
        // Empty files have no extent of their own to tell them apart by.
        let is_hard_link = kind == EntryKind::File && size > 0 && extensions.link_count > 1;
        let id = match kind {
            EntryKind::Folder => head.content_block(),
            _ if is_hard_link => HARD_LINK_ID_BIT | head.content_block() << 31 | size & 0x7FFF_FFFF,
            _ => RECORD_ID_BIT | offset,
        };
        let mut entry = self.namer.entry(name, kind, id);
        entry.handle = item.handle();
        entry.size = size;
        entry.position = self.records.blocks.offset_of(head.content_block());
        entry.modified = extensions.modified.unwrap_or_else(|| short_time(head.recorded));
        if let Some(mode) = extensions.mode {
            entry.mode = mode & posix::PERMISSIONS;
        }
        if is_hard_link {
            entry.link_count = extensions.link_count;
        }
        let finder_flags = finder_info(extensions.finder_info.unwrap_or_default(), [0; 16]).flags;
        entry.is_hidden = head.has(HIDDEN) || finder_flags.get() & INVISIBLE != 0;
        entry
    }

    fn items(&self, folder: &Entry) -> Result<Vec<Item>> {
        self.records.items(&self.records.item(folder.handle)?.main().head)
    }

    /// Whether this item of the root exists only to hold moved folders.
    fn holds_only_moved_folders(&self, entry: &Entry) -> bool {
        let is_moved = |item: &Item| self.extensions(item.main()).is_ok_and(|found| found.is_moved);
        entry.kind == EntryKind::Folder
            && MOVED_FOLDERS.contains(&entry.name.to_ascii_lowercase().as_str())
            && self.items(entry).is_ok_and(|items| !items.is_empty() && items.iter().all(is_moved))
    }

    /// The records that hold an item's resource fork and Finder info.
    fn with_mac_parts(&self, item: Item) -> Result<Item> {
        if self.naming != Naming::Joliet || item.main().head.has(FOLDER) || has_mac_parts(&item) {
            return Ok(item);
        }
        match self.twins()?.find(&item) {
            Some(handle) => self.records.item(handle),
            None => Ok(item),
        }
    }

    fn twins(&self) -> Result<&Twins> {
        if let Some(twins) = self.twins.get() {
            return Ok(twins);
        }
        let twins = match Twins::read(&self.records, self.roots.primary) {
            // Joliet's folders still lead to the content of every file.
            Err(error) if error.kind() == ErrorKind::Damaged => {
                let message = format!(
                    "any resource forks are lost, as the disc's primary folders are damaged: {error}"
                );
                self.monitor.report(Warning::new(WarningKind::Dropped, message));
                Twins::default()
            }
            other => other?,
        };
        Ok(self.twins.get_or_init(|| twins))
    }

    /// The content of a fork, from the record of each of its extents.
    fn join<'a>(&self, records: impl Iterator<Item = &'a Record>) -> Result<Arc<dyn Disk>> {
        let blocks = &self.records.blocks;
        let mut content = Joined::default();
        let mut is_complete = true;
        for Record { head, .. } in records {
            if head.interleave_gap != 0 {
                return Err(Error::unsupported("it is interleaved with another file"));
            }
            content.push(blocks.slice(head.content_block(), head.size.get().into())?);
            is_complete = !head.has(CONTINUED);
        }
        if !is_complete {
            return Err(Error::damaged("the record for its last extent is missing"));
        }
        blocks.check_size(content.size())?;
        Ok(Arc::new(content))
    }
}

impl Tree for Iso {
    fn root(&self) -> Result<Entry> {
        let mut root = self.folder_at(self.roots.shown, "/")?;
        root.name.clear();
        Ok(root)
    }

    fn list(&self, folder: &Entry) -> Result<Vec<Entry>> {
        let mut entries = Vec::new();
        for item in self.items(folder)? {
            entries.extend(self.visible_entry(&item)?);
        }
        if folder.id == self.roots.shown {
            entries.retain(|entry| !self.holds_only_moved_folders(entry));
        }
        Ok(entries)
    }

    fn name_key(&self, name: &str) -> String {
        if matches!(self.naming, Naming::RockRidge { .. }) { name.into() } else { folded(name) }
    }

    fn open(&self, entry: &Entry) -> Result<Arc<dyn Disk>> {
        let item = self.records.item(entry.handle)?;
        let extensions = self.extensions(item.main())?;
        match (extensions.link, extensions.refusal) {
            (Some(target), _) => Ok(Arc::new(target.bytes)),
            (None, Some(reason)) => Err(Error::unsupported(reason)),
            (None, None) => self.join(item.data_fork()),
        }
    }

    fn attributes(&self, entry: &Entry) -> Result<Vec<Attribute>> {
        let item = self.with_mac_parts(self.records.item(entry.handle)?)?;
        let stored = self.extensions(item.main())?.finder_info.unwrap_or_default();
        let fork = self.join(item.resource_fork()).at(|| "resource fork")?;
        Ok(mac_attributes(finder_info(stored, [0; 16]), fork))
    }
}
