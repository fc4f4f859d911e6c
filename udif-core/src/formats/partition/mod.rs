//! Partition maps: GPT, Apple's and MBR.

mod apm;
mod frame;
pub mod gpt;
mod mbr;

pub use self::frame::Frame;
use crate::{Disk, FileSystem, Piece, PieceRole, Result, Scheme};

/// hdiutil's name for the partition that it makes.
const VOLUME_NAME: &str = "disk image";
/// hdiutil's type for space that belongs to no partition.
const FREE: &str = "Apple_Free";

/// A stretch of the disk that a map describes.
#[derive(Clone, Debug)]
pub struct Region {
    /// Its name.
    pub name: String,
    /// hdiutil's name for its type.
    pub kind: String,
    /// What it is for.
    pub role: PieceRole,
    /// Where it starts.
    pub first_sector: u64,
    /// How long it is.
    pub sector_count: u64,
}

impl Region {
    fn of_map(name: &str, kind: &str, first_sector: u64, sector_count: u64) -> Self {
        let (name, kind) = (name.into(), kind.into());
        Self { name, kind, role: PieceRole::Map, first_sector, sector_count }
    }

    /// The sector after its last.
    pub fn end_sector(&self) -> u64 {
        self.first_sector.saturating_add(self.sector_count)
    }
}

/// A map as the disk states it, not yet checked against the disk's size.
#[derive(Clone, Debug)]
pub struct Layout {
    /// The kind of map.
    pub scheme: Scheme,
    /// What it describes, in any order; nothing if it could not be read.
    pub regions: Vec<Region>,
    /// What is wrong with it.
    pub fault: Option<String>,
    /// The size of the disk, if the map states it under a checksum.
    pub disk_size: Option<u64>,
}

impl Layout {
    fn broken(scheme: Scheme, fault: &str) -> Self {
        Self { scheme, regions: Vec::new(), fault: Some(fault.into()), disk_size: None }
    }
}

/// Reads whichever map `disk` has.
pub fn read(disk: &dyn Disk) -> Result<Option<Layout>> {
    for read in [gpt::read, apm::read, mbr::read] {
        if let Some(layout) = read(disk)? {
            return Ok(Some(layout));
        }
    }
    Ok(None)
}

/// Puts regions in order and fills the gaps, or says why they do not fit on the disk.
pub(crate) fn tile(mut regions: Vec<Region>, disk_sectors: u64) -> Result<Vec<Piece>, String> {
    regions.retain(|region| region.sector_count > 0);
    if regions.is_empty() {
        return Err("the partition map is empty".into());
    }
    regions.sort_by_key(|region| region.first_sector);
    let gap = |from, to: u64| Region {
        role: PieceRole::Gap,
        ..Region::of_map("", FREE, from, to - from)
    };
    let mut tiles = Vec::new();
    let mut reached = 0;
    for region in regions {
        let start = region.first_sector;
        if start < reached {
            return Err(format!("partitions overlap at sector {start}"));
        }
        if region.end_sector() > disk_sectors {
            return Err(format!("the partition at sector {start} runs past the end of the disk"));
        }
        if start > reached {
            tiles.push(gap(reached, start));
        }
        reached = region.end_sector();
        tiles.push(region);
    }
    if reached < disk_sectors {
        tiles.push(gap(reached, disk_sectors));
    }
    let pieces = tiles.into_iter().enumerate().map(|(number, region)| {
        let Region { name, kind, role, first_sector, sector_count } = region;
        Piece { number, name, kind, role, first_sector, sector_count, file_system: None }
    });
    Ok(pieces.collect())
}

/// The partition type that stands for a disk with no map.
pub(crate) fn bare_volume_kind(file_system: Option<FileSystem>) -> &'static str {
    match file_system {
        Some(FileSystem::HfsPlus | FileSystem::Hfs) => "Apple_HFS",
        Some(FileSystem::Hfsx) => "Apple_HFSX",
        Some(FileSystem::Apfs) => "Apple_APFS",
        _ => "unknown partition",
    }
}
