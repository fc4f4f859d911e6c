//! Making APFS objects: blocks with a header and a checksum.

use udif_core::formats::apfs::{self, Object};
use zerocopy::FromZeros;

/// Bytes in a block, as in every container that macOS makes.
pub(super) const BLOCK_SIZE: u64 = 4096;
pub(super) const BLOCK_LEN: usize = BLOCK_SIZE as usize;
/// The transaction of every object. macOS does not mount a lone checkpoint with a later one.
pub(super) const TRANSACTION: u64 = 1;

// The IDs of the ephemeral and virtual objects. Those below 0x400 are reserved.
pub(super) const SPACE_MANAGER_ID: u64 = 0x400;
pub(super) const REAPER_ID: u64 = 0x401;
pub(super) const POOL_QUEUE_ID: u64 = 0x402;
pub(super) const MAIN_QUEUE_ID: u64 = 0x403;
pub(super) const VOLUME_ID: u64 = 0x404;
/// The nodes of the file-system tree are numbered from here.
pub(super) const FIRST_NODE_ID: u64 = 0x405;

/// An object's header, without its checksum. `storage` is physical, virtual or ephemeral.
pub(super) fn header(id: u64, kind: u16, storage: u16) -> Object {
    Object {
        id: id.into(),
        transaction: TRANSACTION.into(),
        kind: kind.into(),
        flags: storage.into(),
        ..Object::new_zeroed()
    }
}

/// The block of an object that consists of `parts`, the first of which starts with its header.
pub(super) fn block(parts: &[&[u8]]) -> Vec<u8> {
    let mut block = parts.concat();
    assert!(block.len() <= BLOCK_LEN, "an object outgrew its block");
    block.resize(BLOCK_LEN, 0);
    let checksum = apfs::checksum(&block).to_le_bytes();
    block[..checksum.len()].copy_from_slice(&checksum);
    block
}
