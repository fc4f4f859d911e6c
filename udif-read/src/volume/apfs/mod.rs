//! APFS containers: finding the newest sound checkpoint, and its volumes.

mod btree;
mod files;

use std::sync::Arc;

use udif_core::formats::apfs::{
    CASE_INSENSITIVE, CONTAINER_TYPE, Container, Object, PHYSICAL, SCATTERED, SEALED, UNENCRYPTED,
    UNREADABLE_CONTAINER_FEATURES, VOLUME_TYPE, Volume,
};
use udif_core::support::{parse_at, read_struct};
use udif_core::{Disk, Error, ErrorKind, FileSystem, Result, Tree};

use self::btree::{BTree, Blocks, ObjectMap};
use self::files::Files;
use super::info::VolumeInfo;
use super::opener::{self, Found};
use crate::OpenOptions;

/// Real checkpoint areas have a few hundred blocks.
const LONGEST_CHECKPOINT_AREA: u32 = 1 << 16;
const MOST_CHECKPOINTS_TRIED: usize = 16;

/// A sound volume whose files cannot be read, with the reason.
struct Refused(String);

impl opener::Files for Refused {
    fn open(&self, _options: &OpenOptions) -> Result<Arc<dyn Tree>> {
        Err(Error::unsupported(&self.0))
    }
}

pub(super) fn open(disk: Arc<dyn Disk>, options: &OpenOptions) -> Result<Vec<Found>> {
    let first: Container = read_struct(&disk, 0)?;
    let block_size = u64::from(first.block_size.get());
    if !block_size.is_power_of_two() || !(4096..=65536).contains(&block_size) {
        return Err(Error::damaged(format!("its blocks are said to have {block_size} bytes")));
    }
    if first.incompatible_features.get() & UNREADABLE_CONTAINER_FEATURES != 0 {
        return Err(Error::unsupported("it is pre-release APFS, or part of a Fusion drive"));
    }
    if first.checkpoint_len.get() & SCATTERED != 0 {
        return Err(Error::unsupported("its APFS checkpoints are not in one piece"));
    }
    let blocks = Blocks { disk, block_size };
    let mut newest_fault = None;
    for checkpoint in checkpoints(&blocks, &first)?.iter().take(MOST_CHECKPOINTS_TRIED) {
        match (volumes(&blocks, checkpoint, options), &newest_fault) {
            (Ok(found), None) => return Ok(found),
            // A checkpoint from before the volumes were made is no way out.
            (Ok(found), Some(_)) if found.is_empty() => {}
            (Ok(found), Some(fault)) => {
                options.monitor.warn(format!(
                    "reading an older APFS checkpoint, as the newest is damaged: {fault}"
                ));
                return Ok(found);
            }
            (Err(error), _) if error.kind() != ErrorKind::Damaged => return Err(error),
            (Err(error), _) => newest_fault = newest_fault.or(Some(error)),
        }
    }
    Err(newest_fault.unwrap_or_else(|| Error::damaged("no APFS superblock has a right checksum")))
}

/// The superblocks that have their checksums, newest first. Block 0 may be stale.
fn checkpoints(blocks: &Blocks, first: &Container) -> Result<Vec<Container>> {
    let start = first.checkpoint_start.get();
    let end = start.saturating_add(first.checkpoint_len.get().min(LONGEST_CHECKPOINT_AREA).into());
    let mut found = Vec::new();
    for block in (start..end.min(blocks.disk.size() / blocks.block_size)).chain([0]) {
        // Reading comes apart from checking, so that a damaged chunk is not taken for an old block.
        if read_struct::<Object>(&blocks.disk, blocks.offset_of(block))?.kind == CONTAINER_TYPE {
            match blocks.object(block, &[CONTAINER_TYPE]) {
                Ok(bytes) => found.push(parse_at::<Container>(&bytes, 0, "the superblock")?),
                Err(error) if error.kind() == ErrorKind::Damaged => {}
                Err(error) => return Err(error),
            }
        }
    }
    found.sort_by_key(|container| std::cmp::Reverse(container.object.transaction.get()));
    found.dedup_by_key(|container| container.object.transaction);
    Ok(found)
}

fn volumes(blocks: &Blocks, container: &Container, options: &OpenOptions) -> Result<Vec<Found>> {
    let transaction = container.object.transaction.get();
    let map = ObjectMap::open(blocks, container.object_map.get(), transaction)?;
    let read = |id| parse_at(&blocks.object(map.block_of(id)?, &[VOLUME_TYPE])?, 0, "the volume");
    let ids = container.volumes.iter().map(|id| id.get()).filter(|&id| id != 0);
    let volumes: Vec<Volume> = ids.map(read).collect::<Result<_>>()?;
    let total = container.block_count.get();
    let free = volumes
        .iter()
        .fold(total, |free, volume| free.saturating_sub(volume.allocated_blocks.get()));

    let open = |volume: &Volume| {
        let features = volume.incompatible_features.get();
        let name = volume.name.split(|&byte| byte == 0).next().unwrap_or_default();
        let info = VolumeInfo {
            is_case_sensitive: features & CASE_INSENSITIVE == 0,
            size: blocks.offset_of(total),
            free: blocks.offset_of(free),
            file_count: volume.file_count.get().saturating_add(volume.link_count.get()),
            folder_count: volume.folder_count.get(),
            ..VolumeInfo::new(String::from_utf8_lossy(name).into(), FileSystem::Apfs)
        };
        if volume.flags.get() & UNENCRYPTED == 0 {
            let refusal =
                format!("{} is an encrypted APFS volume, which cannot be read", info.name);
            return Ok(Found::new(info, Refused(refusal)));
        }
        if features & SEALED != 0 {
            let refusal =
                format!("{} is a sealed APFS system volume, which cannot be read", info.name);
            return Ok(Found::new(info, Refused(refusal)));
        }
        let is_virtual = volume.tree_type.flags.get() & PHYSICAL == 0;
        let map = is_virtual.then(|| ObjectMap::open(blocks, volume.object_map.get(), transaction));
        let tree = BTree::new(blocks, volume.tree.get(), map.transpose()?);
        let files = Files { blocks: blocks.clone(), tree, features, limits: options.limits };
        files.root()?;
        Ok(Found::new(info, Arc::new(files)))
    };
    volumes.iter().map(open).collect()
}
