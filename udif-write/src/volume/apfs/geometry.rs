//! The sizes of a container's fixed areas, which all follow from its number of blocks.
//!
//! The formulas give what `newfs_apfs` writes. That matters most for the two node limits: macOS
//! refuses a checkpoint with any other value, although `fsck_apfs` passes it.

use udif_core::{Error, Result};

use super::object::BLOCK_SIZE;
use crate::volume::format::Room;

/// An allocation chunk has as many blocks as one block of bitmap has bits.
pub(super) const BLOCKS_PER_CHUNK: u64 = 8 * BLOCK_SIZE;
pub(super) const CHUNKS_PER_INFO_BLOCK: u64 = 126;
/// How many copies of the pool's bitmap its ring has room for.
pub(super) const RING_MULTIPLIER: u64 = 16;
/// The most ephemeral structures that a volume may have.
pub(super) const EPHEMERAL_STRUCTURES: u64 = 4;
/// The checkpoint descriptor area follows the superblock in block 0.
pub(super) const DESCRIPTOR_AREA_START: u64 = 1;
/// 2 TiB. Up to this size, the space manager fits in one block.
pub(super) const MAX_BLOCKS: u64 = 1 << 29;

/// `fsck_apfs` refuses some smaller containers, although `newfs_apfs` makes them.
const FEWEST_BLOCKS: u64 = 1024;
/// Apple's tightest images leave about this many blocks free. Whether macOS mounts a container
/// with none is not known.
const FEWEST_FREE_BLOCKS: u64 = 400;

/// The geometry of a container with this many blocks. All lengths are in blocks.
#[derive(Clone, Copy)]
pub(super) struct Geometry {
    pub(super) block_count: u64,
}

pub(super) fn too_large() -> Error {
    Error::invalid_input("the volume would be too large: the limit for APFS is 2 TiB")
        .with_hint("make it smaller, or use HFS+")
}

impl Geometry {
    /// The smallest container, of at least `room.size`, that has `payload` blocks after its fixed
    /// areas and leaves the free space that was asked for.
    pub(super) fn fitting(payload: u64, room: Room) -> Result<Self> {
        let block_count = (room.size.unwrap_or(0) / BLOCK_SIZE).max(FEWEST_BLOCKS);
        let mut geometry = Self { block_count };
        // The fixed areas grow with the container, so making room can call for more room.
        while geometry.block_count <= MAX_BLOCKS {
            let free = match room.free {
                None | Some(0) => FEWEST_FREE_BLOCKS,
                Some(bytes) => bytes.div_ceil(BLOCK_SIZE) + geometry.kept_free_by_macos(),
            };
            let needed = geometry.payload_start() + payload + free;
            if needed <= geometry.block_count {
                return Ok(geometry);
            }
            geometry.block_count = needed;
        }
        Err(too_large())
    }

    /// The free blocks that macOS may refuse to fill: two margins of a hundredth of the container,
    /// and what one write to a growing file can ask for. The `ferrosys` project measured these.
    fn kept_free_by_macos(self) -> u64 {
        const LARGEST_REQUEST: u64 = 4666;
        let hundredth = self.block_count / 100;
        hundredth.clamp(100, 4000) + hundredth.clamp(25, 4096) + LARGEST_REQUEST
    }

    pub(super) fn chunk_count(self) -> u64 {
        self.block_count.div_ceil(BLOCKS_PER_CHUNK)
    }

    pub(super) fn info_block_count(self) -> u64 {
        self.chunk_count().div_ceil(CHUNKS_PER_INFO_BLOCK)
    }

    /// The internal pool has room for three versions of each bitmap and chunk-info block.
    pub(super) fn pool_len(self) -> u64 {
        3 * (self.chunk_count() + self.info_block_count())
    }

    pub(super) fn pool_bitmap_len(self) -> u64 {
        self.pool_len().div_ceil(BLOCKS_PER_CHUNK)
    }

    pub(super) fn ring_len(self) -> u64 {
        RING_MULTIPLIER * self.pool_bitmap_len()
    }

    /// The most nodes in the tree of the main device's free queue.
    pub(super) fn main_queue_limit(self) -> u64 {
        node_limit(match self.block_count {
            ..0x4_0000 => self.block_count.div_ceil(32),
            0x4_0000..0x10_0000 => self.block_count.div_ceil(16),
            _ => u64::MAX,
        })
    }

    /// The most nodes in the tree of the pool's free queue.
    pub(super) fn pool_queue_limit(self) -> u64 {
        node_limit(self.pool_len().div_ceil(8))
    }

    /// A container may hold one volume for each 512 MiB.
    pub(super) fn volume_slots(self) -> u64 {
        self.block_count.div_ceil((512 << 20) / BLOCK_SIZE).min(100)
    }

    /// The blocks that are set aside for each of a volume's ephemeral structures.
    pub(super) fn ephemeral_blocks(self) -> u64 {
        self.main_queue_limit().min(8)
    }

    /// The checkpoint data area has room for four checkpoints at their largest.
    pub(super) fn data_area_len(self) -> u64 {
        let reaper_and_space_manager = 1 + 2;
        let volumes = 2 * EPHEMERAL_STRUCTURES * self.ephemeral_blocks() * self.volume_slots();
        let queues = self.main_queue_limit() + self.pool_queue_limit();
        4 * (reaper_and_space_manager + volumes + queues)
    }

    /// The descriptor area has room for the maps and superblocks of four checkpoints.
    pub(super) fn descriptor_area_len(self) -> u64 {
        const MAPPINGS_PER_BLOCK: u64 = 101;
        self.data_area_len().div_ceil(MAPPINGS_PER_BLOCK).next_multiple_of(4) + 4
    }

    pub(super) fn data_area_start(self) -> u64 {
        DESCRIPTOR_AREA_START + self.descriptor_area_len()
    }

    pub(super) fn ring_start(self) -> u64 {
        self.data_area_start() + self.data_area_len()
    }

    pub(super) fn pool_start(self) -> u64 {
        self.ring_start() + self.ring_len()
    }

    /// The first block after the fixed areas.
    pub(super) fn payload_start(self) -> u64 {
        self.pool_start() + self.pool_len()
    }
}

/// The nodes that a free queue of this many entries may take.
fn node_limit(entries: u64) -> u64 {
    const ENTRIES_PER_NODE: u64 = 142;
    match entries.div_ceil(ENTRIES_PER_NODE) {
        // Two leaves need a root as well.
        2 => 3,
        nodes => nodes.min(512),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_areas_are_those_of_newfs_apfs() {
        let cases = [
            (1024, [8, 52, 6, 1, 1, 1, 1, 83]),
            (12_288, [8, 124, 6, 1, 3, 1, 3, 155]),
            (262_144, [16, 992, 27, 1, 116, 2, 8, 1052]),
            (1_048_576, [48, 4112, 99, 1, 512, 8, 8, 4276]),
        ];
        for (block_count, expected) in cases {
            let geometry = Geometry { block_count };
            let found = [
                geometry.descriptor_area_len(),
                geometry.data_area_len(),
                geometry.pool_len(),
                geometry.pool_queue_limit(),
                geometry.main_queue_limit(),
                geometry.volume_slots(),
                geometry.ephemeral_blocks(),
                geometry.payload_start(),
            ];
            assert_eq!(found, expected, "{block_count} blocks");
        }
    }
}
