//! Telling file systems apart by their first blocks.

use std::fmt::{self, Display};

use crate::formats::probe;
use crate::{Disk, Result};

/// A file system that can be recognised.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum FileSystem {
    /// HFS+ (Mac OS Extended), bare or in an HFS wrapper.
    HfsPlus,
    /// HFSX, the HFS+ that can be case-sensitive.
    Hfsx,
    /// An APFS container.
    Apfs,
    /// Classic HFS (Mac OS Standard).
    Hfs,
    /// The Macintosh File System of 400K floppies.
    Mfs,
    /// FAT12, FAT16 or FAT32.
    Fat,
    /// exFAT.
    ExFat,
    /// NTFS.
    Ntfs,
    /// ISO 9660.
    Iso9660,
    /// UDF.
    Udf,
    /// ext2, ext3 or ext4.
    Ext,
}

impl FileSystem {
    /// The file system that starts at the front of `disk`.
    pub fn detect(disk: &dyn Disk) -> Result<Option<FileSystem>> {
        Ok(probe::file_system(disk)?.map(|found| found.file_system))
    }

    /// The usual name, such as `HFS+`.
    pub fn name(self) -> &'static str {
        match self {
            FileSystem::HfsPlus => "HFS+",
            FileSystem::Hfsx => "HFSX",
            FileSystem::Apfs => "APFS",
            FileSystem::Hfs => "classic HFS",
            FileSystem::Mfs => "MFS",
            FileSystem::Fat => "FAT",
            FileSystem::ExFat => "exFAT",
            FileSystem::Ntfs => "NTFS",
            FileSystem::Iso9660 => "ISO 9660",
            FileSystem::Udf => "UDF",
            FileSystem::Ext => "ext",
        }
    }
}

impl Display for FileSystem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}
