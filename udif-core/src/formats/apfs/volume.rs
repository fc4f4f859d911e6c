//! The volume superblock.

use zerocopy::little_endian::{U16, U32, U64};

use super::object::{Object, ObjectType};

/// The signature of a volume superblock (`APFS_MAGIC`).
pub const VOLUME_MAGIC: [u8; 4] = *b"APSB";
/// Optional volume feature: hard links have sibling maps (`APFS_FEATURE_HARDLINK_MAP_RECORDS`).
pub const HAS_SIBLING_MAPS: u64 = 2;
/// Volume feature: names compare without regard to case or Unicode form
/// (`APFS_INCOMPAT_CASE_INSENSITIVE`).
pub const CASE_INSENSITIVE: u64 = 1;
/// Volume feature: names compare without regard to Unicode form
/// (`APFS_INCOMPAT_NORMALIZATION_INSENSITIVE`).
pub const NORMALISATION_INSENSITIVE: u64 = 8;
/// Volume feature: hashes cover its file-system tree, and its extents are in a tree of their own
/// (`APFS_INCOMPAT_SEALED_VOLUME`).
pub const SEALED: u64 = 0x20;
/// Volume flag: it is not encrypted (`APFS_FS_UNENCRYPTED`).
pub const UNENCRYPTED: u64 = 1;
/// Volume flag: one key encrypts all of its files (`APFS_FS_ONEKEY`).
pub const ONE_KEY: u64 = 8;

on_disk! {
    /// How a volume's metadata is encrypted (`wrapped_meta_crypto_state_t`). macOS fills it in for
    /// plain volumes too.
    pub struct KeyState: 20 {
        /// Always 5 (`major_version`).
        pub version: U16,
        /// Written as zeros (`minor_version`, `cpflags`).
        pub _flags: [u8; 6],
        /// The protection class (`persistent_class`).
        pub class: U32,
        /// Written as zeros (`key_os_version`).
        pub _system_version: U32,
        /// Starts at 1 (`key_revision`).
        pub revision: U16,
        /// Written as zeros.
        pub _unused: U16,
    }
}

on_disk! {
    /// Which program changed a volume, and when (`apfs_modified_by_t`).
    pub struct Author: 48 {
        /// The program's name, ended by a zero (`id`).
        pub name: [u8; 32],
        /// Nanoseconds from 1970 (`timestamp`).
        pub time: U64,
        /// Its last transaction (`last_xid`).
        pub transaction: U64,
    }
}

on_disk! {
    /// A volume superblock (`apfs_superblock_t`).
    pub struct Volume: 1040 {
        /// The object header (`apfs_o`).
        pub object: Object,
        /// [`VOLUME_MAGIC`] (`apfs_magic`).
        pub magic: [u8; 4],
        /// Its slot in the container (`apfs_fs_index`).
        pub slot: U32,
        /// Bits such as [`HAS_SIBLING_MAPS`] (`apfs_features`).
        pub optional_features: U64,
        /// Written as zeros (`apfs_readonly_compatible_features`).
        pub _read_only_features: U64,
        /// Bits such as [`CASE_INSENSITIVE`] (`apfs_incompatible_features`).
        pub incompatible_features: U64,
        /// Written as zeros (`apfs_unmount_time` to `apfs_fs_quota_block_count`).
        pub _unmounted_and_quotas: [U64; 3],
        /// Blocks in use, without this one (`apfs_fs_alloc_count`).
        pub allocated_blocks: U64,
        /// How its metadata is encrypted (`apfs_meta_crypto`).
        pub key_state: KeyState,
        /// The type of the file-system tree's root (`apfs_root_tree_type`).
        pub tree_type: ObjectType,
        /// The type of the extent-reference tree's root (`apfs_extentref_tree_type`).
        pub extent_reference_tree_type: ObjectType,
        /// The type of the snapshot tree's root (`apfs_snap_meta_tree_type`).
        pub snapshot_tree_type: ObjectType,
        /// The block of the object map that finds the file-system tree's nodes (`apfs_omap_oid`).
        pub object_map: U64,
        /// The ID of the file-system tree's root (`apfs_root_tree_oid`).
        pub tree: U64,
        /// The ID of the extent-reference tree's root (`apfs_extentref_tree_oid`).
        pub extent_reference_tree: U64,
        /// The ID of the snapshot tree's root (`apfs_snap_meta_tree_oid`).
        pub snapshot_tree: U64,
        /// Written as zeros (`apfs_revert_to_xid`, `apfs_revert_to_sblock_oid`).
        pub _revert_to: [U64; 2],
        /// Above the ID of every inode, sibling and stream (`apfs_next_obj_id`).
        pub next_id: U64,
        /// Regular files (`apfs_num_files`).
        pub file_count: U64,
        /// Folders, without the root and the private one (`apfs_num_directories`).
        pub folder_count: U64,
        /// Symbolic links (`apfs_num_symlinks`).
        pub link_count: U64,
        /// Written as zeros (`apfs_num_other_fsobjects`, `apfs_num_snapshots`).
        pub _other_counts: [U64; 2],
        /// Blocks of content that were ever allocated (`apfs_total_blocks_alloced`).
        pub blocks_ever_allocated: U64,
        /// Written as zeros (`apfs_total_blocks_freed`).
        pub _blocks_ever_freed: U64,
        /// Its UUID (`apfs_vol_uuid`).
        pub uuid: [u8; 16],
        /// When it last changed, in nanoseconds from 1970 (`apfs_last_mod_time`).
        pub modified: U64,
        /// Bits such as [`UNENCRYPTED`] (`apfs_fs_flags`).
        pub flags: U64,
        /// What made it (`apfs_formatted_by`).
        pub formatted_by: Author,
        /// Written as zeros (`apfs_modified_by`).
        pub _modified_by: [Author; 8],
        /// Its name in UTF-8, ended by a zero (`apfs_volname`).
        pub name: [u8; 256],
        /// The next document ID, from 3 (`apfs_next_doc_id`).
        pub next_document_id: U32,
        /// Written as zeros (`apfs_role` to `apfs_root_to_xid`).
        pub _role_and_boot_snapshot: [u8; 12],
        /// Not 0 while it is being encrypted or decrypted (`apfs_er_state_oid`).
        pub conversion_state: U64,
        /// Written as zeros (`apfs_cloneinfo_id_epoch` to `apfs_volume_group_id`).
        pub _clones_and_group: [u8; 40],
        /// The virtual ID of a sealed volume's seal (`apfs_integrity_meta_oid`).
        pub seal: U64,
        /// The block of the root of a sealed volume's tree of extents (`apfs_fext_tree_oid`).
        pub extent_tree: U64,
    }
}

impl Volume {
    /// Its name.
    pub fn name(&self) -> String {
        let name = self.name.split(|&byte| byte == 0).next().unwrap_or_default();
        String::from_utf8_lossy(name).into()
    }
}
