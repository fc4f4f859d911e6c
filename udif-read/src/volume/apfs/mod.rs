//! Reading APFS containers and their volumes.

mod blocks;
mod btree;
mod checkpoint;
mod files;
mod node;
mod streams;
mod trees;
#[cfg_attr(not(feature = "encryption"), path = "no_unlock.rs")]
mod unlock;
mod verify;
mod volumes;

pub(super) use self::verify::verify_container;
pub(super) use self::volumes::open;
