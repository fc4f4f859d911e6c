//! Volumes: each turns a partition into a [`Tree`](udif_core::Tree).
//!
//! A file system is one module that implements what `opener` asks for, and one line in `table`.

mod apfs;
mod choose;
mod compressed;
mod find;
mod handle;
mod hfs;
mod info;
mod memo;
mod opener;
mod search;
mod table;

pub use self::handle::Volume;
pub use self::info::VolumeInfo;
