//! The space manager and its internal pool, for a container whose first blocks are in use and
//! whose others are free.

use std::sync::Arc;

use udif_core::Disk;
use udif_core::formats::apfs::{
    CHUNK_INFO_TYPE, ChunkInfo, ChunkInfoBlock, EPHEMERAL, PHYSICAL, SPACE_MANAGER_IS_VERSIONED,
    SPACE_MANAGER_TYPE, SpaceManager,
};
use zerocopy::little_endian::{U16, U64};
use zerocopy::{FromZeros, IntoBytes};

use super::geometry::{BLOCKS_PER_CHUNK, CHUNKS_PER_INFO_BLOCK, Geometry, RING_MULTIPLIER};
use super::object::{
    self, BLOCK_LEN, BLOCK_SIZE, MAIN_QUEUE_ID, POOL_QUEUE_ID, SPACE_MANAGER_ID, TRANSACTION,
};

/// Which blocks of a container are in use.
#[derive(Clone, Copy)]
pub(super) struct Space {
    pub(super) geometry: Geometry,
    /// The blocks below this one are in use.
    pub(super) used: u64,
}

impl Space {
    /// The chunks that have a block in use. Only those have a bitmap.
    fn bitmap_count(self) -> u64 {
        self.used.div_ceil(BLOCKS_PER_CHUNK)
    }

    /// In the pool, the chunk-info blocks follow the bitmaps.
    fn first_info_block(self) -> u64 {
        self.geometry.pool_start() + self.bitmap_count()
    }

    /// The block that holds the space manager.
    pub(super) fn manager(self) -> Vec<u8> {
        const INFO_BLOCKS_PER_LIST: u32 = 507;
        const NO_SLOT: u16 = 0xFFFF;
        let geometry = self.geometry;
        let (live_len, ring_len) = (geometry.pool_bitmap_len() as u16, geometry.ring_len() as u16);
        let mut manager = SpaceManager {
            object: object::header(SPACE_MANAGER_ID, SPACE_MANAGER_TYPE, EPHEMERAL),
            block_size: (BLOCK_SIZE as u32).into(),
            blocks_per_chunk: (BLOCKS_PER_CHUNK as u32).into(),
            chunks_per_info_block: (CHUNKS_PER_INFO_BLOCK as u32).into(),
            info_blocks_per_list: INFO_BLOCKS_PER_LIST.into(),
            flags: SPACE_MANAGER_IS_VERSIONED.into(),
            ring_multiplier: (RING_MULTIPLIER as u32).into(),
            pool_len: geometry.pool_len().into(),
            pool_bitmap_len: u32::from(live_len).into(),
            ring_len: u32::from(ring_len).into(),
            ring_start: geometry.ring_start().into(),
            pool_start: geometry.pool_start().into(),
            first_free_slot: live_len.into(),
            last_free_slot: (ring_len - 1).into(),
            version: 1.into(),
            len: (size_of::<SpaceManager>() as u32).into(),
            ..SpaceManager::new_zeroed()
        };
        let [pool_queue, main_queue, _] = &mut manager.free_queues;
        pool_queue.tree.set(POOL_QUEUE_ID);
        pool_queue.node_limit.set(geometry.pool_queue_limit() as u16);
        main_queue.tree.set(MAIN_QUEUE_ID);
        main_queue.node_limit.set(geometry.main_queue_limit() as u16);

        // The live bitmap has the ring's first slots. Each other slot links to the next.
        let transactions = vec![U64::new(TRANSACTION); live_len.into()];
        let live_slots: Vec<U16> = (0..live_len).map(U16::new).collect();
        let mut slot_links = vec![U16::new(NO_SLOT); ring_len.into()];
        for slot in live_len..ring_len - 1 {
            slot_links[usize::from(slot)].set(slot + 1);
        }
        let info_blocks: Vec<U64> = (0..geometry.info_block_count())
            .map(|n| (self.first_info_block() + n).into())
            .collect();

        let mut arrays = Vec::new();
        let mut append = |array: &[u8]| {
            let offset = size_of::<SpaceManager>() + arrays.len();
            arrays.extend_from_slice(array);
            arrays.resize(arrays.len().next_multiple_of(8), 0);
            (offset as u32).into()
        };
        manager.transactions_offset = append(transactions.as_bytes());
        manager.live_slots_offset = append(live_slots.as_bytes());
        manager.slot_links_offset = append(slot_links.as_bytes());
        let [device, absent_device] = &mut manager.devices;
        device.addresses_offset = append(info_blocks.as_bytes());
        absent_device.addresses_offset = append(&[]);
        device.block_count.set(geometry.block_count);
        device.chunk_count.set(geometry.chunk_count());
        device.info_block_count.set(geometry.info_block_count() as u32);
        device.free_blocks.set(geometry.block_count - self.used);
        object::block(&[manager.as_bytes(), &arrays])
    }

    /// The first block of the pool's own bitmap. Any others are all zeros.
    pub(super) fn pool_bitmap(self) -> Vec<u8> {
        leading_ones(self.bitmap_count() + self.geometry.info_block_count())
    }

    /// The blocks of the pool that are in use: the chunks' bitmaps, then the chunk-info blocks.
    pub(super) fn pool(self) -> Vec<Arc<dyn Disk>> {
        let full_bitmap: Arc<dyn Disk> = Arc::new(leading_ones(BLOCKS_PER_CHUNK));
        let mut blocks = vec![full_bitmap; (self.used / BLOCKS_PER_CHUNK) as usize];
        if !self.used.is_multiple_of(BLOCKS_PER_CHUNK) {
            blocks.push(Arc::new(leading_ones(self.used % BLOCKS_PER_CHUNK)));
        }
        let chunks: Vec<_> = (0..self.geometry.chunk_count()).map(|n| self.chunk_info(n)).collect();
        for (entries, index) in chunks.chunks(CHUNKS_PER_INFO_BLOCK as usize).zip(0..) {
            let head = ChunkInfoBlock {
                object: object::header(self.first_info_block() + index, CHUNK_INFO_TYPE, PHYSICAL),
                index: (index as u32).into(),
                count: (entries.len() as u32).into(),
            };
            blocks.push(Arc::new(object::block(&[head.as_bytes(), entries.as_bytes()])));
        }
        blocks
    }

    fn chunk_info(self, number: u64) -> ChunkInfo {
        let start = number * BLOCKS_PER_CHUNK;
        let block_count = BLOCKS_PER_CHUNK.min(self.geometry.block_count - start);
        let used = self.used.saturating_sub(start).min(block_count);
        ChunkInfo {
            transaction: TRANSACTION.into(),
            start: start.into(),
            block_count: (block_count as u32).into(),
            free_blocks: ((block_count - used) as u32).into(),
            bitmap: if used == 0 { 0 } else { self.geometry.pool_start() + number }.into(),
        }
    }
}

/// A block of bitmap whose first `count` bits are set. Each byte starts with its lowest bit.
fn leading_ones(count: u64) -> Vec<u8> {
    let mut bits = vec![0xFF; (count / 8) as usize];
    bits.push((1 << (count % 8)) - 1);
    bits.resize(BLOCK_LEN, 0);
    bits
}
