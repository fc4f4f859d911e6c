//! MFS. It has one folder: the folders that Finder showed exist only in its Desktop file.

use std::sync::Arc;

use udif_core::formats::classic::Fork;
use udif_core::formats::finder_info::INVISIBLE;
use udif_core::formats::hfs::{from_date, names};
use udif_core::formats::mac_roman;
use udif_core::formats::mfs::{
    self, FIRST_BLOCK, FileEntry, HEADER_OFFSET, IN_USE, LAST_BLOCK, VolumeInformation,
};
use udif_core::support::{Context, parse_at, read_struct, read_vec};
use udif_core::{
    Attribute, Disk, Entry, EntryKind, Error, FileSystem, Limits, Result, SECTOR_SIZE, Tree,
};

use crate::OpenOptions;
use crate::volume::blocks::Blocks;
use crate::volume::common::chain;
use crate::volume::common::items::{Namer, finder_info, mac_attributes};
use crate::volume::info::VolumeInfo;
use crate::volume::opener::Found;

/// A file's ID is where its entry lies on the disk, which is never here.
const ROOT_ID: u64 = u64::MAX;

pub(in crate::volume) fn open(disk: Arc<dyn Disk>, _: &OpenOptions) -> Result<Vec<Found>> {
    let header: VolumeInformation = read_struct(&disk, HEADER_OFFSET)?;
    let block_size = u64::from(header.block_size.get());
    let name = mac_roman::decode_counted(&header.name).unwrap_or_default();
    let info = VolumeInfo {
        size: u64::from(header.block_count.get()) * block_size,
        free: u64::from(header.free_blocks.get()) * block_size,
        file_count: header.file_count.get().into(),
        ..VolumeInfo::new(name.replace('/', ":"), FileSystem::Mfs)
    };
    Ok(vec![Found::lazy(info, move |options| Mfs::open(Arc::clone(&disk), header, options))])
}

struct Mfs {
    header: VolumeInformation,
    blocks: Blocks,
    /// For each block, the next of its fork.
    block_map: Vec<u8>,
    namer: Namer,
    limits: Limits,
}

impl Mfs {
    fn open(disk: Arc<dyn Disk>, header: VolumeInformation, options: &OpenOptions) -> Result<Self> {
        let map_offset = HEADER_OFFSET + size_of::<VolumeInformation>() as u64;
        let map_len = (u64::from(header.block_count.get()) * 3).div_ceil(2);
        let block_map = read_vec(&disk, map_offset, map_len).at(|| "block map")?;
        let blocks = Blocks {
            disk,
            block_size: header.block_size.get().into(),
            first_number: FIRST_BLOCK.into(),
            first_offset: u64::from(header.first_block_sector.get()) * SECTOR_SIZE,
        };
        let namer = Namer::new(&options.monitor);
        Ok(Self { header, blocks, block_map, namer, limits: options.limits })
    }

    /// Adds the files in one sector of the directory. No entry crosses the end of a sector.
    fn read_sector(&self, offset: u64, entries: &mut Vec<Entry>) -> Result<()> {
        let sector: [u8; SECTOR_SIZE as usize] = read_struct(&self.blocks.disk, offset)?;
        let mut at = 0;
        while at + size_of::<FileEntry>() < sector.len() && sector[at] & IN_USE != 0 {
            let file: FileEntry = parse_at(&sector, at, "an entry")?;
            let name_at = at + size_of::<FileEntry>();
            let name = mac_roman::decode_counted(&sector[name_at..])
                .ok_or_else(|| Error::damaged("a name runs past the end of the sector"))?;
            let mut entry = self.namer.entry(&name, EntryKind::File, offset + at as u64);
            entry.size = file.data.size.get().into();
            entry.modified = from_date(file.modified.get());
            entry.position = self.blocks.offset_of(file.data.first_block.get().into());
            entry.is_hidden = finder_info(file.finder_info, [0; 16]).flags.get() & INVISIBLE != 0;
            entries.push(entry);
            at = (name_at + 1 + usize::from(sector[name_at])).next_multiple_of(2);
        }
        Ok(())
    }

    fn open_fork(&self, fork: Fork) -> Result<Arc<dyn Disk>> {
        let size = u64::from(fork.size.get());
        self.blocks.check_size(size)?;
        let valid =
            FIRST_BLOCK.into()..u64::from(FIRST_BLOCK + u32::from(self.header.block_count.get()));
        let next =
            |block| Ok(mfs::next_block(&self.block_map, block).filter(|&next| next != LAST_BLOCK));
        let count = size.div_ceil(self.blocks.block_size);
        let extents =
            chain::follow(fork.first_block.get().into(), count, valid, &self.limits, next)?;
        self.blocks.join(extents, size)
    }
}

impl Tree for Mfs {
    fn root(&self) -> Result<Entry> {
        let mut root = Entry::new("", EntryKind::Folder, ROOT_ID);
        root.modified = from_date(self.header.created.get());
        Ok(root)
    }

    fn list(&self, _root: &Entry) -> Result<Vec<Entry>> {
        let first = u64::from(self.header.directory_sector.get());
        let mut entries = Vec::new();
        for sector in first..first + u64::from(self.header.directory_len.get()) {
            self.read_sector(sector * SECTOR_SIZE, &mut entries)
                .at(|| format!("file directory, sector {sector}"))?;
        }
        Ok(entries)
    }

    fn name_key(&self, name: &str) -> String {
        names::lookup_key(name, false)
    }

    fn open(&self, entry: &Entry) -> Result<Arc<dyn Disk>> {
        self.open_fork(read_struct::<FileEntry>(&self.blocks.disk, entry.handle)?.data)
    }

    fn attributes(&self, entry: &Entry) -> Result<Vec<Attribute>> {
        if entry.id == ROOT_ID {
            return Ok(Vec::new());
        }
        let file: FileEntry = read_struct(&self.blocks.disk, entry.handle)?;
        let fork = self.open_fork(file.resource).at(|| "resource fork")?;
        Ok(mac_attributes(finder_info(file.finder_info, [0; 16]), fork))
    }
}
