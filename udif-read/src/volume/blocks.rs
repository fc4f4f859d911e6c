//! Turning extents of a volume's blocks into a file's content.

use std::sync::Arc;

use udif_core::support::Joined;
use udif_core::{Disk, Error, Result, Slice};

/// Consecutive blocks of a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Extent {
    pub(super) start: u64,
    pub(super) count: u64,
}

/// A volume as numbered blocks, which FAT calls clusters.
#[derive(Clone)]
pub(super) struct Blocks {
    pub(super) disk: Arc<dyn Disk>,
    pub(super) block_size: u64,
    /// The lowest block number.
    pub(super) first_number: u64,
    /// Where that block starts on the disk.
    pub(super) first_offset: u64,
}

impl Blocks {
    /// Blocks that are numbered from 0 at the front of `disk`.
    pub(super) fn new(disk: Arc<dyn Disk>, block_size: u64) -> Self {
        Self { disk, block_size, first_number: 0, first_offset: 0 }
    }

    pub(super) fn offset_of(&self, block: u64) -> u64 {
        self.first_offset + block.saturating_sub(self.first_number) * self.block_size
    }

    /// Fails if a file of `size` bytes cannot be in the volume. These file systems have no holes
    /// or clones, so only extents that overlap could add up to more.
    pub(super) fn check_size(&self, size: u64) -> Result<()> {
        if size > self.disk.size() {
            return Err(Error::damaged(format!("its {size} bytes are more than the volume has")));
        }
        Ok(())
    }

    /// `len` bytes from the start of `block`.
    pub(super) fn slice(&self, block: u64, len: u64) -> Result<Slice<Arc<dyn Disk>>> {
        let start = self.offset_of(block);
        if len > 0 && start + len > self.disk.size() {
            let cause = format!("its extent at block {block} lies past the end of the volume");
            return Err(Error::damaged(cause));
        }
        Ok(Slice::new(Arc::clone(&self.disk), start..start + len))
    }

    /// The first `size` bytes of `extents`.
    pub(super) fn join(
        &self,
        extents: impl IntoIterator<Item = Extent>,
        size: u64,
    ) -> Result<Arc<dyn Disk>> {
        self.check_size(size)?;
        let mut joined = Joined::default();
        for Extent { start, count } in extents {
            joined.push(self.slice(start, (count * self.block_size).min(size - joined.size()))?);
        }
        if joined.size() < size {
            let cause = format!("its extents hold {} of its {size} bytes", joined.size());
            return Err(Error::damaged(cause));
        }
        Ok(Arc::new(joined))
    }
}
