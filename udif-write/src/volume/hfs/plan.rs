//! Deciding where everything goes, in Apple's order: header, bitmap, extents tree, attributes tree,
//! catalog, content, free space, and the header's copy.

use std::sync::Arc;

use udif_core::formats::hfs::btree::BIG_KEYS;
use udif_core::formats::hfs::catalog::ROOT_ID;
use udif_core::formats::hfs::volume::{
    ExtentKey, Fork, HEADER_OFFSET, HFS_PLUS, HFSX, Header, UNMOUNTED, UNUSED_NODES_ZEROED,
};
use udif_core::formats::identifier::Fingerprint;
use udif_core::support::Joined;
use udif_core::{Disk, EntryKind, Error, Result};
use zerocopy::{FromZeros, IntoBytes};

use super::allocator::{Allocator, leading_ones};
use super::btree::{Builder, Shape, TreeFile};
use super::items::{Items, id_of};
use super::{attributes, catalog};
use crate::volume::format::Room;
use crate::volume::inventory::ROOT;
use crate::volume::settings::Settings;

const USUAL_BLOCK: u64 = 4096;
const LARGEST_BLOCK: u64 = 1 << 20;
/// Past this many blocks, the block size doubles. As with newfs_hfs, that starts at 2 TiB.
const MAX_BLOCKS: u64 = 1 << 29;
/// The smallest volume that newfs_hfs makes.
const SMALLEST_VOLUME: u64 = 512 << 10;
/// The free space that `hdiutil create -srcfolder` leaves.
const DEFAULT_FREE: u64 = 400 * 4096;
/// The least by which a fork grows.
const FORK_CLUMP: u64 = 64 << 10;
/// The extents overflow tree, which stays empty because every fork has one extent.
const EXTENTS_SHAPE: Shape = Shape {
    node_size: 4096,
    longest_key: size_of::<ExtentKey>() as u16,
    attributes: BIG_KEYS,
    key_comparison: 0,
};

/// Builds the extents, attributes and catalog trees, and allocates blocks for all content.
fn trees(items: &Items, settings: &Settings, allocator: &mut Allocator) -> Result<[TreeFile; 3]> {
    let catalog = catalog::build(items, settings.is_case_sensitive, allocator);
    let builders = [Builder::new(EXTENTS_SHAPE), attributes::build(items, allocator)?, catalog];
    Ok(builders.map(|builder| builder.finish(allocator.block_size)))
}

/// The sizes that follow from one block size.
struct Geometry {
    block_size: u64,
    size: u64,
    bitmap_blocks: u64,
    tree_blocks: u64,
}

impl Geometry {
    /// The sizes with this block size, or `None` if the volume would have too many blocks.
    ///
    /// It builds the trees once to measure them. Their size does not depend on where content goes.
    fn settle(
        items: &Items,
        settings: &Settings,
        room: Room,
        block_size: u64,
    ) -> Result<Option<Self>> {
        let mut content = Allocator::new(block_size, 0);
        let tree_blocks: u64 =
            trees(items, settings, &mut content)?.iter().map(|tree| tree.size / block_size).sum();
        let header_blocks = 2;
        let free = room.free.unwrap_or(if room.size.is_some() { 0 } else { DEFAULT_FREE });
        let others = content.next_block.min(MAX_BLOCKS)
            + tree_blocks
            + header_blocks
            + free.div_ceil(block_size);
        let bits_per_block = 8 * block_size;
        let least = (others + others.div_ceil(bits_per_block - 1)) * block_size;
        let size = least.max(SMALLEST_VOLUME).max(room.size.unwrap_or(0));
        let bitmap_blocks = (size / block_size).div_ceil(bits_per_block);
        Ok((size / block_size <= MAX_BLOCKS).then_some(Self {
            block_size,
            size,
            bitmap_blocks,
            tree_blocks,
        }))
    }

    fn total_blocks(&self) -> u64 {
        self.size / self.block_size
    }

    /// The allocation bitmap: the first `used` blocks, and the last, which holds the header's copy.
    fn bitmap(&self, used: u64) -> Joined<Vec<u8>> {
        let last = self.total_blocks() - 1;
        let mut front = leading_ones(used);
        let shared_byte = if front.len() as u64 > last / 8 { front.pop() } else { None };
        let mut bitmap = Joined::default();
        bitmap.push(front);
        bitmap.pad_to(last / 8);
        bitmap.push(vec![shared_byte.unwrap_or(0) | 0x80 >> (last % 8)]);
        bitmap
    }

    /// The bytes by which a tree's file grows. fsck refuses more than a quarter of the volume.
    fn tree_clump(&self) -> u32 {
        (self.size / 128)
            .clamp(FORK_CLUMP, 8 << 20)
            .next_multiple_of(FORK_CLUMP.max(self.block_size)) as u32
    }
}

/// Plans the volume with the smallest block size that can number all of it.
pub(super) fn plan(
    items: &Items,
    settings: &Settings,
    room: Room,
) -> Result<Joined<Arc<dyn Disk>>> {
    let mut block_size = USUAL_BLOCK;
    let geometry = loop {
        if let Some(geometry) = Geometry::settle(items, settings, room, block_size)? {
            break geometry;
        }
        block_size *= 2;
        if block_size > LARGEST_BLOCK {
            return Err(Error::invalid_input(
                "the volume would be too large: the limit for HFS+ is 512 TiB",
            ));
        }
    };
    let Geometry { bitmap_blocks, tree_blocks, .. } = geometry;

    let mut content = Allocator::new(block_size, 1 + bitmap_blocks + tree_blocks);
    let trees = trees(items, settings, &mut content)?;
    let mut header = header(items, settings, &geometry, content.next_block);
    let mut metadata = Allocator::new(block_size, 1);
    header.allocation_file = metadata
        .place_padded(Arc::new(geometry.bitmap(content.next_block)), bitmap_blocks * block_size)
        .to_fork();
    header.allocation_file.clump_size.set(block_size as u32);
    let mut fingerprint = Fingerprint::default();
    [header.extents_file, header.attributes_file, header.catalog_file] = trees.map(|mut tree| {
        tree.set_clump_size(geometry.tree_clump());
        fingerprint.add(&udif_core::formats::crc::Crc::of(&tree.bytes).value.to_be_bytes());
        let fork = metadata.place_padded(Arc::new(tree.bytes), tree.size).to_fork();
        Fork { clump_size: geometry.tree_clump().into(), ..fork }
    });
    fingerprint.add(header.as_bytes());
    header.identifier = fingerprint.uuid("volume").as_u64_pair().0.to_be_bytes();

    let header: Arc<dyn Disk> = Arc::new(header.as_bytes().to_vec());
    let mut volume = Joined::default();
    volume.pad_to(HEADER_OFFSET);
    volume.push(Arc::clone(&header));
    for (block, fork) in metadata.contents.into_iter().chain(content.contents) {
        volume.pad_to(block * block_size);
        volume.push(fork);
    }
    volume.pad_to(content.next_block * block_size);
    volume.leave_free_to(geometry.size - HEADER_OFFSET);
    volume.push(header);
    volume.pad_to(geometry.size);
    Ok(volume)
}

fn header(items: &Items, settings: &Settings, geometry: &Geometry, used: u64) -> Header {
    const MAC_ROMAN_ONLY: u64 = 1;
    let items = &items.all;
    let folders = items.iter().filter(|item| item.kind == EntryKind::Folder).count() as u32;
    // The root's date is also what a background's alias records.
    let date = items[ROOT].date.into();
    let clump = (FORK_CLUMP.max(geometry.block_size) as u32).into();
    Header {
        signature: if settings.is_case_sensitive { HFSX } else { HFS_PLUS },
        attributes: (UNMOUNTED | UNUSED_NODES_ZEROED).into(),
        last_mounted_version: *b"10.0",
        created: date,
        modified: date,
        checked: date,
        file_count: (items.len() as u32 - folders).into(),
        folder_count: (folders - 1).into(),
        block_size: (geometry.block_size as u32).into(),
        total_blocks: (geometry.total_blocks() as u32).into(),
        free_blocks: ((geometry.total_blocks() - used - 1) as u32).into(),
        next_allocation: (used as u32).into(),
        resource_clump_size: clump,
        data_clump_size: clump,
        next_catalog_id: id_of(items.len()).into(),
        write_count: 1.into(),
        encodings: MAC_ROMAN_ONLY.into(),
        open_folder: if settings.opens_window { ROOT_ID } else { 0 }.into(),
        ..Header::new_zeroed()
    }
}
