//! Deciding where everything goes, and putting the container together.

use std::sync::Arc;

use udif_core::formats::apfs::{
    self, MAP_IS_MANUALLY_MANAGED, ObjectType, PHYSICAL, ROOT_NODE_TYPE, VIRTUAL, Volume,
};
use udif_core::formats::crc::Crc;
use udif_core::formats::identifier::Fingerprint;
use udif_core::support::Joined;
use udif_core::{Disk, EntryKind, Result};
use zerocopy::{FromZeros, IntoBytes};

use super::allocator::Allocator;
use super::btree::{self, Builder, Nodes};
use super::checkpoint::Checkpoint;
use super::geometry::Geometry;
use super::items::{Items, timestamp};
use super::object::{self, BLOCK_SIZE, FIRST_NODE_ID, TRANSACTION, VOLUME_ID};
use super::space_manager::Space;
use super::{object_map, records};
use crate::volume::format::Room;
use crate::volume::inventory::ROOT;
use crate::volume::settings::Settings;

/// The first block of each thing that follows the container's fixed areas, in their order.
#[derive(Clone, Copy, Default)]
struct Places {
    container_map: u64,
    volume: u64,
    volume_map: u64,
    file_system_tree: u64,
    extent_reference_tree: u64,
    snapshot_tree: u64,
    content: u64,
    /// The first free block.
    end: u64,
}

/// The two trees that describe the items, and the content that they refer to.
struct Trees {
    file_system: Nodes,
    extent_references: Nodes,
    contents: Vec<Arc<dyn Disk>>,
    content_len: u64,
    /// The first ID that no inode, sibling or stream has.
    next_id: u64,
}

impl Trees {
    fn build(items: &Items, settings: &Settings, places: Places) -> Result<Self> {
        let tree = Builder::new(btree::FILE_SYSTEM, FIRST_NODE_ID)
            .with_capacity(places.extent_reference_tree - places.file_system_tree);
        let references = Builder::new(btree::EXTENT_REFERENCES, places.extent_reference_tree)
            .with_capacity(places.snapshot_tree - places.extent_reference_tree);
        let mut allocator = Allocator::new(places.content, references);
        let (file_system, next_id) =
            records::build(items, tree, &mut allocator, &settings.monitor)?;
        Ok(Self {
            file_system,
            extent_references: allocator.references.finish(),
            contents: allocator.contents,
            content_len: allocator.next_block - places.content,
            next_id,
        })
    }

    /// Where everything goes if the fixed areas end at block `start`.
    fn places_from(&self, start: u64) -> Places {
        let mut next = start;
        let mut take = |len: u64| {
            next += len;
            next - len
        };
        Places {
            container_map: take(object_map::len(1)),
            volume: take(1),
            volume_map: take(object_map::len(self.file_system.count())),
            file_system_tree: take(self.file_system.count()),
            extent_reference_tree: take(self.extent_references.count()),
            snapshot_tree: take(1),
            content: take(self.content_len),
            end: take(0),
        }
    }
}

pub(super) fn plan(items: Items, settings: &Settings, room: Room) -> Result<Joined<Arc<dyn Disk>>> {
    // No record's size depends on a block number, so a trial tells how large the trees are.
    let trial = Trees::build(&items, settings, Places::default())?;
    let geometry = Geometry::fitting(trial.places_from(0).end, room)?;
    let places = trial.places_from(geometry.payload_start());
    drop(trial);
    let trees = Trees::build(&items, settings, places)?;

    let mut volume = volume_superblock(&items, settings, &trees, places);
    // Memory is at its peak here.
    drop(items);
    let mut fingerprint = Fingerprint::default();
    fingerprint.add(&Crc::of(&trees.file_system.bytes).value.to_le_bytes());
    fingerprint.add(&geometry.block_count.to_le_bytes());
    fingerprint.add(volume.as_bytes());
    volume.uuid = fingerprint.uuid("volume").into_bytes();

    let node_ids = FIRST_NODE_ID..FIRST_NODE_ID + trees.file_system.count();
    let space = Space { geometry, used: places.end };
    let checkpoint = Checkpoint {
        space,
        uuid: fingerprint.uuid("container").into_bytes(),
        object_map: places.container_map,
        next_id: node_ids.end,
    };
    let volume_ids = VOLUME_ID..VOLUME_ID + 1;
    let metadata = [
        object_map::build(places.container_map, MAP_IS_MANUALLY_MANAGED, volume_ids, places.volume),
        object::block(&[volume.as_bytes()]),
        object_map::build(places.volume_map, 0, node_ids, places.file_system_tree),
        trees.file_system.bytes,
        trees.extent_references.bytes,
        Builder::new(btree::SNAPSHOTS, places.snapshot_tree).finish().bytes,
    ];

    let mut container = Joined::<Arc<dyn Disk>>::default();
    container.push(Arc::new(checkpoint.blocks()?));
    container.pad_to(geometry.ring_start() * BLOCK_SIZE);
    container.push(Arc::new(space.pool_bitmap()));
    container.pad_to(geometry.pool_start() * BLOCK_SIZE);
    for block in space.pool() {
        container.push(block);
    }
    container.pad_to(geometry.payload_start() * BLOCK_SIZE);
    for blocks in metadata {
        container.push(Arc::new(blocks));
    }
    for content in trees.contents {
        container.push(content);
        container.pad_to(container.size().next_multiple_of(BLOCK_SIZE));
    }
    container.leave_free_to(geometry.block_count * BLOCK_SIZE);
    // A size that is not a multiple of the block size leaves a few sectors unused.
    container.pad_to(room.size.unwrap_or(0));
    Ok(container)
}

/// The volume's superblock, without its UUID.
fn volume_superblock(items: &Items, settings: &Settings, trees: &Trees, places: Places) -> Volume {
    /// `PROTECTION_CLASS_F`, which macOS gives to the metadata of a plain volume.
    const NO_PROTECTION: u32 = 6;
    const FORMATTER: &[u8] = b"udif";
    let count = |kind| {
        let inodes = items.inodes().filter(|(index, item)| *index != ROOT && item.kind == kind);
        (inodes.count() as u64).into()
    };
    let name_rule = match settings.is_case_sensitive {
        true => apfs::NORMALISATION_INSENSITIVE,
        false => apfs::CASE_INSENSITIVE,
    };
    let time = timestamp(items.inventory.items[ROOT].modified).into();
    let mut volume = Volume {
        object: object::header(VOLUME_ID, apfs::VOLUME_TYPE, VIRTUAL),
        magic: apfs::VOLUME_MAGIC,
        optional_features: apfs::HAS_SIBLING_MAPS.into(),
        incompatible_features: name_rule.into(),
        allocated_blocks: (places.end - places.volume_map).into(),
        tree_type: ObjectType::new(ROOT_NODE_TYPE, VIRTUAL),
        extent_reference_tree_type: ObjectType::new(ROOT_NODE_TYPE, PHYSICAL),
        snapshot_tree_type: ObjectType::new(ROOT_NODE_TYPE, PHYSICAL),
        object_map: places.volume_map.into(),
        tree: trees.file_system.root_id.into(),
        extent_reference_tree: trees.extent_references.root_id.into(),
        snapshot_tree: places.snapshot_tree.into(),
        next_id: trees.next_id.into(),
        file_count: count(EntryKind::File),
        folder_count: count(EntryKind::Folder),
        link_count: count(EntryKind::Link),
        blocks_ever_allocated: trees.content_len.into(),
        modified: time,
        flags: apfs::UNENCRYPTED.into(),
        next_document_id: 3.into(),
        ..Volume::new_zeroed()
    };
    volume.key_state.version.set(5);
    volume.key_state.class.set(NO_PROTECTION);
    volume.key_state.revision.set(1);
    volume.formatted_by.name[..FORMATTER.len()].copy_from_slice(FORMATTER);
    volume.formatted_by.time = time;
    volume.formatted_by.transaction.set(TRANSACTION);
    volume.name[..settings.name.len()].copy_from_slice(settings.name.as_bytes());
    volume
}
