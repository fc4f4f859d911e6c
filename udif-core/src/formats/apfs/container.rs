//! The container superblock, and the objects that make up a checkpoint.

use zerocopy::little_endian::{U16, U32, U64};

use super::object::{Object, ObjectType};

/// The signature of a container superblock (`NX_MAGIC`).
pub const CONTAINER_MAGIC: [u8; 4] = *b"NXSB";
/// The object ID of every container superblock (`OID_NX_SUPERBLOCK`).
pub const CONTAINER_ID: u64 = 1;
/// Incompatible container feature: the format of macOS 10.13 and later (`NX_INCOMPAT_VERSION2`).
pub const RELEASED_FORMAT: u64 = 2;
/// Incompatible container features: the pre-release format (`NX_INCOMPAT_VERSION1`), and Fusion
/// drives (`NX_INCOMPAT_FUSION`).
pub const UNREADABLE_CONTAINER_FEATURES: u64 = 0x1 | 0x100;
/// In the length of the checkpoint descriptor area: the area is not contiguous.
pub const SCATTERED: u32 = 1 << 31;
/// Container flag: its volumes' keys do not depend on a Mac's hardware (`NX_CRYPTO_SW`).
pub const SOFTWARE_ENCRYPTION: u64 = 4;

on_disk! {
    /// Consecutive blocks (`prange_t`).
    pub struct BlockRange: 16 {
        /// The first block (`pr_start_paddr`).
        pub start: U64,
        /// How many blocks (`pr_block_count`).
        pub count: U64,
    }
}

on_disk! {
    /// The container superblock (`nx_superblock_t`). Each checkpoint has one, and block 0 a copy.
    pub struct Container: 1320 {
        /// The object header (`nx_o`).
        pub object: Object,
        /// [`CONTAINER_MAGIC`] (`nx_magic`).
        pub magic: [u8; 4],
        /// Bytes in a block (`nx_block_size`).
        pub block_size: U32,
        /// Blocks in the container (`nx_block_count`).
        pub block_count: U64,
        /// Written as zeros (`nx_features`, `nx_readonly_compatible_features`).
        pub _compatible_features: [U64; 2],
        /// Features that a reader must know (`nx_incompatible_features`).
        pub incompatible_features: U64,
        /// Its UUID (`nx_uuid`).
        pub uuid: [u8; 16],
        /// Above the ID of every virtual and ephemeral object (`nx_next_oid`).
        pub next_id: U64,
        /// The number of the next transaction (`nx_next_xid`).
        pub next_transaction: U64,
        /// Blocks in the checkpoint descriptor area, a ring of superblocks and checkpoint maps
        /// (`nx_xp_desc_blocks`).
        pub checkpoint_len: U32,
        /// Blocks in the checkpoint data area, a ring of ephemeral objects (`nx_xp_data_blocks`).
        pub data_area_len: U32,
        /// The descriptor area's first block (`nx_xp_desc_base`).
        pub checkpoint_start: U64,
        /// The data area's first block (`nx_xp_data_base`).
        pub data_area_start: U64,
        /// The next free index in the descriptor area (`nx_xp_desc_next`).
        pub next_descriptor: U32,
        /// The next free index in the data area (`nx_xp_data_next`).
        pub next_data: U32,
        /// This checkpoint's first index in the descriptor area (`nx_xp_desc_index`).
        pub first_descriptor: U32,
        /// This checkpoint's blocks in the descriptor area (`nx_xp_desc_len`).
        pub descriptor_count: U32,
        /// This checkpoint's first index in the data area (`nx_xp_data_index`).
        pub first_data: U32,
        /// This checkpoint's blocks in the data area (`nx_xp_data_len`).
        pub data_count: U32,
        /// The space manager's ephemeral ID (`nx_spaceman_oid`).
        pub space_manager: U64,
        /// The block of the object map that finds volumes (`nx_omap_oid`).
        pub object_map: U64,
        /// The reaper's ephemeral ID (`nx_reaper_oid`).
        pub reaper: U64,
        /// Written as zeros (`nx_test_type`).
        pub _test_type: U32,
        /// How many volumes it may hold (`nx_max_file_systems`).
        pub volume_slots: U32,
        /// The virtual IDs of the volumes; 0 for an unused slot (`nx_fs_oid`).
        pub volumes: [U64; 100],
        /// Written as zeros (`nx_counters` to `nx_evict_mapping_tree_oid`).
        pub _counters_and_shrinking: [u8; 280],
        /// Bits such as [`SOFTWARE_ENCRYPTION`] (`nx_flags`).
        pub flags: U64,
        /// Written as zeros (`nx_efi_jumpstart`, `nx_fusion_uuid`).
        pub _booting_and_fusion: [u8; 24],
        /// Where the container's keybag is (`nx_keylocker`).
        pub keybag: BlockRange,
        /// The version of the next two fields, 1 (bits 0 to 15 of `nx_ephemeral_info`).
        pub ephemeral_version: U16,
        /// The most ephemeral structures that a volume may have (bits 16 to 31 of the same).
        pub ephemeral_structures: U16,
        /// The blocks that are set aside for each such structure (bits 32 to 63 of the same).
        pub ephemeral_blocks: U32,
    }
}

/// Flag of a checkpoint map: it is its checkpoint's last (`CHECKPOINT_MAP_LAST`).
pub const LAST_CHECKPOINT_MAP: u32 = 1;

on_disk! {
    /// Lists a checkpoint's ephemeral objects (`checkpoint_map_phys_t`). The list follows.
    pub struct CheckpointMap: 40 {
        /// The object header (`cpm_o`).
        pub object: Object,
        /// Bits such as [`LAST_CHECKPOINT_MAP`] (`cpm_flags`).
        pub flags: U32,
        /// How many [`CheckpointMapping`]s follow (`cpm_count`).
        pub count: U32,
    }
}

on_disk! {
    /// Where one ephemeral object is (`checkpoint_mapping_t`).
    pub struct CheckpointMapping: 40 {
        /// Its type (`cpm_type`).
        pub object_type: ObjectType,
        /// Its subtype (`cpm_subtype`).
        pub subtype: U32,
        /// Its size in bytes, which may be several blocks (`cpm_size`).
        pub size: U32,
        /// Written as zeros (`cpm_pad`, `cpm_fs_oid`).
        pub _pad_and_volume: [u8; 12],
        /// Its ephemeral ID (`cpm_oid`).
        pub id: U64,
        /// Its first block (`cpm_paddr`).
        pub block: U64,
    }
}

on_disk! {
    /// Keeps track of deletions that take several transactions (`nx_reaper_phys_t`).
    pub struct Reaper: 112 {
        /// The object header (`nr_o`).
        pub object: Object,
        /// The ID of the next deletion (`nr_next_reap_id`).
        pub next_id: U64,
        /// Written as zeros (`nr_completed_id` to `nr_tail`).
        pub _queue: [U64; 3],
        /// Always 1, `NR_BHM_FLAG` (`nr_flags`).
        pub flags: U32,
        /// Written as zeros (`nr_rlcount` to `nr_nrle_flags`).
        pub _current: [u8; 40],
        /// Bytes in the rest of the block (`nr_state_buffer_size`).
        pub state_len: U32,
    }
}
