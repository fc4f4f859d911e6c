//! The seal of a system volume: a tree of hashes that takes the place of its nodes' checksums.

use sha2::{Digest, Sha256, Sha384, Sha512, Sha512_256};
use zerocopy::little_endian::U32;

use super::object::Object;

/// Seal flag: the volume was changed after sealing, so its hashes need not hold
/// (`APFS_SEAL_BROKEN`).
pub const SEAL_IS_BROKEN: u32 = 1;

on_disk! {
    /// Holds the hash of a sealed volume's root node (`integrity_meta_phys_t`).
    pub struct Seal: 48 {
        /// The object header (`im_o`).
        pub object: Object,
        /// The version of this structure (`im_version`).
        pub version: U32,
        /// Bits such as [`SEAL_IS_BROKEN`] (`im_flags`).
        pub flags: U32,
        /// Which [`SealHash`] it uses (`im_hash_type`).
        pub hash_type: U32,
        /// Where in this block the hash is (`im_root_hash_offset`).
        pub hash_offset: U32,
    }
}

/// The hash function of a seal (`apfs_hash_type_t`).
#[derive(Clone, Copy, Debug)]
pub struct SealHash(fn(&[u8]) -> Vec<u8>);

impl SealHash {
    /// The function with this number, if it is known.
    pub fn from_type(hash_type: u32) -> Option<Self> {
        fn digest<D: Digest>(bytes: &[u8]) -> Vec<u8> {
            D::digest(bytes).to_vec()
        }
        match hash_type {
            1 => Some(Self(digest::<Sha256>)),
            2 => Some(Self(digest::<Sha512_256>)),
            3 => Some(Self(digest::<Sha384>)),
            4 => Some(Self(digest::<Sha512>)),
            _ => None,
        }
    }

    /// The hash of a node's whole block.
    pub fn of(self, block: &[u8]) -> Vec<u8> {
        self.0(block)
    }
}
