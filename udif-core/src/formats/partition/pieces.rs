//! Dividing a disk into pieces, as hdiutil does.

use super::stored::{FREE, MapEntry};
use crate::{FileSystem, Piece, PieceRole};

/// Puts entries in order and fills the gaps, or says why they do not fit on the disk.
pub(crate) fn into_pieces(
    mut entries: Vec<MapEntry>,
    disk_sectors: u64,
) -> Result<Vec<Piece>, String> {
    entries.retain(|entry| entry.sector_count > 0);
    if entries.is_empty() {
        return Err("the partition map is empty".into());
    }
    entries.sort_by_key(|entry| entry.first_sector);
    let gap = |from, to: u64| MapEntry {
        role: PieceRole::Gap,
        ..MapEntry::of_map("", FREE, from, to - from)
    };
    let mut with_gaps = Vec::new();
    let mut reached = 0;
    for entry in entries {
        let start = entry.first_sector;
        if start < reached {
            return Err(format!("partitions overlap at sector {start}"));
        }
        if entry.end_sector() > disk_sectors {
            return Err(format!("the partition at sector {start} runs past the end of the disk"));
        }
        if start > reached {
            with_gaps.push(gap(reached, start));
        }
        reached = entry.end_sector();
        with_gaps.push(entry);
    }
    if reached < disk_sectors {
        with_gaps.push(gap(reached, disk_sectors));
    }
    let pieces = with_gaps.into_iter().enumerate().map(|(number, entry)| {
        let MapEntry { name, kind, role, first_sector, sector_count } = entry;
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
