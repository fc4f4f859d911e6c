//! Finding the volumes of an image.

use std::sync::Arc;

use udif_core::support::Context;
use udif_core::{Disk, Error, ErrorKind, FileSystem, Piece, PieceRole, Result};

use super::handle::Volume;
use super::info::VolumeInfo;
use super::opener::Found;
use super::table::{Preference, opener_of};
use crate::Image;

/// Every volume of `image`: the most preferred first, and otherwise in disk order.
pub(super) fn volumes(image: &Image) -> Result<Vec<(Preference, Volume)>> {
    let map = image.partition_map()?;
    let mut volumes = Vec::new();
    for piece in map.pieces.iter().filter(|piece| piece.role == PieceRole::Partition) {
        if let Some(file_system) = piece.file_system {
            volumes.extend(volumes_in(image, piece, file_system).in_file(image.name())?);
        }
    }
    volumes.sort_by_key(|(preference, _)| *preference);
    Ok(volumes)
}

fn volumes_in(
    image: &Image,
    piece: &Piece,
    file_system: FileSystem,
) -> Result<Vec<(Preference, Volume)>> {
    let Some((preference, open)) = opener_of(file_system) else { return Ok(Vec::new()) };
    let disk: Arc<dyn Disk> = Arc::new(piece.open(image.clone()));
    let all = match open(Arc::clone(&disk), &image.options) {
        Ok(all) => all,
        Err(error) if is_fault_of_volume(&error) => {
            let info = VolumeInfo::new(String::new(), file_system);
            let info = VolumeInfo { size: disk.size(), has_counts: false, ..info };
            vec![Found { info, files: Err(error) }]
        }
        Err(error) => return Err(error),
    };
    let volumes = all.into_iter().map(|mut found| {
        found.info.partition = piece.number;
        (preference, Volume::new(found, Arc::clone(&disk), image.name(), &image.options))
    });
    Ok(volumes.collect())
}

/// Whether the rest of the image may still be readable, unlike after a network's failure.
fn is_fault_of_volume(error: &Error) -> bool {
    matches!(error.kind(), ErrorKind::Damaged | ErrorKind::Unsupported | ErrorKind::Limit)
}
