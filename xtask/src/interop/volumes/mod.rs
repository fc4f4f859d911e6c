//! The volumes that we build, before other people's readers and checkers.

pub(super) mod apfs;
pub(super) mod hfs;
mod kinds;
mod random_tree;
