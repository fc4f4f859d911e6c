//! Object maps, which give the blocks of virtual objects.

use std::ops::Range;

use udif_core::formats::apfs::{
    MapKey, Mapping, OBJECT_MAP_TYPE, ObjectMap, ObjectType, PHYSICAL, ROOT_NODE_TYPE,
};
use zerocopy::{FromZeros, IntoBytes};

use super::btree::{self, Builder};
use super::object::{self, BLOCK_SIZE, TRANSACTION};

/// The blocks of an object map and its tree, to be stored from block `start`.
///
/// It maps the objects with the IDs `ids`, which lie in that order from block `objects_start`.
pub(super) fn build(start: u64, flags: u32, ids: Range<u64>, objects_start: u64) -> Vec<u8> {
    let mut tree = Builder::new(btree::OBJECT_MAP, start + 1);
    for (id, block) in ids.zip(objects_start..) {
        let key = MapKey { id: id.into(), transaction: TRANSACTION.into() };
        let size = (BLOCK_SIZE as u32).into();
        let mapping = Mapping { flags: 0.into(), size, block: block.into() };
        tree.push(&[key.as_bytes()], &[mapping.as_bytes()]);
    }
    let nodes = tree.finish();
    let map = ObjectMap {
        object: object::header(start, OBJECT_MAP_TYPE, PHYSICAL),
        flags: flags.into(),
        tree_types: [ObjectType::new(ROOT_NODE_TYPE, PHYSICAL); 2],
        tree: nodes.root_id.into(),
        ..ObjectMap::new_zeroed()
    };
    [object::block(&[map.as_bytes()]), nodes.bytes].concat()
}

/// How many blocks an object map of this many objects takes.
pub(super) fn len(object_count: u64) -> u64 {
    build(0, 0, 0..object_count, 0).len() as u64 / BLOCK_SIZE
}
