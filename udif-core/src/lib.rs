//! What [`udif-read`](https://docs.rs/udif-read) and [`udif-write`](https://docs.rs/udif-write)
//! share. Both re-export all that their users need, so depend on this crate only to implement
//! its traits without either.
//!
//! A [`Disk`] is a sized run of bytes that any thread can read at any offset. Disks stack:
//!
//! ```
//! use udif_core::{Disk, PartitionMap, SECTOR_SIZE};
//!
//! let disk = vec![7u8; 4 * SECTOR_SIZE as usize];
//! let map = PartitionMap::read(&disk)?;
//! let whole = map.pieces[0].open(&disk);
//!
//! let mut sector = [0; SECTOR_SIZE as usize];
//! whole.read_at(3 * SECTOR_SIZE, &mut sector)?;
//! assert_eq!(sector[0], 7);
//! # Ok::<(), udif_core::Error>(())
//! ```
//!
//! A [`Tree`] is a set of files, folders and links: a volume, or a folder on the host.
//!
//! This crate opens no input and starts no thread.

mod checksum;
mod disk;
mod error;
mod file_system;
mod format;
mod limits;
mod monitor;
mod partition_map;
mod platform;
mod remedy;
mod resource;
mod secret;
mod tree;
mod warning;

#[doc(hidden)]
pub mod formats;
#[doc(hidden)]
pub mod support;

pub use checksum::Checksum;
#[doc(hidden)]
pub use disk::host_file::HostFile;
pub use disk::{Disk, DiskReader, FileDisk, ReaderDisk, SECTOR_SIZE, Slice, Span};
pub use error::{Error, ErrorKind, Result};
pub use file_system::FileSystem;
pub use format::Format;
pub use formats::udif::stored::StoredImage;
pub use limits::{Limit, Limits};
pub use monitor::{Monitor, Progress, Stage};
pub use partition_map::{PartitionMap, Piece, PieceRole, Scheme};
pub use remedy::Remedy;
pub use resource::Resource;
pub use secret::{Cipher, Password};
#[doc(inline)]
pub use support::staging::abandon_outputs;
#[doc(inline)]
pub use support::{Context, parse_size};
#[cfg(feature = "volumes")]
#[doc(hidden)]
pub use tree::memory;
pub use tree::{Attribute, Entry, EntryKind, Tree, Visit, Walk};
pub use warning::{Warning, WarningKind};
