//! The table of file systems that can be read.

use udif_core::FileSystem;

use super::opener::Opener;
use super::{apfs, hfs};
#[cfg(feature = "other-volumes")]
use super::{classic, fat, iso9660};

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

const OPENERS: &[(FileSystem, Preference, Opener)] = &[
    (FileSystem::HfsPlus, Preference::Native, hfs::open),
    (FileSystem::Hfsx, Preference::Native, hfs::open),
    (FileSystem::Apfs, Preference::Native, apfs::open),
    #[cfg(feature = "other-volumes")]
    (FileSystem::Hfs, Preference::Classic, classic::hfs::open),
    #[cfg(feature = "other-volumes")]
    (FileSystem::Mfs, Preference::Classic, classic::mfs::open),
    #[cfg(feature = "other-volumes")]
    (FileSystem::Fat, Preference::Foreign, fat::vfat::open),
    #[cfg(feature = "other-volumes")]
    (FileSystem::ExFat, Preference::Foreign, fat::exfat::open),
    #[cfg(feature = "other-volumes")]
    (FileSystem::Iso9660, Preference::Disc, iso9660::open),
    #[cfg(feature = "other-volumes")]
    (FileSystem::Udf, Preference::Unreadable, |_, _| {
        Err(udif_core::Error::unsupported("files in UDF cannot be read"))
    }),
];

pub(super) fn opener_of(file_system: FileSystem) -> Option<(Preference, Opener)> {
    let row = OPENERS.iter().find(|(known, ..)| *known == file_system);
    row.map(|&(_, preference, opener)| (preference, opener))
}
