//! Putting a partition map around one volume.

use std::sync::Arc;

use super::pieces::bare_volume_kind;
use super::{apm, gpt, mbr};
use crate::formats::identifier::Fingerprint;
use crate::support::{Joined, read_padded};
use crate::{Disk, Error, FileSystem, Result, SECTOR_SIZE, Scheme};

/// Where hdiutil puts the one volume of a disk.
#[derive(Clone, Copy, Debug)]
pub struct Frame {
    scheme: Scheme,
    before: u64,
    after: u64,
    alignment: u64,
}

impl Frame {
    /// The sectors that a partition map of this kind needs before and after its volume.
    pub fn of(scheme: Scheme) -> Self {
        let (before, after, alignment) = match scheme {
            Scheme::Gpt => (gpt::VOLUME_SECTOR, gpt::COPY_SECTORS, 8),
            Scheme::Apm => (apm::VOLUME_SECTOR, 0, 8),
            Scheme::Mbr => (1, 0, 1),
            Scheme::None => (0, 0, 1),
        };
        Self { scheme, before, after, alignment }
    }

    /// The sectors of the smallest disk that holds a volume of this many sectors.
    pub fn disk_sectors(&self, volume_sectors: u64) -> u64 {
        self.before + volume_sectors + self.after.next_multiple_of(self.alignment)
    }

    /// The sectors of the largest volume that a disk of this many sectors holds.
    pub fn volume_sectors(&self, disk_sectors: u64) -> u64 {
        disk_sectors.saturating_sub(self.before + self.after) / self.alignment * self.alignment
    }

    /// A disk of `disk_sectors` that holds `volume` as its one partition. The partition's type is
    /// APFS if the volume is an APFS container, and otherwise HFS+.
    pub fn wrap<'a>(
        &self,
        volume: Arc<dyn Disk + 'a>,
        disk_sectors: u64,
    ) -> Result<Joined<Arc<dyn Disk + 'a>>> {
        let extent = self.before..self.before + volume.size().div_ceil(SECTOR_SIZE);
        let short = |sectors: u64| {
            u32::try_from(sectors)
                .map_err(|_| Error::invalid_input("this partition map ends at 2 TiB; use a GPT"))
        };
        let short_extent = || Ok::<_, Error>(short(extent.start)?..short(extent.end)?);
        let file_system = FileSystem::detect(&volume)?.unwrap_or(FileSystem::HfsPlus);
        let is_apfs = file_system == FileSystem::Apfs;
        let (front, back) = match self.scheme {
            Scheme::Gpt => {
                let mut fingerprint = Fingerprint::default();
                fingerprint.add(&read_padded::<[u8; 2048]>(&volume, 0)?);
                gpt::build(extent, is_apfs, disk_sectors, &fingerprint)
            }
            Scheme::Apm => {
                let kind = bare_volume_kind(Some(file_system));
                (apm::build(short_extent()?, kind, short(disk_sectors)?), Vec::new())
            }
            Scheme::Mbr => {
                let kind = if is_apfs { mbr::APFS_TYPE } else { mbr::HFS_TYPE };
                (mbr::build(kind, short_extent()?), Vec::new())
            }
            Scheme::None => Default::default(),
        };
        let mut disk = Joined::<Arc<dyn Disk + 'a>>::default();
        disk.push(Arc::new(front));
        disk.pad_to(self.before * SECTOR_SIZE);
        disk.push(volume);
        disk.pad_to((disk_sectors - self.after) * SECTOR_SIZE);
        disk.push(Arc::new(back));
        Ok(disk)
    }
}
