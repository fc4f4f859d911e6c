//! Comparing two disks, sector by sector.

use rayon::prelude::*;
use udif_core::support::{Buffer, Meter, empty_len};
use udif_core::{Disk, Monitor, Result, SECTOR_SIZE, Span, Stage};

/// The most bytes that one thread compares at a time.
const STEP: u64 = 1 << 20;
/// Steps compared in parallel before looking at the results.
const BATCH: usize = 256;

/// The first way in which two disks differ.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[must_use = "the disks differ"]
pub enum DiskDifference {
    /// The byte at this offset differs.
    Content(u64),
    /// They are alike as far as the shorter goes. These are their sizes in bytes.
    Size(u64, u64),
}

impl DiskDifference {
    /// The first sector that differs, or that only one disk has.
    pub fn sector(&self) -> u64 {
        match *self {
            DiskDifference::Content(offset) => offset / SECTOR_SIZE,
            DiskDifference::Size(left, right) => left.min(right) / SECTOR_SIZE,
        }
    }
}

impl std::fmt::Display for DiskDifference {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "sector {} ", self.sector())?;
        match self {
            DiskDifference::Content(offset) => write!(f, "differs, at byte {offset} of the disk"),
            DiskDifference::Size(left, right) => {
                write!(f, "is in one disk only: their sizes are {left} and {right} bytes")
            }
        }
    }
}

/// Finds the first difference between two disks, in parallel. Space that both know to be empty is
/// not read. Checksums are not checked: see [`Disk::check`].
pub fn compare_disks(
    left: &dyn Disk,
    right: &dyn Disk,
    monitor: &Monitor,
) -> Result<Option<DiskDifference>> {
    let end = left.size().min(right.size());
    let meter = Meter::new(monitor, Stage::Comparing, Some(end));
    let mut position = 0;
    while position < end {
        let mut steps = Vec::with_capacity(BATCH);
        while position < end && steps.len() < BATCH {
            let (len, must_read) = next_step(left, right, position, end)?;
            if must_read {
                steps.push((position, len as usize));
            } else {
                meter.advance(len)?;
            }
            position += len;
        }
        // Threads take the steps in order, which suits disks that are decoded as a stream.
        let earliest = steps
            .into_iter()
            .par_bridge()
            .map_init(Buffers::default, |buffers, (offset, len)| {
                let found = meter
                    .advance(len as u64)
                    .and_then(|()| buffers.first_difference(left, right, offset, len));
                Some((offset, found.transpose()?))
            })
            .flatten()
            .min_by_key(|(offset, _)| *offset);
        if let Some(offset) = earliest.map(|(_, found)| found).transpose()? {
            return Ok(Some(DiskDifference::Content(offset)));
        }
    }
    Ok((left.size() != right.size()).then(|| DiskDifference::Size(left.size(), right.size())))
}

/// The length of the next step, and whether it must be read. Steps follow `left`'s chunks.
fn next_step(left: &dyn Disk, right: &dyn Disk, offset: u64, end: u64) -> Result<(u64, bool)> {
    let span = left.span_at(offset)?.at_most(end - offset);
    if let Span::Empty(len) = span {
        let shared = empty_len(right, offset, offset + len)?;
        if shared > 0 {
            return Ok((shared, false));
        }
    }
    Ok((span.size().clamp(1, STEP), true))
}

/// Two buffers that serve many comparisons.
#[derive(Default)]
pub(crate) struct Buffers(Buffer, Buffer);

impl Buffers {
    /// The offset of the first differing byte among `len` from `offset`.
    pub(crate) fn first_difference(
        &mut self,
        left: &dyn Disk,
        right: &dyn Disk,
        offset: u64,
        len: usize,
    ) -> Result<Option<u64>> {
        let (ours, theirs) = (self.0.sized(len), self.1.sized(len));
        left.read_at(offset, ours)?;
        right.read_at(offset, theirs)?;
        if ours == theirs {
            return Ok(None);
        }
        Ok(ours.iter().zip(&*theirs).position(|(a, b)| a != b).map(|at| offset + at as u64))
    }
}
