//! Proving that two things hold the same.

mod disks;
#[cfg(feature = "volumes")]
mod trees;

pub use disks::{DiskDifference, compare_disks};
#[cfg(feature = "volumes")]
pub use trees::{Change, TreeComparison, TreeDifference, compare_trees};
