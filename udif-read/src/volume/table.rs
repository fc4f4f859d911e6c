//! The table of file systems that can be read.

use udif_core::FileSystem;

use super::opener::Opener;
use super::{apfs, hfs};

/// How readily a Mac mounts a volume, where a disk has several. The first is the most readily.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Preference {
    /// HFS+ and APFS.
    Native,
}

const OPENERS: &[(FileSystem, Preference, Opener)] = &[
    (FileSystem::HfsPlus, Preference::Native, hfs::open),
    (FileSystem::Hfsx, Preference::Native, hfs::open),
    (FileSystem::Apfs, Preference::Native, apfs::open),
];

pub(super) fn opener_of(file_system: FileSystem) -> Option<(Preference, Opener)> {
    let row = OPENERS.iter().find(|(known, ..)| *known == file_system);
    row.map(|&(_, preference, opener)| (preference, opener))
}
