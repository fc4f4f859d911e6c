//! Volumes: each turns a partition into a [`Tree`](udif_core::Tree).
//!
//! A file system is one module that implements what `opener` asks for, and one line in `table`.

mod apfs;
mod blocks;
mod choose;
#[cfg(feature = "other-volumes")]
mod classic;
#[cfg(feature = "other-volumes")]
mod common;
mod compressed;
#[cfg(feature = "other-volumes")]
mod fat;
mod find;
mod handle;
mod hfs;
mod info;
#[cfg(feature = "other-volumes")]
mod iso9660;
mod memo;
mod opener;
mod search;
mod table;
mod verify;

pub use self::handle::Volume;
pub use self::info::VolumeInfo;
