//! A tree whose metadata is in memory: the common ground of scanned folders and archives.
//!
//! This module is public for `udif-read` and `udif-write` alone. It is not public API: any
//! release may change it.

mod nodes;
mod sidecars;

pub use nodes::{MemoryTree, Node, ROOT};
pub use sidecars::{apply_sidecar, merge_mirror, merge_sidecars, merge_zip_folder};
