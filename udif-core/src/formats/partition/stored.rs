//! A partition map as the disk states it, whatever its kind.

use crate::{PieceRole, Scheme};

/// hdiutil's name for the partition that it makes.
pub(super) const VOLUME_NAME: &str = "disk image";
/// hdiutil's type for space that belongs to no partition.
pub(super) const FREE: &str = "Apple_Free";

/// Sectors that a map describes: a partition, free space, or the map's own.
#[derive(Clone, Debug)]
pub struct MapEntry {
    /// Its name, which may be empty.
    pub name: String,
    /// hdiutil's name for its type.
    pub kind: String,
    /// What it is for.
    pub role: PieceRole,
    /// Its first sector on the disk.
    pub first_sector: u64,
    /// Its length in sectors.
    pub sector_count: u64,
}

impl MapEntry {
    /// An entry for sectors that hold the map itself.
    pub(super) fn of_map(name: &str, kind: &str, first_sector: u64, sector_count: u64) -> Self {
        let (name, kind) = (name.into(), kind.into());
        Self { name, kind, role: PieceRole::Map, first_sector, sector_count }
    }

    /// The sector after its last.
    pub fn end_sector(&self) -> u64 {
        self.first_sector.saturating_add(self.sector_count)
    }

    pub(super) fn overlaps(&self, other: &Self) -> bool {
        self.first_sector < other.end_sector() && other.first_sector < self.end_sector()
    }
}

/// A map as the disk states it, not yet checked against the disk's size.
#[derive(Clone, Debug)]
pub struct StoredMap {
    /// The kind of map.
    pub scheme: Scheme,
    /// What it describes, in any order; nothing if it could not be read.
    pub entries: Vec<MapEntry>,
    /// What is wrong with it.
    pub fault: Option<String>,
    /// The size of the disk, if the map states it under a checksum.
    pub disk_size: Option<u64>,
}

impl StoredMap {
    /// A map that is there, but cannot be read.
    pub(super) fn broken(scheme: Scheme, fault: &str) -> Self {
        Self { scheme, entries: Vec::new(), fault: Some(fault.into()), disk_size: None }
    }
}
