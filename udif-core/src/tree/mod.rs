//! Trees: files, folders and links, wherever they are kept.

mod entry;
mod interface;
#[cfg(feature = "volumes")]
pub mod memory;
mod walk;

pub use entry::{Attribute, Entry, EntryKind};
pub use interface::Tree;
pub use walk::{Visit, Walk};
