//! FAT12, FAT16 and FAT32, with long names.

use std::ops::Range;
use std::sync::Arc;

use udif_core::formats::fat::{
    BootLabel, DELETED, FEWEST_FAT16_CLUSTERS, FIRST_CLUSTER, FOLDER, Fat32Fields, FreeSpace,
    HIDDEN, LABEL, ShortEntry,
};
use udif_core::formats::probe::BootSector;
use udif_core::support::{Context, read_padded, read_struct};
use udif_core::{Attribute, Disk, Entry, EntryKind, Error, FileSystem, Result, Tree};
use zerocopy::transmute;

use super::clusters::{Clusters, Geometry, RawEntry, Width, sum_over};
use super::long_name::LongName;
use crate::OpenOptions;
use crate::calendar::dos_time;
use crate::volume::blocks::Blocks;
use crate::volume::common::items::{Namer, folded};
use crate::volume::info::VolumeInfo;
use crate::volume::opener::Found;

/// Eight times the 65,536 entries that the specification allows.
const LARGEST_FOLDER: u64 = 16 << 20;
/// A folder's ID is its first cluster. A file's is where its entry lies, with this bit.
const FILE_ID_BIT: u64 = 1 << 63;

pub(in crate::volume) fn open(disk: Arc<dyn Disk>, options: &OpenOptions) -> Result<Vec<Found>> {
    let header = Header::read(disk)?;
    let volume = Fat::new(header.clone(), options);
    let name = volume.label().at(|| "root folder")?.or(header.boot_label.name());
    let info = VolumeInfo {
        size: header.boot.volume_size(),
        free: volume.free_clusters()? * header.geometry.blocks.block_size,
        has_counts: false,
        ..VolumeInfo::new(name.unwrap_or_default(), FileSystem::Fat)
    };
    Ok(vec![Found::lazy(info, move |options| Ok(Fat::new(header.clone(), options)))])
}

/// The boot sector, and what follows from it.
#[derive(Clone)]
struct Header {
    boot: BootSector,
    fat32: Option<Fat32Fields>,
    boot_label: BootLabel,
    geometry: Geometry,
    /// The root folder of FAT12 and FAT16, which lies before the clusters.
    fixed_root: Range<u64>,
}

impl Header {
    /// The probe has checked that no size in the boot sector is zero.
    fn read(disk: Arc<dyn Disk>) -> Result<Self> {
        let boot: BootSector = read_struct(&disk, 0)?;
        let mut next_field = size_of::<BootSector>() as u64;
        let mut fat32 = None;
        let mut table_sectors = u64::from(boot.table_sectors.get());
        if table_sectors == 0 {
            let fields: Fat32Fields = read_struct(&disk, next_field)?;
            next_field += size_of::<Fat32Fields>() as u64;
            table_sectors = fields.table_sectors.get().into();
            fat32 = Some(fields);
        }
        let boot_label = read_struct(&disk, next_field)?;

        let sector_size = u64::from(boot.sector_size.get());
        let table_size = table_sectors * sector_size;
        let table_offset = |index: u8| {
            u64::from(boot.reserved_sectors.get()) * sector_size + u64::from(index) * table_size
        };
        let root_start = table_offset(boot.table_count);
        let root_size = u64::from(boot.root_entries.get()) * size_of::<RawEntry>() as u64;
        let first_offset = root_start + root_size.next_multiple_of(sector_size);
        let active_table = fat32.map_or(0, |fields| fields.active_table());
        if table_size == 0 || first_offset > boot.volume_size() || active_table >= boot.table_count
        {
            return Err(Error::damaged("its allocation table does not fit in it").at("boot sector"));
        }

        let block_size = u64::from(boot.cluster_sectors) * sector_size;
        let cluster_count = (boot.volume_size() - first_offset) / block_size;
        let width = match fat32 {
            Some(_) => Width::Fat32,
            None if cluster_count < FEWEST_FAT16_CLUSTERS.into() => Width::Fat12,
            None => Width::Fat16,
        };
        // Some formatters make the table too short for the last clusters, which are then unused.
        let in_table = table_size * 8 / width.stored_bits() - u64::from(FIRST_CLUSTER);
        let geometry = Geometry {
            blocks: Blocks { disk, block_size, first_number: FIRST_CLUSTER.into(), first_offset },
            cluster_count: cluster_count.min(in_table).min(u64::from(width.mask()) - 10) as u32,
            table_offset: table_offset(active_table),
            width,
        };
        Ok(Self {
            boot,
            fat32,
            boot_label,
            geometry,
            fixed_root: root_start..root_start + root_size,
        })
    }
}

struct Fat {
    header: Header,
    clusters: Clusters,
    namer: Namer,
}

impl Fat {
    fn new(header: Header, options: &OpenOptions) -> Self {
        let clusters = Clusters::new(header.geometry.clone(), options.limits);
        Self { header, clusters, namer: Namer::new(&options.monitor) }
    }

    /// 0 stands for the root folder of FAT12 and FAT16.
    fn root_cluster(&self) -> u32 {
        self.header.fat32.map_or(0, |fields| fields.root_cluster.get())
    }

    fn first_cluster(&self, entry: &ShortEntry) -> u32 {
        let high = if self.header.fat32.is_some() { entry.cluster_high.get() } else { 0 };
        u32::from(high) << 16 | u32::from(entry.cluster_low.get())
    }

    /// The entries of the folder that starts at `cluster`.
    fn entries(&self, cluster: u32) -> Result<impl Iterator<Item = Result<(u64, RawEntry)>>> {
        if cluster == 0 && self.header.fat32.is_none() {
            return Ok(self.clusters.entries(vec![self.header.fixed_root.clone()]));
        }
        let ranges =
            self.clusters.folder_ranges(&self.clusters.chain(cluster, LARGEST_FOLDER + 1)?)?;
        if ranges.iter().map(|range| range.end - range.start).sum::<u64>() > LARGEST_FOLDER {
            return Err(Error::damaged("its chain is far longer than a folder's may be"));
        }
        Ok(self.clusters.entries(ranges))
    }

    /// The name in the root folder, which is the one that renaming the volume changes.
    fn label(&self) -> Result<Option<String>> {
        for entry in self.entries(self.root_cluster())? {
            let entry: ShortEntry = transmute!(entry?.1);
            if entry.name[0] != DELETED && !entry.is_long() && entry.attributes & LABEL != 0 {
                return Ok(Some(entry.label()));
            }
        }
        Ok(None)
    }

    fn free_clusters(&self) -> Result<u64> {
        let Geometry { blocks, cluster_count, table_offset, width } = &self.header.geometry;
        let numbers = self.clusters.numbers();
        let Some(fat32) = self.header.fat32 else {
            let mut free = 0;
            for cluster in numbers {
                free += u64::from(self.clusters.table_entry(cluster as u32)? == 0);
            }
            return Ok(free);
        };
        let sector_size = u64::from(self.header.boot.sector_size.get());
        let record: FreeSpace =
            read_padded(&blocks.disk, u64::from(fat32.free_space_sector.get()) * sector_size)?;
        if let Some(free) = record.free_clusters().filter(|free| free <= cluster_count) {
            return Ok(free.into());
        }
        let is_free = |entry: &&[u8; 4]| u32::from_le_bytes(**entry) & width.mask() == 0;
        let count = |table: &[u8]| table.as_chunks().0.iter().filter(is_free).count() as u64;
        let table = table_offset + 4 * numbers.start..table_offset + 4 * numbers.end;
        sum_over(&blocks.disk, table, count).at(|| "allocation table")
    }

    fn entry(&self, name: &str, stored: &ShortEntry, offset: u64) -> Entry {
        let cluster = u64::from(self.first_cluster(stored));
        let mut entry;
        if stored.attributes & FOLDER != 0 {
            entry = self.namer.entry(name, EntryKind::Folder, cluster);
        } else {
            entry = self.namer.entry(name, EntryKind::File, FILE_ID_BIT | offset);
            entry.size = stored.size.get().into();
        }
        entry.handle = entry.size << 32 | cluster;
        entry.modified = dos_time(stored.modified.get(), 0);
        entry.position = self.clusters.blocks().offset_of(cluster);
        entry.is_hidden = stored.attributes & HIDDEN != 0;
        entry
    }
}

/// An entry's handle holds its size above its first cluster.
impl Tree for Fat {
    fn root(&self) -> Result<Entry> {
        Ok(Entry::new("", EntryKind::Folder, self.root_cluster().into()))
    }

    fn list(&self, folder: &Entry) -> Result<Vec<Entry>> {
        let mut entries = Vec::new();
        let mut long_name = LongName::default();
        for raw in self.entries(folder.handle as u32)? {
            let (offset, raw) = raw?;
            let stored: ShortEntry = transmute!(raw);
            if raw[0] != DELETED && stored.is_long() {
                long_name.push(transmute!(raw));
                continue;
            }
            let name = long_name.finish(&stored);
            let is_self_or_parent = matches!(&stored.name, b".          " | b"..         ");
            if raw[0] != DELETED && stored.attributes & LABEL == 0 && !is_self_or_parent {
                entries.push(self.entry(&name, &stored, offset));
            }
        }
        Ok(entries)
    }

    fn name_key(&self, name: &str) -> String {
        folded(name)
    }

    fn open(&self, entry: &Entry) -> Result<Arc<dyn Disk>> {
        let (size, cluster) = (entry.handle >> 32, entry.handle as u32);
        self.clusters.blocks().check_size(size)?;
        self.clusters.blocks().join(self.clusters.chain(cluster, size)?, size)
    }

    fn attributes(&self, _entry: &Entry) -> Result<Vec<Attribute>> {
        Ok(Vec::new())
    }
}
