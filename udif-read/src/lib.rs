//! Opens and checks Apple disk images on any system.
//!
//! ```text
//! path or URL -> [wrappers] -> container -> Image -> partition -> Volume -> Tree
//!             -> Archive ----------------------------------------------> Tree
//! ```
//!
//! | Type | Is |
//! |---|---|
//! | [`OpenOptions`] | The one opener: it gives an image or an archive, from any [`Input`] |
//! | [`Image`] | A [`Disk`]: any thread can read any part, and only that part is decoded |
//! | [`Volume`], [`Archive`] | A [`Tree`] of files |
//! | [`Extractor`] | Writes any tree to a folder |
//! | [`Checker`] | Tells whether macOS will open an image and run its apps |
//!
//! ```
//! use udif_read::{Checker, Disk, Image, Tree};
//!
//! # std::env::set_current_dir("../testdata").unwrap();
//! let image = Image::open("Hello.dmg")?;
//! assert!(image.verify()?.is_sound());
//! assert!(Checker::new().check_image(&image)?.is_ok());
//!
//! let info = image.volume()?.open_file("Hello.app/Contents/Info.plist")?;
//! assert!(info.size() > 0);
//!
//! image.decode_to(std::io::sink())?; // The whole disk, on all cores.
//! # Ok::<(), udif_read::Error>(())
//! ```
//!
//! Parallel work runs on the current [rayon](https://docs.rs/rayon) pool.
//!
//! # Features
//!
//! All are on by default. Without its feature, a format is refused by name.
//!
//! | Feature | Gives | Effect on results without it |
//! |---|---|---|
//! | `volumes` | The files in HFS+ and APFS | |
//! | `other-volumes` | Those in classic HFS, MFS, ISO 9660, FAT and exFAT | |
//! | `archives` | Zip and tar | |
//! | `check` | [`Checker`], through `udif-app` | [`Image::verify`] passes a broken signature |
//! | `encryption` | Encrypted images and APFS volumes | |
//! | `http` | URLs | |
//! | `preview` | Drawing a volume's window | |
//! | `libdeflate`, `fast-lzma` | Faster decoding; the first is C code | |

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
    App, Cause, CheckReport, CheckedCode, Checker, Component, Finding, FindingCode, Package,
    Severity, Signature, SignatureKind, Ticket,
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
