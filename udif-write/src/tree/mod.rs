//! The files that go into a volume.

mod exclusions;
mod file_tree;
mod host_item;
mod links;
mod origin;
mod platform;
mod scan;

#[cfg(feature = "sign")]
pub(crate) use exclusions::compile_glob;
pub use file_tree::FileTree;
pub use scan::Scanner;
