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

use super::btree::{Builder, Shape, TreeFile};
use super::inventory::{Inventory, id_of};
use super::{VolumeBuilder, attributes, catalog};

const USUAL_BLOCK: u64 = 4096;
const LARGEST_BLOCK: u64 = 1 << 20;
/// Like newfs_hfs, take larger blocks only from 2 TiB.
const MOST_BLOCKS: u64 = 1 << 29;
/// The smallest volume that newfs_hfs makes.
const SMALLEST_VOLUME: u64 = 512 << 10;
const FORK_CLUMP: u64 = 64 << 10;
/// Every fork is in one piece, so this tree stays empty.
const EXTENTS_SHAPE: Shape = Shape {
    node_size: 4096,
    longest_key: size_of::<ExtentKey>() as u16,
    attributes: BIG_KEYS,
    key_comparison: 0,
};

/// How large the volume is to be. If it cannot fit `size`, it comes out as small as it can.
#[derive(Clone, Copy)]
pub(super) struct Room {
    pub(super) size: Option<u64>,
    pub(super) free: u64,
}

/// Hands out blocks, front to back.
pub(super) struct Allocator {
    block_size: u64,
    next_block: u64,
    parts: Vec<(u64, Arc<dyn Disk>)>,
}

/// A fork that lies in one piece.
#[derive(Clone, Copy, FromZeros)]
pub(super) struct Run {
    size: u64,
    start: u32,
    blocks: u32,
}

impl Run {
    pub(super) fn to_fork(self) -> Fork {
        let mut fork =
            Fork { size: self.size.into(), total_blocks: self.blocks.into(), ..Fork::new_zeroed() };
        fork.extents[0].start.set(self.start);
        fork.extents[0].count.set(self.blocks);
        fork
    }
}

impl Allocator {
    fn new(block_size: u64, next_block: u64) -> Self {
        Self { block_size, next_block, parts: Vec::new() }
    }

    pub(super) fn place(&mut self, content: &Arc<dyn Disk>) -> Run {
        self.reserve(Arc::clone(content), content.size())
    }

    /// Room for `size` bytes, of which `content` is the front.
    fn reserve(&mut self, content: Arc<dyn Disk>, size: u64) -> Run {
        if size == 0 {
            return Run::new_zeroed();
        }
        let (start, blocks) = (self.next_block, size.div_ceil(self.block_size));
        self.next_block = start.saturating_add(blocks);
        self.parts.push((start, content));
        Run { size, start: start as u32, blocks: blocks as u32 }
    }
}

pub(super) fn too_large() -> Error {
    Error::invalid_input("the volume would be too large: the limit is 512 TiB")
}

/// A bitmap whose first `count` bits are set.
pub(super) fn leading_ones(count: u64) -> Vec<u8> {
    let mut bits = vec![0xFF; (count / 8) as usize];
    bits.extend((!count.is_multiple_of(8)).then_some(!(0xFF >> (count % 8))));
    bits
}

/// The three trees, with content placed from the allocator's next block on.
fn trees(
    inventory: &Inventory,
    options: &VolumeBuilder,
    allocator: &mut Allocator,
) -> Result<[TreeFile; 3]> {
    let catalog = catalog::build(inventory, options.is_case_sensitive(), allocator);
    let builders = [Builder::new(EXTENTS_SHAPE), attributes::build(inventory, allocator)?, catalog];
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
    /// A trial run tells how large the trees are, which does not depend on where content goes.
    fn settle(
        inventory: &Inventory,
        options: &VolumeBuilder,
        room: Room,
        block_size: u64,
    ) -> Result<Option<Self>> {
        let mut content = Allocator::new(block_size, 0);
        let tree_blocks: u64 = trees(inventory, options, &mut content)?
            .iter()
            .map(|tree| tree.size / block_size)
            .sum();
        let header_blocks = 2;
        let others = content.next_block.min(MOST_BLOCKS)
            + tree_blocks
            + header_blocks
            + room.free.div_ceil(block_size);
        let bits_per_block = 8 * block_size;
        let least = (others + others.div_ceil(bits_per_block - 1)) * block_size;
        let size = least.max(SMALLEST_VOLUME).max(room.size.unwrap_or(0));
        let bitmap_blocks = (size / block_size).div_ceil(bits_per_block);
        Ok((size / block_size <= MOST_BLOCKS).then_some(Self {
            block_size,
            size,
            bitmap_blocks,
            tree_blocks,
        }))
    }

    fn total_blocks(&self) -> u64 {
        self.size / self.block_size
    }

    /// Blocks are in use up to `used`, and so is the last, for the header's copy.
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

    /// By how much a tree grows. fsck refuses more than a quarter of the volume.
    fn tree_clump(&self) -> u32 {
        (self.size / 128)
            .clamp(FORK_CLUMP, 8 << 20)
            .next_multiple_of(FORK_CLUMP.max(self.block_size)) as u32
    }
}

pub(super) fn lay_out(
    inventory: &Inventory,
    options: &VolumeBuilder,
    room: Room,
) -> Result<Joined<Arc<dyn Disk>>> {
    let block_sizes = std::iter::successors(Some(USUAL_BLOCK), |size| {
        Some(size * 2).filter(|&size| size <= LARGEST_BLOCK)
    });
    let mut trials =
        block_sizes.filter_map(|size| Geometry::settle(inventory, options, room, size).transpose());
    let geometry = trials.next().ok_or_else(too_large)??;
    let Geometry { block_size, bitmap_blocks, tree_blocks, .. } = geometry;

    let mut content = Allocator::new(block_size, 1 + bitmap_blocks + tree_blocks);
    let trees = trees(inventory, options, &mut content)?;
    let mut header = header(inventory, options, &geometry, content.next_block);
    let mut metadata = Allocator::new(block_size, 1);
    header.allocation_file = metadata
        .reserve(Arc::new(geometry.bitmap(content.next_block)), bitmap_blocks * block_size)
        .to_fork();
    header.allocation_file.clump_size.set(block_size as u32);
    let mut fingerprint = Fingerprint::default();
    [header.extents_file, header.attributes_file, header.catalog_file] = trees.map(|mut tree| {
        tree.set_clump_size(geometry.tree_clump());
        fingerprint.add(&udif_core::formats::crc::Crc::of(&tree.bytes).value.to_be_bytes());
        let fork = metadata.reserve(Arc::new(tree.bytes), tree.size).to_fork();
        Fork { clump_size: geometry.tree_clump().into(), ..fork }
    });
    fingerprint.add(header.as_bytes());
    header.identifier = fingerprint.uuid("volume").as_u64_pair().0.to_be_bytes();

    let header: Arc<dyn Disk> = Arc::new(header.as_bytes().to_vec());
    let mut volume = Joined::default();
    volume.pad_to(HEADER_OFFSET);
    volume.push(Arc::clone(&header));
    for (block, part) in metadata.parts.into_iter().chain(content.parts) {
        volume.pad_to(block * block_size);
        volume.push(part);
    }
    volume.pad_to(geometry.size - HEADER_OFFSET);
    volume.push(header);
    volume.pad_to(geometry.size);
    Ok(volume)
}

fn header(
    inventory: &Inventory,
    options: &VolumeBuilder,
    geometry: &Geometry,
    used: u64,
) -> Header {
    const MAC_ROMAN_ONLY: u64 = 1;
    let items = &inventory.items;
    let folders = items.iter().filter(|item| item.kind == EntryKind::Folder).count() as u32;
    // The root's date is also what a background's alias records.
    let date = items[0].date.into();
    let clump = (FORK_CLUMP.max(geometry.block_size) as u32).into();
    Header {
        signature: if options.is_case_sensitive() { HFSX } else { HFS_PLUS },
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
        open_folder: if options.opens_window { ROOT_ID } else { 0 }.into(),
        ..Header::new_zeroed()
    }
}
