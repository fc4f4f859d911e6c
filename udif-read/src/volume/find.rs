//! Finding an image's volumes, and choosing one.

use std::sync::Arc;

use udif_core::support::Context;
use udif_core::{
    Disk, Error, ErrorKind, FileSystem, PartitionMap, Piece, PieceRole, Remedy, Result,
};

use super::{Volume, apfs, hfs};
use crate::Image;

impl Image {
    /// Every HFS+ and APFS volume, in disk order.
    pub fn volumes(&self) -> Result<Vec<Volume>> {
        let mut volumes = Vec::new();
        for piece in &self.partition_map()?.pieces {
            let open = match piece.file_system {
                Some(FileSystem::HfsPlus | FileSystem::Hfsx) => hfs::open,
                Some(FileSystem::Apfs) => apfs::open,
                _ => continue,
            };
            let disk: Arc<dyn Disk> = Arc::new(piece.open(self.clone()));
            let found = open(Arc::clone(&disk), piece.number, &self.options);
            let found = found.at(|| format!("the volume in partition {}", piece.number));
            volumes.extend(found.in_file(self.name())?.into_iter().map(|(info, tree)| {
                let (image_name, limits) = (self.name().into(), self.options.limits);
                Volume { info, tree, disk: Arc::clone(&disk), image_name, limits }
            }));
        }
        Ok(volumes)
    }

    /// The one HFS+ or APFS volume. With none or several, the error says what there is.
    pub fn volume(&self) -> Result<Volume> {
        self.choose_volume(None)
    }

    /// The volume with this name, or with this place in [`volumes`](Self::volumes), counted from 1.
    pub fn find_volume(&self, wanted: &str) -> Result<Volume> {
        self.choose_volume(Some(wanted))
    }

    fn choose_volume(&self, wanted: Option<&str>) -> Result<Volume> {
        let all = self.volumes()?;
        if all.is_empty() {
            return Err(no_volume(&self.partition_map()?).in_file(self.name()));
        }
        let by_number =
            wanted.and_then(|text| all.get(text.parse::<usize>().ok()?.checked_sub(1)?));
        let matches: Vec<&Volume> = match by_number {
            Some(volume) => vec![volume],
            None => all.iter().filter(|v| wanted.is_none_or(|name| v.info.name == name)).collect(),
        };
        let error = match matches[..] {
            [volume] => return volume.tree().map(|_| volume.clone()),
            [] => Error::new(
                ErrorKind::NotFound,
                format!("there is no volume {}", wanted.unwrap_or_default()),
            ),
            _ => Error::invalid_input(format!("it has {} volumes to choose from", matches.len())),
        };
        let choice = |(volume, number): (&Volume, usize)| {
            format!("{number} ({}, {})", volume.info.name, volume.info.file_system)
        };
        let choices = all.iter().zip(1..).map(choice).collect();
        Err(error.in_file(self.name()).with_remedy(Remedy::ChooseVolume(choices)))
    }
}

fn no_volume(map: &PartitionMap) -> Error {
    let is_partition = |piece: &&Piece| piece.role == PieceRole::Partition;
    let known =
        map.pieces.iter().filter(is_partition).find_map(|p| Some((p.number, p.file_system?)));
    match (known, &map.fault) {
        (Some((number, file_system)), _) => {
            Error::unsupported(format!("it holds {file_system}, and no HFS+ or APFS volume"))
                .with_remedy(Remedy::ExportPartition(number))
        }
        (None, Some(fault)) => Error::damaged(format!("no volume can be found: {fault}")),
        (None, None) => Error::unsupported("it holds no file system that is known")
            .with_remedy(Remedy::ListPartitions),
    }
}
