//! Opens and checks Apple disk images on any system.
//!
//! An [`Image`] is a [`Disk`]: any thread can read any part, and only that part is decoded.
//!
//! ```
//! use udif_read::{Disk, Format, Image};
//!
//! # std::env::set_current_dir("../testdata").unwrap();
//! let image = Image::open("sample.dmg")?;
//! assert_eq!(image.format(), Format::Udzo);
//!
//! let mut sector = [0; 512];
//! image.read_at(512, &mut sector)?;
//! assert!(sector.starts_with(b"EFI PART"));
//!
//! assert!(image.verify()?.is_sound());
//! # Ok::<(), udif_read::Error>(())
//! ```
//!
//! Parallel work runs on the current [rayon](https://docs.rs/rayon) pool.

#[cfg(feature = "archives")]
mod archive;
mod cache;
#[cfg(any(feature = "archives", feature = "other-volumes"))]
mod calendar;
#[cfg(feature = "check")]
mod check;
mod compare;
mod container;
mod damaged_reads;
#[cfg(feature = "volumes")]
mod extract;
mod image;
mod info;
mod input;
mod options;
#[cfg(feature = "volumes")]
mod platform;
#[cfg(feature = "preview")]
mod preview;
mod report;
mod salvage;
mod source;
#[cfg(feature = "volumes")]
mod volume;
mod wrapper;

#[cfg(feature = "archives")]
pub use archive::{Archive, ImageOrArchive, PackedFile, PackedFiles};
#[cfg(feature = "check")]
pub use check::{
    CheckReport, CheckedCode, Checker, Finding, FindingCode, Severity, Signature, SignatureKind,
    Ticket,
};
pub use compare::{DiskDifference, compare_disks};
pub use image::Image;
pub use info::{Chunk, Encryption, Info, Table};
pub use input::Input;
pub use options::OpenOptions;
#[cfg(feature = "preview")]
pub use preview::Preview;
pub use report::{Problem, Report};
pub use salvage::{Damage, Salvaged};
pub use udif_core::{
    Checksum, Cipher, Disk, DiskReader, Error, ErrorKind, FileDisk, FileSystem, Format, Limit,
    Limits, Monitor, PartitionMap, Password, Piece, PieceRole, Progress, ReaderDisk, Remedy,
    Resource, Result, SECTOR_SIZE, Scheme, Slice, Span, Stage, StoredImage, Warning, WarningKind,
    abandon_outputs,
};
#[cfg(feature = "volumes")]
pub use {
    compare::{Change, TreeComparison, TreeDifference, compare_trees},
    extract::{Extracted, Extractor, NameForm, Renamed, Skipped},
    salvage::DamagedFiles,
    udif_core::{Attribute, Entry, EntryKind, Tree, Visit, Walk},
    volume::{Volume, VolumeInfo},
};
