//! HFS+ and HFSX.

mod attributes;
pub(super) mod btree;
mod catalog;
pub(super) mod forks;

use std::sync::Arc;
use std::time::Duration;

use udif_core::formats::finder_info::{INVISIBLE, SYMBOLIC_LINK};
use udif_core::formats::hfs::btree::COMPARE_BINARY;
use udif_core::formats::hfs::catalog::{
    ATTRIBUTES_FILE_ID, CATALOG_FILE_ID, EXTENTS_FILE_ID, FOLDER, HAS_UNIX_DATES,
};
use udif_core::formats::hfs::volume::{
    DATA_FORK, Fork, HEADER_OFFSET, HFS_PLUS, HFSX, Header, JOURNALED, JournalHeader, JournalInfo,
    RESOURCE_FORK,
};
use udif_core::formats::hfs::{self, names};
use udif_core::formats::{posix, probe};
use udif_core::support::{Context, read_padded, read_struct};
use udif_core::{
    Attribute, Disk, Entry, EntryKind, Error, FileSystem, Limits, Result, Slice, Tree, Warning,
    WarningKind,
};

use self::btree::{BTree, KeyLength};
use self::catalog::{Catalog, Record};
use self::forks::Forks;
use super::blocks::Blocks;
use super::compressed::Compressed;
use super::info::VolumeInfo;
use super::opener::Found;
use super::search::{SYSTEM_ATTRIBUTES, best_match};
use crate::OpenOptions;

struct Hfs {
    forks: Forks,
    catalog: Catalog,
    attributes: Option<BTree>,
    is_case_sensitive: bool,
    limits: Limits,
}

pub(super) fn open(mut disk: Arc<dyn Disk>, options: &OpenOptions) -> Result<Vec<Found>> {
    if let Some(range) = probe::wrapped_volume(&disk)? {
        disk = Arc::new(Slice::new(disk, range));
    }
    let header: Header = read_struct(&disk, HEADER_OFFSET)?;
    let block_size = u64::from(header.block_size.get());
    if ![HFS_PLUS, HFSX].contains(&header.signature)
        || !block_size.is_power_of_two()
        || block_size < 512
    {
        return Err(Error::damaged("its header has a wrong signature or block size"));
    }
    let open_tree = |forks: &Forks, name, fork: &Fork, id| {
        if fork.size == 0 {
            return Ok(None);
        }
        BTree::new(name, forks.open(fork, id, DATA_FORK).at(|| name)?, KeyLength::Word).map(Some)
    };
    let mut forks = Forks { blocks: Blocks::new(disk, block_size), overflow: None };
    forks.overflow = open_tree(&forks, "extents tree", &header.extents_file, EXTENTS_FILE_ID)?;
    let attributes =
        open_tree(&forks, "attributes tree", &header.attributes_file, ATTRIBUTES_FILE_ID)?;
    let catalog = open_tree(&forks, "catalog", &header.catalog_file, CATALOG_FILE_ID)?
        .ok_or_else(|| Error::damaged("it has no catalog"))?;

    let is_case_sensitive =
        header.signature == HFSX && catalog.header.key_comparison == COMPARE_BINARY;
    let is_journaled = header.attributes.get() & JOURNALED != 0;
    let catalog = Catalog::new(catalog, is_journaled);
    let (name, _) = catalog.root()?;
    if is_journaled && has_unreplayed_changes(&forks.blocks, &header)? {
        let message = format!(
            "the journal of volume {name} holds changes that were never replayed; \
             recent files may be missing or wrong"
        );
        options.monitor.report(Warning::new(WarningKind::Irregular, message));
    }
    let file_system = if header.signature == HFSX { FileSystem::Hfsx } else { FileSystem::HfsPlus };
    let info = VolumeInfo {
        is_case_sensitive,
        size: u64::from(header.total_blocks.get()) * block_size,
        free: u64::from(header.free_blocks.get()) * block_size,
        file_count: header.file_count.get().into(),
        folder_count: header.folder_count.get().into(),
        ..VolumeInfo::new(name, file_system)
    };
    let volume = Hfs { forks, catalog, attributes, is_case_sensitive, limits: options.limits };
    Ok(vec![Found::new(info, Arc::new(volume))])
}

fn has_unreplayed_changes(blocks: &Blocks, header: &Header) -> Result<bool> {
    let offset = u64::from(header.journal_info_block.get()) * blocks.block_size;
    match read_padded::<JournalInfo>(&blocks.disk, offset)?.header_offset() {
        Some(offset) => Ok(read_padded::<JournalHeader>(&blocks.disk, offset)?.has_changes()),
        None => Ok(false),
    }
}

fn kind_of(record: &Record) -> EntryKind {
    match posix::kind_of(record.item.mode.get()) {
        _ if record.item.kind == FOLDER => EntryKind::Folder,
        None if record.item.finder_info.type_and_creator == SYMBOLIC_LINK => EntryKind::Link,
        None | Some(EntryKind::Folder) => EntryKind::File,
        Some(kind) => kind,
    }
}

fn is_compressed(record: &Record) -> bool {
    u32::from(record.item.owner_flags) & posix::FLAG_COMPRESSED != 0
        && kind_of(record) == EntryKind::File
        && record.forks.data.size == 0
}

impl Hfs {
    fn entry(&self, (name, record): (String, Record)) -> Result<Entry> {
        let record = self.catalog.resolve(record).at(|| &name)?;
        let (item, mut fork) = (&record.item, &record.forks.data);
        let mut entry = Entry::new(name, kind_of(&record), item.id.get().into());
        entry.handle = record.handle;
        entry.size = fork.size.get();
        if is_compressed(&record) {
            // A fault here must not hide the rest of the folder; opening the file reports it.
            entry.size = self
                .stored_attributes(&record)
                .and_then(|all| Ok(Compressed::new(&all)?.size()))
                .unwrap_or(0);
            fork = &record.forks.resource;
        }
        entry.position = u64::from(fork.extents[0].start.get()) * self.forks.blocks.block_size;
        if posix::kind_of(item.mode.get()).is_some() {
            entry.mode = item.mode.get() & posix::PERMISSIONS;
        } else {
            // Never set, as on volumes from classic Mac OS. macOS shows such files as executable.
            entry.mode = 0o755;
        }
        entry.modified = match item.flags.get() & HAS_UNIX_DATES {
            0 => hfs::from_date(item.modified.get()),
            _ => posix::unix_time(Duration::from_secs(item.modified.get().into())),
        };
        // The record has no room for UF_HIDDEN: macOS keeps it as Finder's invisible flag.
        entry.is_hidden = item.finder_info.flags.get() & INVISIBLE != 0;
        entry.link_count = if record.is_linked { item.special.get().max(1) } else { 1 };
        Ok(entry)
    }

    /// All attributes, those that hold compressed content included.
    fn stored_attributes(&self, record: &Record) -> Result<Vec<Attribute>> {
        let id = record.item.id.get();
        let mut all = match &self.attributes {
            Some(tree) => attributes::read(tree, &self.forks.blocks, id)?,
            None => Vec::new(),
        };
        all.extend(
            record
                .item
                .finder_info
                .shown()
                .map(|info| Attribute::new(Attribute::FINDER_INFO, info)),
        );
        if record.forks.resource.size != 0 {
            let fork = self
                .forks
                .open(&record.forks.resource, id, RESOURCE_FORK)
                .at(|| "resource fork")?;
            all.push(Attribute::new(Attribute::RESOURCE_FORK, fork));
        }
        Ok(all)
    }
}

impl Tree for Hfs {
    fn root(&self) -> Result<Entry> {
        self.entry((String::new(), self.catalog.root()?.1))
    }

    fn list(&self, folder: &Entry) -> Result<Vec<Entry>> {
        self.catalog.items(folder.id as u32)?.into_iter().map(|item| self.entry(item)).collect()
    }

    fn find(&self, folder: &Entry, name: &str) -> Result<Option<Entry>> {
        best_match(self, self.catalog.items(folder.id as u32)?, name)
            .map(|item| self.entry(item))
            .transpose()
    }

    fn name_key(&self, name: &str) -> String {
        names::lookup_key(name, self.is_case_sensitive)
    }

    fn open(&self, entry: &Entry) -> Result<Arc<dyn Disk>> {
        let record = self.catalog.fetch(entry.handle)?;
        if is_compressed(&record) {
            return Compressed::new(&self.stored_attributes(&record)?)?.open(&self.limits);
        }
        self.forks.open(&record.forks.data, record.item.id.get(), DATA_FORK)
    }

    fn attributes(&self, entry: &Entry) -> Result<Vec<Attribute>> {
        let record = self.catalog.fetch(entry.handle)?;
        let mut all = self.stored_attributes(&record)?;
        if is_compressed(&record) {
            all = Compressed::new(&all)?.other_attributes();
        }
        all.retain(|attribute| !attribute.name.starts_with(SYSTEM_ATTRIBUTES));
        Ok(all)
    }
}
