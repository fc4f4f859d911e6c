//! The file systems of classic Mac OS.

pub(super) mod hfs;
pub(super) mod mfs;
