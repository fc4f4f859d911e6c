//! Listing a container's volumes, as of its newest checkpoint that can be read.

use std::sync::Arc;

use udif_core::formats::apfs::{CASE_INSENSITIVE, UNENCRYPTED, Volume};
use udif_core::{Disk, Error, ErrorKind, FileSystem, Monitor, Result, Tree, Warning, WarningKind};

use super::blocks::Unlocked;
use super::checkpoint::{Checkpoint, Checkpoints};
use super::files::Files;
use super::{unlock, verify};
use crate::volume::info::VolumeInfo;
use crate::volume::opener::{self, Found};
use crate::{OpenOptions, Report};

/// How many checkpoints before a damaged one are tried.
const MAX_OLDER_CHECKPOINTS: usize = 15;

/// A volume that has been described, and whose files can be opened.
struct Described {
    checkpoint: Checkpoint,
    volume: Volume,
    options: OpenOptions,
}

impl opener::Files for Described {
    fn open(&self, options: &OpenOptions) -> Result<Arc<dyn Tree>> {
        let decrypt = match self.volume.flags.get() & UNENCRYPTED {
            0 => match unlock::unlock(&self.checkpoint, &self.volume, options)? {
                Unlocked::Key(decrypt) => Some(decrypt),
                Unlocked::NoPassword(error) => return Err(error),
            },
            _ => None,
        };
        Ok(Arc::new(Files::open(&self.checkpoint, &self.volume, decrypt, options.limits)?))
    }

    fn verify(&self, monitor: &Monitor) -> Result<Report> {
        let options = self.options.clone().monitor(monitor.clone());
        verify::verify_volume(&self.checkpoint, &self.volume, &options)
    }
}

pub(in crate::volume) fn open(disk: Arc<dyn Disk>, options: &OpenOptions) -> Result<Vec<Found>> {
    let checkpoints = Checkpoints::find(disk)?.sound;
    let newest = volumes(&checkpoints[0], options);
    let Some(fault) = first_fault(&newest).filter(|fault| fault.kind() == ErrorKind::Damaged)
    else {
        return newest;
    };
    for checkpoint in checkpoints.iter().skip(1).take(MAX_OLDER_CHECKPOINTS) {
        let older = volumes(checkpoint, options);
        // A checkpoint from before the volumes were made is of no use.
        if first_fault(&older).is_none() && older.as_ref().is_ok_and(|found| !found.is_empty()) {
            let message =
                format!("reading an older APFS checkpoint, as the newest is damaged: {fault}");
            options.monitor.report(Warning::new(WarningKind::Irregular, message));
            return older;
        }
    }
    newest
}

/// The error that kept the container, or else one of its volumes, from being read.
fn first_fault(found: &Result<Vec<Found>>) -> Option<&Error> {
    match found {
        Ok(volumes) => volumes.iter().find_map(|volume| volume.files.as_ref().err()),
        Err(error) => Some(error),
    }
}

fn volumes(checkpoint: &Checkpoint, options: &OpenOptions) -> Result<Vec<Found>> {
    let volumes = checkpoint.volumes()?;
    let total = checkpoint.superblock.block_count.get();
    let free = match checkpoint.free_blocks() {
        Ok(free) => free.min(total),
        // Reading files needs no space manager, so make do with what the volumes say they use.
        Err(error) if error.kind() == ErrorKind::Damaged => (volumes.iter().flatten())
            .fold(total, |free, volume| free.saturating_sub(volume.allocated_blocks.get())),
        Err(error) => return Err(error),
    };
    let container_info = VolumeInfo {
        size: checkpoint.blocks.offset_of(total),
        free: checkpoint.blocks.offset_of(free),
        ..VolumeInfo::new(String::new(), FileSystem::Apfs)
    };

    let mut all = Vec::new();
    for volume in volumes {
        let info = match &volume {
            Ok(volume) => VolumeInfo {
                name: volume.name(),
                is_case_sensitive: volume.incompatible_features.get() & CASE_INSENSITIVE == 0,
                is_encrypted: volume.flags.get() & UNENCRYPTED == 0,
                file_count: volume.file_count.get().saturating_add(volume.link_count.get()),
                folder_count: volume.folder_count.get(),
                ..container_info.clone()
            },
            Err(_) => VolumeInfo { has_counts: false, ..container_info.clone() },
        };
        all.push(match volume.and_then(|volume| describe(checkpoint, volume, options)) {
            Ok(described) => Found::new(info, described),
            Err(error) if error.kind() == ErrorKind::Damaged => Found { info, files: Err(error) },
            Err(error) => return Err(error),
        });
    }
    Ok(all)
}

/// Fails if the root of a plain volume cannot be read, so that an older checkpoint gets its turn.
fn describe(checkpoint: &Checkpoint, volume: Volume, options: &OpenOptions) -> Result<Described> {
    if volume.flags.get() & UNENCRYPTED != 0 {
        Files::open(checkpoint, &volume, None, options.limits)?;
    }
    Ok(Described { checkpoint: checkpoint.clone(), volume, options: options.clone() })
}
