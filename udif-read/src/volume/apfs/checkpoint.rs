//! A container's checkpoints: each is a superblock, and the ephemeral objects that it lists.

use std::sync::Arc;

use udif_core::formats::apfs::{
    CHECKPOINT_MAP_TYPE, CONTAINER_TYPE, CheckpointMap, CheckpointMapping, Container, Object,
    SCATTERED, SpaceManager, UNREADABLE_CONTAINER_FEATURES, VOLUME_TYPE, Volume,
};
use udif_core::support::{Context, Fields, parse_at, read_struct};
use udif_core::{Disk, Error, Result};

use super::blocks::{Blocks, check_object};
use super::btree::ObjectMap;

/// Real descriptor areas have a few hundred blocks.
const LONGEST_DESCRIPTOR_AREA: u32 = 1 << 16;
/// Real ephemeral objects have a few blocks at most.
const LARGEST_EPHEMERAL_OBJECT: u32 = 1 << 20;

/// The state of a container after one transaction.
#[derive(Clone)]
pub(super) struct Checkpoint {
    pub(super) blocks: Blocks,
    pub(super) superblock: Container,
}

/// What the descriptor area and block 0 hold.
pub(super) struct Checkpoints {
    /// Those whose superblock has the right checksum, newest first. There is at least one.
    pub(super) sound: Vec<Checkpoint>,
    /// The block and the stated transaction of each superblock whose checksum is wrong.
    pub(super) damaged: Vec<(u64, u64)>,
}

impl Checkpoints {
    pub(super) fn find(disk: Arc<dyn Disk>) -> Result<Self> {
        let first: Container = read_struct(&disk, 0)?;
        let block_size = u64::from(first.block_size.get());
        if !block_size.is_power_of_two() || !(4096..=65536).contains(&block_size) {
            return Err(Error::damaged(format!("its blocks are said to have {block_size} bytes")));
        }
        if first.incompatible_features.get() & UNREADABLE_CONTAINER_FEATURES != 0 {
            return Err(Error::unsupported("it is pre-release APFS, or part of a Fusion drive"));
        }
        if first.checkpoint_len.get() & SCATTERED != 0 {
            return Err(Error::unsupported("its APFS checkpoint area is not contiguous"));
        }
        let blocks = Blocks { disk, block_size };
        let start = first.checkpoint_start.get();
        let len = first.checkpoint_len.get().min(LONGEST_DESCRIPTOR_AREA);
        let end = start.saturating_add(len.into()).min(blocks.disk.size() / block_size);

        let (mut sound, mut damaged) = (Vec::new(), Vec::new());
        // Block 0 comes last, as it may be stale.
        for block in (start..end).chain([0]) {
            if read_struct::<Object>(&blocks.disk, blocks.offset_of(block))?.kind != CONTAINER_TYPE
            {
                continue;
            }
            let bytes = blocks.read(block)?;
            let superblock: Container = parse_at(&bytes, 0, "the superblock")?;
            if superblock.object.matches(&bytes) {
                sound.push(Checkpoint { blocks: blocks.clone(), superblock });
            } else {
                damaged.push((block, superblock.object.transaction.get()));
            }
        }
        if sound.is_empty() {
            return Err(Error::damaged("no APFS superblock has the right checksum"));
        }
        sound.sort_by_key(|checkpoint| std::cmp::Reverse(checkpoint.transaction()));
        sound.dedup_by_key(|checkpoint| checkpoint.transaction());
        Ok(Self { sound, damaged })
    }
}

impl Checkpoint {
    pub(super) fn transaction(&self) -> u64 {
        self.superblock.object.transaction.get()
    }

    /// The object map in this block, as of this checkpoint.
    pub(super) fn object_map(&self, block: u64) -> Result<ObjectMap> {
        ObjectMap::open(&self.blocks, block, self.transaction())
    }

    /// The superblock of each volume, or why it cannot be read.
    pub(super) fn volumes(&self) -> Result<Vec<Result<Volume>>> {
        let map = self.object_map(self.superblock.object_map.get())?;
        let ids = self.superblock.volumes.iter().map(|id| id.get()).filter(|&id| id != 0);
        Ok(ids.map(|id| self.blocks.parse(map.find(id)?.block.get(), VOLUME_TYPE)).collect())
    }

    /// This checkpoint's blocks in the descriptor area: its maps, and then its superblock.
    pub(super) fn descriptor_blocks(&self) -> Vec<u64> {
        let Container { checkpoint_start, checkpoint_len, .. } = self.superblock;
        let ring_len = checkpoint_len.get().clamp(1, LONGEST_DESCRIPTOR_AREA);
        let first = u64::from(self.superblock.first_descriptor.get());
        let count = u64::from(self.superblock.descriptor_count.get().min(ring_len));
        let block_at = |index| checkpoint_start.get().saturating_add(index % u64::from(ring_len));
        (first..first + count).map(block_at).collect()
    }

    /// The ephemeral objects that the checkpoint map in this block lists.
    pub(super) fn mappings(&self, block: u64) -> Result<Vec<CheckpointMapping>> {
        let bytes = self.blocks.object(block, CHECKPOINT_MAP_TYPE)?;
        let mut fields = Fields::new(&bytes, "the checkpoint map");
        let count = fields.take::<CheckpointMap>()?.count.get();
        (0..count).map(|_| fields.take()).collect()
    }

    /// The bytes of an ephemeral object, which must have the right checksum.
    pub(super) fn ephemeral_object(&self, mapping: &CheckpointMapping) -> Result<Vec<u8>> {
        let place = || format!("block {}", mapping.block);
        if mapping.size.get() > LARGEST_EPHEMERAL_OBJECT {
            return Err(
                Error::damaged(format!("it is said to have {} bytes", mapping.size)).at(place())
            );
        }
        let ring_start = self.superblock.data_area_start.get();
        let ring_end = ring_start.saturating_add(self.superblock.data_area_len.get().into());
        let (mut bytes, mut block) = (Vec::new(), mapping.block.get());
        while bytes.len() < mapping.size.get() as usize {
            bytes.extend(self.blocks.read(block)?);
            block = if block + 1 == ring_end { ring_start } else { block + 1 };
        }
        check_object(&bytes, &[mapping.object_type.kind.get()]).at(place)?;
        Ok(bytes)
    }

    /// The blocks that are free, by the space manager's count.
    pub(super) fn free_blocks(&self) -> Result<u64> {
        let mut map_blocks = self.descriptor_blocks();
        map_blocks.pop();
        for block in map_blocks {
            let mappings = self.mappings(block)?;
            if let Some(found) = mappings.iter().find(|at| at.id == self.superblock.space_manager) {
                let manager = space_manager_head(&self.ephemeral_object(found)?)?;
                return Ok(manager.devices[0].free_blocks.get());
            }
        }
        Err(Error::damaged("the checkpoint lists no space manager"))
    }
}

/// The structure that starts a space manager's bytes.
pub(super) fn space_manager_head(bytes: &[u8]) -> Result<SpaceManager> {
    parse_at(bytes, 0, "the space manager")
}
