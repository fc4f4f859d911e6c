//! Makes Apple disk images on any system.
//!
//! An [`ImageWriter`] turns any [`Disk`] into an image, compressing on all cores:
//!
//! ```
//! use std::io::Cursor;
//! use udif_write::{Format, ImageWriter, ReaderDisk};
//!
//! # let folder = tempfile::tempdir()?;
//! # std::env::set_current_dir(&folder)?;
//! let reader = Cursor::new(vec![7u8; 4 << 20]); // or a `File`
//! let summary = ImageWriter::new(Format::Udzo).write(&ReaderDisk::new(reader)?, "disk.dmg")?;
//! assert!(summary.file_size < summary.disk_size);
//! # Ok::<(), udif_write::Error>(())
//! ```
//!
//! The same input gives the same bytes, whatever the number of threads. Parallel work runs on the
//! current [rayon](https://docs.rs/rayon) pool.

mod container;
mod output;
mod pipeline;
mod platform;
mod writer;

pub use udif_core::{
    Checksum, Disk, Error, ErrorKind, FileDisk, Format, Monitor, Progress, ReaderDisk, Resource,
    Result, SECTOR_SIZE, Scheme, Slice, Span, Stage,
};
pub use writer::{ImageWriter, StagedImage, Summary};
