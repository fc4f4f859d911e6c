//! The disk that a plan describes.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use udif_core::formats::partition::Frame;
use udif_core::support::Joined;
use udif_core::{Disk, Monitor, Result, SECTOR_SIZE, Scheme, Span, Tree};

/// A disk whose metadata is in memory, and whose other bytes are read from their source on demand.
pub struct PlannedDisk {
    pub(super) disk: Joined<Arc<dyn Disk>>,
    /// The tree that the files come from, if it answers for all of their checksums at once.
    pub(super) source: Option<Arc<dyn Tree>>,
}

/// Puts a partition map around a bare HFS+ volume or APFS container, as hdiutil would.
pub fn add_partition_map(volume: impl Disk + 'static, scheme: Scheme) -> Result<PlannedDisk> {
    let frame = Frame::of(scheme);
    let sectors = frame.disk_sectors(volume.size().div_ceil(SECTOR_SIZE));
    Ok(PlannedDisk { disk: frame.wrap(Arc::new(volume), sectors)?, source: None })
}

impl Disk for PlannedDisk {
    fn size(&self) -> u64 {
        self.disk.size()
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        self.disk.read_at(offset, buffer)
    }

    fn span_at(&self, offset: u64) -> Result<Span> {
        self.disk.span_at(offset)
    }

    fn free_space(&self) -> Vec<Range<u64>> {
        self.disk.free_space()
    }

    fn check(&self, range: Range<u64>, monitor: &Monitor) -> Result<()> {
        match &self.source {
            Some(tree) => tree.check(monitor),
            None => self.disk.check(range, monitor),
        }
    }
}

impl fmt::Debug for PlannedDisk {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "PlannedDisk({} bytes)", self.size())
    }
}
