//! Containers: each turns the bytes of a file into a disk.

mod asif;
pub(crate) mod bundle;
mod cut_short;
mod dart;
mod disk_copy;
pub(crate) mod foreign;
mod gaps;
mod identify;
mod interface;
mod ndif;
mod packed;
mod plain;
mod signed;
mod sparse;
mod streams;
mod udif;

pub(crate) use self::gaps::WithGaps;
#[cfg(feature = "archives")]
pub(crate) use self::identify::Identity;
pub(crate) use self::identify::{holds_map_or_volume, identify};
pub(crate) use self::interface::Container;
pub(crate) use self::signed::SignedBytes;
