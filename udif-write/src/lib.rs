//! Makes Apple disk images on any system.
//!
//! ```text
//! Source -> FileTree -> [Layout] -> VolumeBuilder -> Disk -> ImageWriter -> Output
//! ```
//!
//! | Type | Does |
//! |---|---|
//! | [`Create`], [`Convert`], [`Repack`] | A whole job in one call, reading back included |
//! | [`Bundle`] | Makes a signed app of a compiler's output |
//! | [`Sign`] | Signs an app, a program or an image in place, as a [`Signing`] says |
//! | [`FileTree`] | Holds files from the host, from memory or from another tree |
//! | [`Layout`] | Describes the Finder window |
//! | [`VolumeBuilder`] | Presents any [`Tree`] as a disk with an HFS+ or APFS volume |
//! | [`ImageWriter`] | Writes any [`Disk`] as an image |
//!
//! Most programs need only a job:
//!
//! ```
//! use udif_write::{Create, Output};
//!
//! # let app = std::path::absolute("../testdata/Hello.app")?;
//! # let folder = tempfile::tempdir()?;
//! # std::env::set_current_dir(&folder)?;
//! Create::new(app).run(Output::new("Hello.dmg").verify(true))?;
//! # Ok::<(), udif_write::Error>(())
//! ```
//!
//! Their parts can be used alone. An [`ImageWriter`] turns any [`Disk`] into an image, compressing on all cores:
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
//! A [`VolumeBuilder`] presents files as such a disk, with no temporary image and no size to guess:
//!
//! ```
//! use udif_write::{FileTree, Format, ImageWriter, VolumeBuilder};
//!
//! # let folder = tempfile::tempdir()?;
//! # std::env::set_current_dir(&folder)?;
//! # std::fs::create_dir("stage")?;
//! let mut files = FileTree::from_folder("stage")?; // or `FileTree::new()`
//! files.add_file("docs/Read Me.txt", b"Hello".to_vec())?;
//! files.add_link("Applications", "/Applications")?;
//! let disk = VolumeBuilder::new("My App").build(&files)?;
//! ImageWriter::new(Format::Udzo).write(&disk, "My App.dmg")?;
//! # Ok::<(), udif_write::Error>(())
//! ```
//!
//! The same input gives the same bytes, whatever the number of threads. Parallel work runs on the
//! current [rayon](https://docs.rs/rayon) pool.
//!
//! # Features
//!
//! All are on by default.
//!
//! | Feature | Gives | Effect on results without it |
//! |---|---|---|
//! | `volumes` | [`FileTree`] and [`VolumeBuilder`] | |
//! | `layout` | Windows, licences and appdmg files | |
//! | `jobs` | The jobs. It brings in `udif-read` | |
//! | `sign` | [`Bundle`], [`Sign`] and [`Create::sign`] | |
//! | `encryption` | Encrypted images | |
//! | `libdeflate` | Faster zlib, through C | UDZO has other bytes |
//! | `fast-lzma` | Faster LZMA | ULMO has other bytes |

mod container;
#[cfg(feature = "jobs")]
mod jobs;
#[cfg(feature = "layout")]
mod layout;
#[cfg(feature = "layout")]
mod licence;
mod output;
mod platform;
#[cfg(feature = "layout")]
mod text;
#[cfg(feature = "volumes")]
mod tree;
#[cfg(feature = "volumes")]
mod volume;
mod write_image;
mod writer;

#[cfg(feature = "jobs")]
pub use jobs::{Convert, Create, Outcome, Output, Repack, Source};
pub use output::save_file;
pub use udif_core::{
    Checksum, Cipher, Disk, Error, ErrorKind, FileDisk, FileSystem, Format, Limit, Limits, Monitor,
    Password, Progress, ReaderDisk, Remedy, Resource, Result, SECTOR_SIZE, Scheme, Slice, Span,
    Stage, StoredImage, Warning, WarningKind, abandon_outputs,
};
#[cfg(feature = "jobs")]
pub use udif_read::{Archive, Finding, FindingCode, Image, ImageOrArchive, OpenOptions, Severity};
pub use write_image::Summary;
pub use writer::{ImageWriter, StagedImage};
#[cfg(feature = "sign")]
pub use {
    jobs::{Bundle, BundleOutcome, Sign, SignOutcome, Signed, Signing},
    udif_app::App,
    udif_app::sign::{Entitlements, Identity},
};
#[cfg(feature = "layout")]
pub use {
    layout::{BackgroundPicture, Layout, Spec},
    licence::Licence,
};
#[cfg(feature = "volumes")]
pub use {
    tree::{FileTree, Scanner},
    udif_core::{Attribute, Entry, EntryKind, Tree},
    volume::{PlannedDisk, VolumeBuilder, add_partition_map},
};
