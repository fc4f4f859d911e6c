//! exFAT.

use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use udif_core::formats::exfat::{
    BITMAP, BootSector, CONTIGUOUS, FILE, FileEntry, LABEL, NAME, STREAM, StreamEntry, TextEntry,
    set_checksum,
};
use udif_core::formats::fat::{FIRST_CLUSTER, FOLDER, HIDDEN};
use udif_core::support::{Context, Joined, read_struct};
use udif_core::{Attribute, Disk, Entry, EntryKind, Error, FileSystem, Result, Slice, Tree};
use zerocopy::transmute;

use super::clusters::{Clusters, Geometry, RawEntry, Width, sum_over};
use crate::OpenOptions;
use crate::calendar::dos_time;
use crate::volume::blocks::{Blocks, Extent};
use crate::volume::common::items::{Namer, folded};
use crate::volume::info::VolumeInfo;
use crate::volume::opener::Found;

/// The specification's limit.
const LARGEST_FOLDER: u64 = 256 << 20;
/// An item's handle is where its stream entry lies. The root has no such entry.
const ROOT_HANDLE: u64 = 0;
/// A folder's ID is its first cluster. An empty folder's or a file's is its handle, with this bit.
const HANDLE_ID_BIT: u64 = 1 << 63;

pub(in crate::volume) fn open(disk: Arc<dyn Disk>, options: &OpenOptions) -> Result<Vec<Found>> {
    let boot: BootSector = read_struct(&disk, 0)?;
    let geometry = geometry(disk, &boot).at(|| "boot sector")?;
    let root_cluster = boot.root_cluster.get();
    let (name, free_clusters) =
        ExFat::new(geometry.clone(), root_cluster, options).label_and_free_clusters()?;
    let info = VolumeInfo {
        size: boot.sector_count.get().saturating_mul(1 << boot.sector_shift),
        free: free_clusters * geometry.blocks.block_size,
        has_counts: false,
        ..VolumeInfo::new(name, FileSystem::ExFat)
    };
    let open = move |options: &OpenOptions| Ok(ExFat::new(geometry.clone(), root_cluster, options));
    Ok(vec![Found::lazy(info, open)])
}

fn geometry(disk: Arc<dyn Disk>, boot: &BootSector) -> Result<Geometry> {
    if !(9..=12).contains(&boot.sector_shift) || boot.cluster_shift > 25 - boot.sector_shift {
        return Err(Error::damaged("its sectors or clusters have an impossible size"));
    }
    let bytes = |sectors: u32| u64::from(sectors) << boot.sector_shift;
    let table_size = bytes(boot.table_sectors.get());
    let cluster_count = boot.cluster_count.get();
    if table_size / 4 < u64::from(cluster_count) + u64::from(FIRST_CLUSTER) {
        let cause = format!("its allocation table is too small for {cluster_count} clusters");
        return Err(Error::damaged(cause));
    }
    let blocks = Blocks {
        disk,
        block_size: bytes(1 << boot.cluster_shift),
        first_number: FIRST_CLUSTER.into(),
        first_offset: bytes(boot.first_cluster_sector.get()),
    };
    let active_table = u64::from(boot.flags.get() & 1);
    let table_offset = bytes(boot.table_sector.get()) + active_table * table_size;
    Ok(Geometry { blocks, cluster_count, table_offset, width: Width::ExFat })
}

struct ExFat {
    clusters: Clusters,
    root_cluster: u32,
    namer: Namer,
}

impl ExFat {
    fn new(geometry: Geometry, root_cluster: u32, options: &OpenOptions) -> Self {
        let clusters = Clusters::new(geometry, options.limits);
        Self { clusters, root_cluster, namer: Namer::new(&options.monitor) }
    }

    fn label_and_free_clusters(&self) -> Result<(String, u64)> {
        let (mut label, mut bitmap) = (String::new(), None);
        for entry in self.clusters.entries(self.folder_ranges(ROOT_HANDLE).at(|| "root folder")?) {
            let (_, raw) = entry.at(|| "root folder")?;
            match raw[0] {
                LABEL => label = text_of(&[raw], raw[1]),
                BITMAP => bitmap = Some(transmute!(raw)),
                _ => {}
            }
        }
        let bitmap: StreamEntry =
            bitmap.ok_or_else(|| Error::damaged("its root folder has no allocation bitmap"))?;
        let cluster_count = u64::from(self.clusters.geometry.cluster_count);
        let size = cluster_count.div_ceil(8);
        let count = |bytes: &[u8]| bytes.iter().map(|byte| u64::from(byte.count_ones())).sum();
        let used = self
            .clusters
            .chain(bitmap.first_cluster.get(), size)
            .and_then(|extents| self.clusters.blocks().join(extents, size))
            .and_then(|bitmap| sum_over(&bitmap, 0..size, count));
        match used {
            Ok(used) => Ok((label, cluster_count.saturating_sub(used))),
            Err(error) => Err(error.at("allocation bitmap")),
        }
    }

    fn extents(&self, stream: &StreamEntry) -> Result<Vec<Extent>> {
        let (first, size) = (stream.first_cluster.get(), stream.size.get());
        self.clusters.blocks().check_size(size)?;
        if stream.flags & CONTIGUOUS == 0 || size == 0 {
            return self.clusters.chain(first, size);
        }
        let count = size.div_ceil(self.clusters.blocks().block_size);
        let (start, valid) = (u64::from(first), self.clusters.numbers());
        if start < valid.start || start + count > valid.end {
            let cause = format!("its {count} clusters from {first} lie outside the volume");
            return Err(Error::damaged(cause));
        }
        Ok(vec![Extent { start, count }])
    }

    fn folder_ranges(&self, handle: u64) -> Result<Vec<Range<u64>>> {
        if handle == ROOT_HANDLE {
            let extents = self.clusters.chain(self.root_cluster, LARGEST_FOLDER)?;
            return self.clusters.folder_ranges(&extents);
        }
        let stream: StreamEntry = read_struct(&self.clusters.pages, handle)?;
        if stream.size.get() > LARGEST_FOLDER {
            return Err(Error::damaged(format!(
                "its {} bytes are too many for a folder",
                stream.size
            )));
        }
        let extents = self.extents(&stream)?;
        // Fails if the chain ends before the folder does.
        self.clusters.blocks().join(extents.iter().copied(), stream.size.get())?;
        self.clusters.folder_ranges(&extents)
    }

    /// The item that a set of entries describes. `handle` is where the second of them lies.
    fn entry(&self, set: &[RawEntry], handle: u64) -> Result<Entry> {
        let incomplete = || Error::damaged("it lacks its stream or a part of its name");
        let [raw_file, raw_stream, rest @ ..] = set else { return Err(incomplete()) };
        let (file, stream): (FileEntry, StreamEntry) =
            (transmute!(*raw_file), transmute!(*raw_stream));
        let name_parts =
            rest.get(..usize::from(stream.name_len).div_ceil(15)).ok_or_else(incomplete)?;
        if stream.kind != STREAM || name_parts.iter().any(|part| part[0] != NAME) {
            return Err(incomplete());
        }
        let name = text_of(name_parts, stream.name_len);
        if set_checksum(set.as_flattened()) != file.checksum.get() {
            return Err(Error::damaged(format!("the checksum of {name} is wrong")));
        }

        let cluster = u64::from(stream.first_cluster.get());
        let is_folder = file.attributes & FOLDER != 0;
        let kind = if is_folder { EntryKind::Folder } else { EntryKind::File };
        let id = if is_folder && stream.size != 0 { cluster } else { HANDLE_ID_BIT | handle };
        let mut entry = self.namer.entry(&name, kind, id);
        entry.handle = handle;
        entry.size = if is_folder { 0 } else { stream.size.get() };
        entry.modified = dos_time(file.modified.get(), file.modified_zone())
            + Duration::from_millis(10 * u64::from(file.modified_hundredths));
        entry.position = self.clusters.blocks().offset_of(cluster);
        entry.is_hidden = file.attributes & HIDDEN != 0;
        Ok(entry)
    }
}

/// The first `len` units of text in these entries.
fn text_of(parts: &[RawEntry], len: u8) -> String {
    let units = parts.iter().flat_map(|&raw| {
        let part: TextEntry = transmute!(raw);
        part.units.map(|unit| unit.get())
    });
    String::from_utf16_lossy(&units.take(len.into()).collect::<Vec<_>>())
}

impl Tree for ExFat {
    fn root(&self) -> Result<Entry> {
        let mut root = Entry::new("", EntryKind::Folder, self.root_cluster.into());
        root.handle = ROOT_HANDLE;
        Ok(root)
    }

    fn list(&self, folder: &Entry) -> Result<Vec<Entry>> {
        let mut stored = self.clusters.entries(self.folder_ranges(folder.handle)?);
        let mut entries = Vec::new();
        while let Some((offset, first)) = stored.next().transpose()? {
            if first[0] != FILE {
                continue;
            }
            let file: FileEntry = transmute!(first);
            let secondary = stored.by_ref().take(file.secondary_count.into());
            let (offsets, mut set): (Vec<u64>, Vec<RawEntry>) = secondary.collect::<Result<_>>()?;
            set.insert(0, first);
            let entry = self.entry(&set, offsets.first().copied().unwrap_or(offset));
            entries.push(entry.at(|| format!("the directory entry at offset {offset}"))?);
        }
        Ok(entries)
    }

    fn name_key(&self, name: &str) -> String {
        folded(name)
    }

    fn open(&self, entry: &Entry) -> Result<Arc<dyn Disk>> {
        let stream: StreamEntry = read_struct(&self.clusters.pages, entry.handle)?;
        let (size, written) = (stream.size.get(), stream.written_size.get());
        let content = self.clusters.blocks().join(self.extents(&stream)?, size)?;
        if written >= size {
            return Ok(content);
        }
        let mut padded = Joined::default();
        padded.push(Slice::new(content, 0..written));
        padded.pad_to(size);
        Ok(Arc::new(padded))
    }

    fn attributes(&self, _entry: &Entry) -> Result<Vec<Attribute>> {
        Ok(Vec::new())
    }
}
