//! Part of a disk as a disk.

use std::ops::Range;

use super::walk::check_range;
use crate::{Disk, Monitor, Result, Span};

/// A range of another disk, such as one partition.
#[derive(Clone, Debug)]
pub struct Slice<D> {
    disk: D,
    start: u64,
    size: u64,
}

impl<D: Disk> Slice<D> {
    /// The given bytes of `disk`. Reading any that lie past its end is an error.
    pub fn new(disk: D, range: Range<u64>) -> Self {
        Self { disk, start: range.start, size: range.end.saturating_sub(range.start) }
    }
}

impl<D: Disk> Disk for Slice<D> {
    fn size(&self) -> u64 {
        self.size
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        check_range(self, offset, buffer.len() as u64)?;
        self.disk.read_at(self.start + offset, buffer)
    }

    fn span_at(&self, offset: u64) -> Result<Span> {
        check_range(self, offset, 1)?;
        check_range(&self.disk, self.start + offset, 1)?;
        Ok(self.disk.span_at(self.start + offset)?.at_most(self.size - offset))
    }

    fn check(&self, range: Range<u64>, monitor: &Monitor) -> Result<()> {
        let [start, end] = [range.start, range.end].map(|at| self.start + at.min(self.size));
        self.disk.check(start..end, monitor)
    }
}
