//! The space manager, which knows the blocks that are in use.
//!
//! It divides the container into *allocation chunks*, each with one block of bitmap. Chunk-info
//! blocks list the bitmaps. Both are kept in an *internal pool*, which has a bitmap of its own.

use zerocopy::little_endian::{U16, U32, U64};

use super::object::Object;

/// Flag of a space manager: it gives its version and length (`SM_FLAG_VERSIONED`).
pub const SPACE_MANAGER_IS_VERSIONED: u32 = 1;

on_disk! {
    /// The space of one device (`spaceman_device_t`).
    pub struct DeviceSpace: 48 {
        /// Blocks on the device (`sm_block_count`).
        pub block_count: U64,
        /// Allocation chunks on the device (`sm_chunk_count`).
        pub chunk_count: U64,
        /// How many chunk-info blocks it has (`sm_cib_count`).
        pub info_block_count: U32,
        /// How many blocks list those; 0 if the space manager does (`sm_cab_count`).
        pub list_block_count: U32,
        /// Blocks that are not in use (`sm_free_count`).
        pub free_blocks: U64,
        /// Where in the space manager the numbers of either kind of block are (`sm_addr_offset`).
        pub addresses_offset: U32,
        /// Written as zeros.
        pub _reserved: [u8; 12],
    }
}

on_disk! {
    /// Blocks that are freed once no checkpoint needs them (`spaceman_free_queue_t`).
    pub struct FreeQueue: 40 {
        /// Blocks in the queue (`sfq_count`).
        pub block_count: U64,
        /// The ephemeral ID of its tree's root (`sfq_tree_oid`).
        pub tree: U64,
        /// Written as zeros (`sfq_oldest_xid`).
        pub _oldest_transaction: U64,
        /// The most nodes that its tree may have (`sfq_tree_node_limit`).
        pub node_limit: U16,
        /// Written as zeros.
        pub _reserved: [u8; 14],
    }
}

on_disk! {
    /// The space manager (`spaceman_phys_t`). The arrays that its offsets lead to follow.
    pub struct SpaceManager: 2520 {
        /// The object header (`sm_o`).
        pub object: Object,
        /// Bytes in a block (`sm_block_size`).
        pub block_size: U32,
        /// Blocks in an allocation chunk (`sm_blocks_per_chunk`).
        pub blocks_per_chunk: U32,
        /// Entries that fit in a chunk-info block (`sm_chunks_per_cib`).
        pub chunks_per_info_block: U32,
        /// Entries that fit in a list of chunk-info blocks (`sm_cibs_per_cab`).
        pub info_blocks_per_list: U32,
        /// The main device, and a Fusion drive's second (`sm_dev`).
        pub devices: [DeviceSpace; 2],
        /// Bits such as [`SPACE_MANAGER_IS_VERSIONED`] (`sm_flags`).
        pub flags: U32,
        /// How many copies of the pool's bitmap the ring holds (`sm_ip_bm_tx_multiplier`).
        pub ring_multiplier: U32,
        /// Blocks in the internal pool (`sm_ip_block_count`).
        pub pool_len: U64,
        /// Blocks in one copy of the pool's bitmap (`sm_ip_bm_size_in_blocks`).
        pub pool_bitmap_len: U32,
        /// Blocks in the ring of such copies (`sm_ip_bm_block_count`).
        pub ring_len: U32,
        /// The ring's first block (`sm_ip_bm_base`).
        pub ring_start: U64,
        /// The pool's first block (`sm_ip_base`).
        pub pool_start: U64,
        /// Written as zeros (`sm_fs_reserve_block_count`, `sm_fs_reserve_alloc_count`).
        pub _reserves: [U64; 2],
        /// The queues of the pool, the main device and the second device (`sm_fq`).
        pub free_queues: [FreeQueue; 3],
        /// The first unused slot of the ring (`sm_ip_bm_free_head`).
        pub first_free_slot: U16,
        /// The last unused slot of the ring (`sm_ip_bm_free_tail`).
        pub last_free_slot: U16,
        /// Where the transactions of the live bitmap blocks are (`sm_ip_bm_xid_offset`).
        pub transactions_offset: U32,
        /// Where the slots of the live bitmap blocks are (`sm_ip_bitmap_offset`).
        pub live_slots_offset: U32,
        /// Where the links from each unused slot to the next are (`sm_ip_bm_free_next_offset`).
        pub slot_links_offset: U32,
        /// Always 1 (`sm_version`).
        pub version: U32,
        /// Bytes in this structure (`sm_struct_size`).
        pub len: U32,
        /// Written as zeros (`sm_datazone`).
        pub _allocation_zones: [u8; 2176],
    }
}

on_disk! {
    /// The start of a chunk-info block (`chunk_info_block_t`), which [`ChunkInfo`]s follow, or of a
    /// list of such blocks (`cib_addr_block_t`), which their numbers follow.
    pub struct ChunkInfoBlock: 40 {
        /// The object header (`cib_o`).
        pub object: Object,
        /// Its place among the blocks of its kind (`cib_index`).
        pub index: U32,
        /// How many entries follow (`cib_chunk_info_count`).
        pub count: U32,
    }
}

on_disk! {
    /// Describes one allocation chunk (`chunk_info_t`).
    pub struct ChunkInfo: 32 {
        /// The transaction that last changed it (`ci_xid`).
        pub transaction: U64,
        /// Its first block (`ci_addr`).
        pub start: U64,
        /// How many blocks it has (`ci_block_count`).
        pub block_count: U32,
        /// How many of those are free (`ci_free_count`).
        pub free_blocks: U32,
        /// The block of its bitmap; 0 if all of it is free (`ci_bitmap_addr`).
        pub bitmap: U64,
    }
}
