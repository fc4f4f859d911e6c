//! Finding the volumes of an image: in its partitions, and across the whole of a hybrid disc.

use std::ops::Range;
use std::sync::Arc;

use udif_core::formats::{partition, probe};
use udif_core::support::Context;
use udif_core::{
    Disk, Error, ErrorKind, FileSystem, PartitionMap, PieceRole, Result, SECTOR_SIZE, Scheme,
    Slice, Warning, WarningKind,
};

use super::handle::{self, Volume};
use super::info::VolumeInfo;
use super::opener::Found;
use super::table::{Preference, row_of};
use crate::Image;

/// The type of an EFI system partition, in a GPT and in an MBR.
const EFI_KINDS: [&str; 2] = ["C12A7328-F81F-11D2-BA4B-00A0C93EC93B", "0xEF"];
/// How many entries of a broken map are searched. They may all overlap, so each costs a full read.
const MAX_SALVAGED_ENTRIES: usize = 32;

/// Bytes of the disk that hold a file system.
struct Place {
    range: Range<u64>,
    file_system: FileSystem,
    /// The number of the piece; nothing for one side of a hybrid disc.
    partition: Option<usize>,
    is_efi: bool,
    /// Why its first sectors cannot be read. The file system is then a guess from the map.
    fault: Option<Error>,
}

/// Every volume of `image`: the most preferred first, and otherwise in disk order.
pub(super) fn volumes(image: &Image) -> Result<Vec<(Preference, Volume)>> {
    let mut volumes = Vec::new();
    for place in places(image).in_file(image.name())? {
        volumes.extend(open(image, place).in_file(image.name())?);
    }
    volumes.sort_by_key(|(preference, _)| *preference);
    Ok(volumes)
}

fn places(image: &Image) -> Result<Vec<Place>> {
    let map = image.partition_map()?;
    let mut search = Search { image, places: Vec::new(), unexplained: None };
    for piece in map.pieces.iter().filter(|piece| piece.role == PieceRole::Partition) {
        search.look_in_partition(piece.range(), piece.number, &piece.kind)?;
    }
    search.look_in_broken_map(&map)?;
    search.look_across_disc()?;
    match search.unexplained {
        Some(error) if search.places.is_empty() => Err(error),
        Some(error) => {
            let message = format!("a volume may be missing: {error}");
            image.options.monitor.report(Warning::new(WarningKind::Irregular, message));
            Ok(search.places)
        }
        None => Ok(search.places),
    }
}

struct Search<'a> {
    image: &'a Image,
    places: Vec<Place>,
    /// Damage at the front of a partition whose type does not say what it holds.
    unexplained: Option<Error>,
}

impl Search<'_> {
    fn look_in_partition(&mut self, range: Range<u64>, number: usize, kind: &str) -> Result<()> {
        let range = range.start..range.end.min(self.image.size());
        let (file_system, fault) = match FileSystem::detect(&Slice::new(self.image, range.clone()))
        {
            Ok(found) => (found, None),
            Err(error) if error.kind() != ErrorKind::Damaged => return Err(error),
            Err(error) => (usual_file_system(kind), Some(error)),
        };
        match file_system {
            Some(file_system) => {
                let is_efi = file_system == FileSystem::Fat && EFI_KINDS.contains(&kind);
                self.places.push(Place {
                    range,
                    file_system,
                    partition: Some(number),
                    is_efi,
                    fault,
                });
            }
            None => self.unexplained = self.unexplained.take().or(fault),
        }
        Ok(())
    }

    /// Partitions that overlap or run past the end leave the disk as one piece, number 0, but most
    /// of the map's entries still lead to their volumes.
    fn look_in_broken_map(&mut self, map: &PartitionMap) -> Result<()> {
        if map.scheme != Scheme::None || map.fault.is_none() {
            return Ok(());
        }
        let entries = match partition::read(self.image) {
            // The map's own sectors are lost, and its pieces have come from the block tables.
            Err(error) if error.kind() == ErrorKind::Damaged => Vec::new(),
            stored => stored?.map_or(Vec::new(), |map| map.entries),
        };
        let partitions = entries.iter().filter(|entry| entry.role == PieceRole::Partition);
        // A whole disk of HFS+ or APFS is what it is, whatever its first sector looks like.
        let is_native = |place: &Place| {
            row_of(place.file_system).is_some_and(|row| row.preference == Preference::Native)
        };
        if self.places.iter().any(is_native) {
            return Ok(());
        }
        for entry in partitions.take(MAX_SALVAGED_ENTRIES) {
            let [start, end] = [entry.first_sector, entry.end_sector()]
                .map(|sector| sector.saturating_mul(SECTOR_SIZE));
            if self.places.iter().all(|place| place.range.start != start) {
                self.look_in_partition(start..end, 0, &entry.kind)?;
            }
        }
        Ok(())
    }

    /// ISO 9660 and UDF leave the first 32 KiB of a disc to others, for a map or an HFS header.
    fn look_across_disc(&mut self) -> Result<()> {
        let sides = match probe::disc_file_systems(self.image) {
            // Those sectors belong to some partition, whose reader will meet the damage.
            Err(error) if error.kind() == ErrorKind::Damaged => Vec::new(),
            other => other?,
        };
        for file_system in sides {
            let is_same = |place: &Place| place.file_system == file_system;
            if self.places.iter().any(|place| is_same(place) && place.range.start == 0) {
                continue;
            }
            // A bootable disc may describe the same files again, from the start of a partition.
            self.places.retain(|place| !is_same(place));
            let range = 0..self.image.size();
            self.places.push(Place {
                range,
                file_system,
                partition: None,
                is_efi: false,
                fault: None,
            });
        }
        Ok(())
    }
}

/// What a partition of this type holds, as a rule.
fn usual_file_system(kind: &str) -> Option<FileSystem> {
    match kind {
        "Apple_HFS" => Some(FileSystem::HfsPlus),
        "Apple_HFSX" => Some(FileSystem::Hfsx),
        "Apple_APFS" => Some(FileSystem::Apfs),
        _ if kind.contains("_FAT_") || EFI_KINDS.contains(&kind) => Some(FileSystem::Fat),
        _ => None,
    }
}

fn open(image: &Image, place: Place) -> Result<Vec<(Preference, Volume)>> {
    let Place { range, file_system, partition, is_efi, fault } = place;
    let Some(row) = row_of(file_system) else { return Ok(Vec::new()) };
    let preference = if is_efi { Preference::Boot } else { row.preference };
    let offset = range.start;
    let disk: Arc<dyn Disk> = Arc::new(Slice::new(image.clone(), range));
    let opened = match fault {
        Some(fault) => Err(fault),
        None => (row.open)(Arc::clone(&disk), &image.options),
    };
    let all = match opened {
        Ok(all) => all,
        Err(error) if is_fault_of_volume(&error) => {
            let info = VolumeInfo::new(String::new(), file_system);
            let info = VolumeInfo { size: disk.size(), has_counts: false, ..info };
            vec![Found { info, files: Err(error) }]
        }
        Err(error) => return Err(error),
    };
    let volumes = all.into_iter().enumerate().map(|(number, mut found)| {
        let place = handle::Place { offset, number };
        found.info.partition = partition.unwrap_or(0);
        found.info.spans_disc = partition.is_none();
        (preference, Volume::new(found, place, Arc::clone(&disk), image.name(), &image.options))
    });
    Ok(volumes.collect())
}

/// Whether the rest of the image may still be readable, unlike after a network's failure.
fn is_fault_of_volume(error: &Error) -> bool {
    matches!(error.kind(), ErrorKind::Damaged | ErrorKind::Unsupported | ErrorKind::Limit)
}
