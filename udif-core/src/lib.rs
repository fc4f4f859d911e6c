//! The traits, errors and formats that udif's crates share. [`udif-read`](https://docs.rs/udif-read),
//! [`udif-write`](https://docs.rs/udif-write) and [`udif-app`](https://docs.rs/udif-app) re-export
//! all that their users need, so depend on this crate only to implement its traits without them.
//!
//! | Type | Is |
//! |---|---|
//! | [`Disk`] | A sized run of bytes: a file, an image, a partition |
//! | [`Tree`] | A set of files, folders and links: a volume, an archive, a folder on the host |
//! | [`Error`], [`Warning`] | A fault, with its file, its cause and a [`Remedy`] |
//! | [`Monitor`] | The caller's view of a long call: progress, warnings, cancelling |
//! | [`Limits`] | Bounds on what untrusted input may ask for |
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
//! This crate opens no input and starts no thread of its own. Its features are for the other crates
//! to set. Without `libdeflate` or `fast-lzma`, compressing gives other bytes.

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
