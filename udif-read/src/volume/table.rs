//! The table of file systems that can be read.

use std::sync::Arc;

use udif_core::{Disk, FileSystem, Result};

use super::opener::Opener;
use super::{apfs, hfs};
#[cfg(feature = "other-volumes")]
use super::{classic, fat, iso9660};
use crate::options::OpenOptions;
use crate::report::Report;

/// How readily a Mac mounts a volume, where a disk has several. The first is the most readily.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[cfg_attr(not(feature = "other-volumes"), expect(dead_code))]
pub(super) enum Preference {
    /// HFS+ and APFS.
    Native,
    /// Classic HFS and MFS.
    Classic,
    /// FAT and exFAT.
    Foreign,
    /// ISO 9660, which a Mac turns to only if it finds no other volume.
    Disc,
    /// An EFI system partition, which a Mac does not mount unasked.
    Boot,
    /// UDF, which is listed but cannot be read.
    Unreadable,
}

/// Checks the checksums that a file system keeps over the structures of a whole partition.
type Verifier = fn(Arc<dyn Disk>, &OpenOptions) -> Result<Report>;

/// How one file system is read.
pub(super) struct Row {
    file_system: FileSystem,
    pub(super) preference: Preference,
    pub(super) open: Opener,
    pub(super) verify: Option<Verifier>,
}

const fn row(file_system: FileSystem, preference: Preference, open: Opener) -> Row {
    Row { file_system, preference, open, verify: None }
}

const ROWS: &[Row] = &[
    row(FileSystem::HfsPlus, Preference::Native, hfs::open),
    row(FileSystem::Hfsx, Preference::Native, hfs::open),
    Row {
        verify: Some(apfs::verify_container),
        ..row(FileSystem::Apfs, Preference::Native, apfs::open)
    },
    #[cfg(feature = "other-volumes")]
    row(FileSystem::Hfs, Preference::Classic, classic::hfs::open),
    #[cfg(feature = "other-volumes")]
    row(FileSystem::Mfs, Preference::Classic, classic::mfs::open),
    #[cfg(feature = "other-volumes")]
    row(FileSystem::Fat, Preference::Foreign, fat::vfat::open),
    #[cfg(feature = "other-volumes")]
    row(FileSystem::ExFat, Preference::Foreign, fat::exfat::open),
    #[cfg(feature = "other-volumes")]
    row(FileSystem::Iso9660, Preference::Disc, iso9660::open),
    #[cfg(feature = "other-volumes")]
    row(FileSystem::Udf, Preference::Unreadable, |_, _| {
        Err(udif_core::Error::unsupported("files in UDF cannot be read"))
    }),
];

pub(super) fn row_of(file_system: FileSystem) -> Option<&'static Row> {
    ROWS.iter().find(|row| row.file_system == file_system)
}
