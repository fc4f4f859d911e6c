//! Classic HFS.

use std::sync::Arc;

use udif_core::formats::classic::{
    CatalogKey, ExtentKey, Extents, FILE, FOLDER, FileRecord, FolderRecord, HEADER_OFFSET,
    MasterDirectoryBlock,
};
use udif_core::formats::finder_info::{FinderInfo, INVISIBLE, SYMBOLIC_LINK};
use udif_core::formats::hfs::catalog::{CATALOG_FILE_ID, ROOT_PARENT_ID};
use udif_core::formats::hfs::volume::{DATA_FORK, RESOURCE_FORK};
use udif_core::formats::hfs::{from_date, names};
use udif_core::formats::mac_roman;
use udif_core::support::{Context, Fields, parse_at, read_struct};
use udif_core::{Attribute, Disk, Entry, EntryKind, Error, FileSystem, Result, SECTOR_SIZE, Tree};
use zerocopy::FromZeros;

use crate::OpenOptions;
use crate::volume::blocks::{Blocks, Extent};
use crate::volume::common::items::{Namer, finder_info, mac_attributes};
use crate::volume::hfs::btree::{BTree, KeyLength};
use crate::volume::hfs::forks::ExtentList;
use crate::volume::info::VolumeInfo;
use crate::volume::opener::Found;

pub(in crate::volume) fn open(disk: Arc<dyn Disk>, _: &OpenOptions) -> Result<Vec<Found>> {
    let header: MasterDirectoryBlock = read_struct(&disk, HEADER_OFFSET)?;
    let block_size = u64::from(header.block_size.get());
    let first_offset = u64::from(header.first_block_sector.get()) * SECTOR_SIZE;
    let blocks = Blocks { first_offset, ..Blocks::new(disk, block_size) };
    let name = mac_roman::decode_counted(&header.name).unwrap_or_default();
    let info = VolumeInfo {
        size: u64::from(header.block_count.get()) * block_size,
        free: u64::from(header.free_blocks.get()) * block_size,
        file_count: header.file_count.get().into(),
        folder_count: header.folder_count.get().into(),
        ..VolumeInfo::new(name.replace('/', ":"), FileSystem::Hfs)
    };
    Ok(vec![Found::lazy(info, move |options| ClassicHfs::open(blocks.clone(), &header, options))])
}

struct ClassicHfs {
    forks: Forks,
    catalog: BTree,
    namer: Namer,
}

/// What is needed to open any fork.
struct Forks {
    blocks: Blocks,
    /// The extents that do not fit in a fork's own record.
    overflow: BTree,
}

/// A file's or folder's record. A folder's forks are empty.
struct Item {
    kind: EntryKind,
    id: u32,
    modified: u32,
    finder_info: FinderInfo,
    data: Fork,
    resource: Fork,
}

#[derive(Clone, Copy)]
struct Fork {
    size: u32,
    first_extents: Extents,
}

fn widen(extents: Extents) -> [Extent; 3] {
    extents
        .map(|extent| Extent { start: extent.start.get().into(), count: extent.count.get().into() })
}

impl Forks {
    fn open(&self, fork: Fork, file_id: u32, fork_type: u8) -> Result<Arc<dyn Disk>> {
        let group_of = |key: &[u8]| {
            parse_at::<ExtentKey>(key, 0, "a key").map(|key| (key.file_id.get(), key.fork))
        };
        let mut extents = ExtentList::new(widen(fork.first_extents));
        if extents.block_count() * self.blocks.block_size < fork.size.into() {
            self.overflow.scan(&(file_id, fork_type), group_of, |record| {
                let key: ExtentKey = parse_at(record.key, 0, "a key")?;
                let more = widen(parse_at(record.value, 0, "a record")?);
                extents.continue_at(key.first_block.get().into(), more)
            })?;
        }
        self.blocks.join(extents, fork.size.into())
    }
}

impl Item {
    /// Nothing for a thread record, which only leads from an ID to a name.
    fn parse(value: &[u8]) -> Result<Option<Self>> {
        Ok(match Fields::new(value, "a record").take::<u8>()? {
            FOLDER => Some(Self::folder(parse_at(value, 0, "a folder's record")?)),
            FILE => Some(Self::file(parse_at(value, 0, "a file's record")?)),
            _ => None,
        })
    }

    fn folder(record: FolderRecord) -> Self {
        let empty = Fork { size: 0, first_extents: Extents::new_zeroed() };
        Self {
            kind: EntryKind::Folder,
            id: record.id.get(),
            modified: record.modified.get(),
            finder_info: zerocopy::transmute!(record.finder_info),
            data: empty,
            resource: empty,
        }
    }

    fn file(record: FileRecord) -> Self {
        let finder_info = finder_info(record.finder_info, record.extended_finder_info);
        let is_link = finder_info.type_and_creator == SYMBOLIC_LINK;
        Self {
            kind: if is_link { EntryKind::Link } else { EntryKind::File },
            id: record.id.get(),
            modified: record.modified.get(),
            finder_info,
            data: Fork { size: record.data.size.get(), first_extents: record.data_extents },
            resource: Fork {
                size: record.resource.size.get(),
                first_extents: record.resource_extents,
            },
        }
    }
}

impl ClassicHfs {
    fn open(blocks: Blocks, header: &MasterDirectoryBlock, options: &OpenOptions) -> Result<Self> {
        let overflow =
            blocks.join(widen(header.extents_file), header.extents_file_size.get().into());
        let overflow =
            BTree::new("extents tree", overflow.at(|| "extents tree")?, KeyLength::Byte)?;
        let forks = Forks { blocks, overflow };
        let fork =
            Fork { size: header.catalog_file_size.get(), first_extents: header.catalog_file };
        let catalog = forks.open(fork, CATALOG_FILE_ID, DATA_FORK).at(|| "catalog")?;
        let catalog = BTree::new("catalog", catalog, KeyLength::Byte)?;
        let volume = Self { forks, catalog, namer: Namer::new(&options.monitor) };
        volume.root()?;
        Ok(volume)
    }

    fn children(&self, folder_id: u32) -> Result<Vec<Entry>> {
        let group_of =
            |key: &[u8]| parse_at::<CatalogKey>(key, 0, "a key").map(|key| key.parent_id.get());
        let mut entries = Vec::new();
        self.catalog.scan(&folder_id, group_of, |record| {
            let Some(item) = Item::parse(record.value)? else { return Ok(()) };
            let name = mac_roman::decode_counted(&record.key[size_of::<CatalogKey>()..])
                .ok_or_else(|| Error::damaged("a name is longer than its key"))?;
            let mut entry = self.namer.entry(&name, item.kind, item.id.into());
            entry.handle = record.handle;
            entry.size = item.data.size.into();
            entry.modified = from_date(item.modified);
            entry.is_hidden = item.finder_info.flags.get() & INVISIBLE != 0;
            let fork = if entry.size > 0 { item.data } else { item.resource };
            entry.position = self.forks.blocks.offset_of(fork.first_extents[0].start.get().into());
            entries.push(entry);
            Ok(())
        })?;
        Ok(entries)
    }

    fn item(&self, entry: &Entry) -> Result<Item> {
        let item = self.catalog.fetch(entry.handle, Item::parse)?;
        item.ok_or_else(|| Error::invalid_input("the entry is not of this volume"))
    }
}

impl Tree for ClassicHfs {
    fn root(&self) -> Result<Entry> {
        let mut entries = self.children(ROOT_PARENT_ID)?.into_iter();
        let root = entries.find(|entry| entry.kind == EntryKind::Folder);
        let mut root = root.ok_or_else(|| Error::damaged("the catalog has no root folder"))?;
        root.name.clear();
        Ok(root)
    }

    fn list(&self, folder: &Entry) -> Result<Vec<Entry>> {
        self.children(folder.id as u32)
    }

    fn name_key(&self, name: &str) -> String {
        names::lookup_key(name, false)
    }

    fn open(&self, entry: &Entry) -> Result<Arc<dyn Disk>> {
        let item = self.item(entry)?;
        self.forks.open(item.data, item.id, DATA_FORK)
    }

    fn attributes(&self, entry: &Entry) -> Result<Vec<Attribute>> {
        let item = self.item(entry)?;
        let fork = self.forks.open(item.resource, item.id, RESOURCE_FORK).at(|| "resource fork")?;
        Ok(mac_attributes(item.finder_info, fork))
    }
}
