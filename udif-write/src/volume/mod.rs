//! Planning a volume from metadata alone, so that it can be read as a disk without being stored.
//!
//! The [`VolumeBuilder`] takes an `inventory` of a tree, checks its `names`, and hands it to the
//! `format` that was asked for. Each format has a folder here, and a row in `formats`.

mod apfs;
mod builder;
mod format;
mod formats;
mod hfs;
mod inventory;
mod names;
mod planned_disk;
mod settings;

pub use self::builder::VolumeBuilder;
pub use self::planned_disk::{PlannedDisk, add_partition_map};
