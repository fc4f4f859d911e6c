//! The container's one checkpoint: its superblock, its map and its ephemeral objects.

use udif_core::Result;
use udif_core::formats::apfs::{
    CHECKPOINT_MAP_TYPE, CONTAINER_ID, CONTAINER_MAGIC, CONTAINER_TYPE, CheckpointMap,
    CheckpointMapping, Container, EPHEMERAL, LAST_CHECKPOINT_MAP, Object, ObjectType, PHYSICAL,
    REAPER_TYPE, RELEASED_FORMAT, Reaper,
};
use udif_core::support::parse_at;
use zerocopy::{FromZeros, IntoBytes};

use super::btree::{self, Builder};
use super::geometry::{DESCRIPTOR_AREA_START, EPHEMERAL_STRUCTURES};
use super::object::{
    self, BLOCK_LEN, BLOCK_SIZE, MAIN_QUEUE_ID, POOL_QUEUE_ID, REAPER_ID, SPACE_MANAGER_ID,
    TRANSACTION, VOLUME_ID,
};
use super::space_manager::Space;

/// The checkpoint's blocks in the descriptor area: its map and its superblock.
const DESCRIPTOR_COUNT: u32 = 2;

/// What a checkpoint says about the rest of the container.
pub(super) struct Checkpoint {
    pub(super) space: Space,
    pub(super) uuid: [u8; 16],
    /// The block of the object map that finds the volume.
    pub(super) object_map: u64,
    /// The first ID that no virtual object has.
    pub(super) next_id: u64,
}

impl Checkpoint {
    /// The container's first blocks, up to the last ephemeral object.
    ///
    /// The rest of the descriptor area is among them as real zeros. On a device that is written
    /// over, a checkpoint left there by an earlier container would be taken for a newer one.
    pub(super) fn blocks(&self) -> Result<Vec<u8>> {
        let empty_queue = |id| Builder::new(btree::FREE_QUEUE, id).finish().bytes;
        let objects = [
            self.space.manager(),
            reaper(),
            empty_queue(POOL_QUEUE_ID),
            empty_queue(MAIN_QUEUE_ID),
        ];
        let data_area_start = self.space.geometry.data_area_start();
        let superblock = object::block(&[self.superblock(objects.len() as u32).as_bytes()]);

        let mut blocks = superblock.clone();
        blocks.extend(map(&objects, data_area_start)?);
        blocks.extend(superblock);
        blocks.resize(data_area_start as usize * BLOCK_LEN, 0);
        blocks.extend(objects.concat());
        Ok(blocks)
    }

    fn superblock(&self, object_count: u32) -> Container {
        let geometry = self.space.geometry;
        let mut superblock = Container {
            object: object::header(CONTAINER_ID, CONTAINER_TYPE, EPHEMERAL),
            magic: CONTAINER_MAGIC,
            block_size: (BLOCK_SIZE as u32).into(),
            block_count: geometry.block_count.into(),
            incompatible_features: RELEASED_FORMAT.into(),
            uuid: self.uuid,
            next_id: self.next_id.into(),
            next_transaction: (TRANSACTION + 1).into(),
            checkpoint_len: (geometry.descriptor_area_len() as u32).into(),
            data_area_len: (geometry.data_area_len() as u32).into(),
            checkpoint_start: DESCRIPTOR_AREA_START.into(),
            data_area_start: geometry.data_area_start().into(),
            next_descriptor: DESCRIPTOR_COUNT.into(),
            next_data: object_count.into(),
            descriptor_count: DESCRIPTOR_COUNT.into(),
            data_count: object_count.into(),
            space_manager: SPACE_MANAGER_ID.into(),
            object_map: self.object_map.into(),
            reaper: REAPER_ID.into(),
            volume_slots: (geometry.volume_slots() as u32).into(),
            ephemeral_version: 1.into(),
            ephemeral_structures: (EPHEMERAL_STRUCTURES as u16).into(),
            ephemeral_blocks: (geometry.ephemeral_blocks() as u32).into(),
            ..Container::new_zeroed()
        };
        superblock.volumes[0].set(VOLUME_ID);
        superblock
    }
}

/// The checkpoint map for `objects`, which have a block each from `first_block`.
fn map(objects: &[Vec<u8>], first_block: u64) -> Result<Vec<u8>> {
    let mut mappings = Vec::new();
    for (bytes, block) in objects.iter().zip(first_block..) {
        let object: Object = parse_at(bytes, 0, "an ephemeral object")?;
        mappings.push(CheckpointMapping {
            object_type: ObjectType { kind: object.kind, flags: object.flags },
            subtype: object.subtype,
            size: (BLOCK_SIZE as u32).into(),
            id: object.id,
            block: block.into(),
            ..CheckpointMapping::new_zeroed()
        });
    }
    let head = CheckpointMap {
        object: object::header(DESCRIPTOR_AREA_START, CHECKPOINT_MAP_TYPE, PHYSICAL),
        flags: LAST_CHECKPOINT_MAP.into(),
        count: (mappings.len() as u32).into(),
    };
    Ok(object::block(&[head.as_bytes(), mappings.as_bytes()]))
}

/// A reaper with nothing to delete.
fn reaper() -> Vec<u8> {
    let reaper = Reaper {
        object: object::header(REAPER_ID, REAPER_TYPE, EPHEMERAL),
        next_id: 1.into(),
        flags: 1.into(),
        state_len: ((BLOCK_LEN - size_of::<Reaper>()) as u32).into(),
        ..Reaper::new_zeroed()
    };
    object::block(&[reaper.as_bytes()])
}
