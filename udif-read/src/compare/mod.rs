//! Comparing two disks, or two trees.

#[cfg(feature = "volumes")]
mod differences;
mod disks;
#[cfg(feature = "volumes")]
mod items;
#[cfg(feature = "volumes")]
mod trees;

#[cfg(feature = "volumes")]
pub use differences::{Change, TreeComparison, TreeDifference};
pub use disks::{DiskDifference, compare_disks};
#[cfg(feature = "volumes")]
pub use trees::compare_trees;
