//! Opening the trees of one volume.

use udif_core::Result;
use udif_core::formats::apfs::{
    ObjectType, PHYSICAL, SEAL_IS_BROKEN, SEAL_TYPE, SEALED, Seal, SealHash, Volume,
};
use udif_core::support::parse_at;

use super::blocks::Decrypt;
use super::btree::BTree;
use super::checkpoint::Checkpoint;

/// One of a volume's trees, given the type and ID that the volume has for its root.
pub(super) fn open(
    checkpoint: &Checkpoint,
    volume: &Volume,
    root_type: ObjectType,
    root_id: u64,
) -> Result<BTree> {
    let map = match root_type.flags.get() & PHYSICAL {
        0 => Some(checkpoint.object_map(volume.object_map.get())?),
        _ => None,
    };
    Ok(BTree::new(&checkpoint.blocks, root_id, map))
}

/// The tree of a volume's inodes, folders and attributes. An encrypted volume needs `decrypt`.
pub(super) fn file_system(
    checkpoint: &Checkpoint,
    volume: &Volume,
    decrypt: Option<Decrypt>,
) -> Result<BTree> {
    let mut tree = open(checkpoint, volume, volume.tree_type, volume.tree.get())?;
    tree.decrypt = decrypt;
    if is_sealed(volume) {
        let mapping = checkpoint.object_map(volume.object_map.get())?.find(volume.seal.get())?;
        let bytes = checkpoint.blocks.object(mapping.block.get(), SEAL_TYPE)?;
        let seal: Seal = parse_at(&bytes, 0, "the seal")?;
        if seal.flags.get() & SEAL_IS_BROKEN == 0 {
            tree.seal_hash = SealHash::from_type(seal.hash_type.get());
            tree.root.hash =
                bytes.get(seal.hash_offset.get() as usize..).unwrap_or_default().into();
        }
    }
    Ok(tree)
}

/// The tree in which a sealed volume keeps its files' extents. Other volumes have none.
pub(super) fn extents(checkpoint: &Checkpoint, volume: &Volume) -> Option<BTree> {
    is_sealed(volume).then(|| BTree::new(&checkpoint.blocks, volume.extent_tree.get(), None))
}

fn is_sealed(volume: &Volume) -> bool {
    volume.incompatible_features.get() & SEALED != 0
}
