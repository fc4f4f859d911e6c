//! A container of which some sectors are lost.

use std::ops::Range;
use std::sync::Arc;

use udif_core::support::{check_range, read_in_pieces};
use udif_core::{Disk, Error, Monitor, Resource, Result, SECTOR_SIZE, Span};

use super::interface::Container;
use crate::info::{Info, Table};
use crate::report::{Effect, Problem, Report, merge_ranges};

/// Keeps reads away from the sectors that a damaged container has lost. They may lie past its end,
/// and then make the disk longer.
pub(crate) struct WithGaps {
    inner: Arc<dyn Container>,
    /// The lost bytes of the disk, in order and apart.
    gaps: Vec<Range<u64>>,
    size: u64,
    mode: Mode,
}

enum Mode {
    /// Reading a gap fails, and verifying reports these problems among any others.
    Failing(Vec<Problem>),
    /// Gaps read as zeros, and there is nothing to verify.
    Zeros,
}

impl WithGaps {
    /// `inner`, with the problems that were tolerated while it was opened.
    pub(crate) fn failing(inner: Arc<dyn Container>, problems: Vec<Problem>) -> Arc<dyn Container> {
        let gaps = lost_ranges(&problems);
        Self::build(inner, gaps, Mode::Failing(problems))
    }

    /// `inner`, with zeros in place of all that `problems` say is lost.
    pub(crate) fn zero_filled(
        inner: Arc<dyn Container>,
        problems: &[Problem],
    ) -> Arc<dyn Container> {
        Self::build(inner, lost_ranges(problems), Mode::Zeros)
    }

    fn build(inner: Arc<dyn Container>, gaps: Vec<Range<u64>>, mode: Mode) -> Arc<dyn Container> {
        let size = inner.size().max(gaps.last().map_or(0, |last| last.end));
        Arc::new(Self { inner, gaps, size, mode })
    }

    /// Whether `offset` is in a gap, and for how many bytes that answer holds.
    fn locate(&self, offset: u64) -> (bool, u64) {
        match self.gaps.get(self.gaps.partition_point(|gap| gap.end <= offset)) {
            Some(gap) if gap.start <= offset => (true, gap.end - offset),
            Some(gap) => (false, gap.start - offset),
            None => (false, self.size - offset),
        }
    }
}

fn lost_ranges(problems: &[Problem]) -> Vec<Range<u64>> {
    merge_ranges(problems.iter().filter_map(|problem| match &problem.effect {
        Effect::Lost(range) => Some(range.clone()),
        _ => None,
    }))
}

impl Disk for WithGaps {
    fn size(&self) -> u64 {
        self.size
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        read_in_pieces(self, offset, buffer, |offset, buffer| {
            let (is_gap, rest) = self.locate(offset);
            let len = rest.min(buffer.len() as u64) as usize;
            match (is_gap, &self.mode) {
                (false, _) => self.inner.read_at(offset, &mut buffer[..len])?,
                (true, Mode::Zeros) => buffer[..len].fill(0),
                (true, Mode::Failing(_)) => {
                    let sector = offset / SECTOR_SIZE;
                    return Err(Error::damaged(format!("sector {sector} of the disk is lost")));
                }
            }
            Ok(len)
        })
    }

    fn span_at(&self, offset: u64) -> Result<Span> {
        check_range(self, offset, 1)?;
        match (self.locate(offset), &self.mode) {
            ((false, rest), _) => Ok(self.inner.span_at(offset)?.at_most(rest)),
            ((true, rest), Mode::Zeros) => Ok(Span::Empty(rest)),
            ((true, rest), Mode::Failing(_)) => Ok(Span::Data(rest)),
        }
    }
}

impl Container for WithGaps {
    fn info(&self) -> Info {
        self.inner.info()
    }

    fn tables(&self) -> Vec<Table> {
        self.inner.tables()
    }

    fn resources(&self) -> &[Resource] {
        self.inner.resources()
    }

    fn verify(&self, range: Range<u64>, monitor: &Monitor) -> Result<Report> {
        let Mode::Failing(problems) = &self.mode else { return Ok(Report::default()) };
        let mut report = self.inner.verify(range, monitor)?;
        report.problems.splice(0..0, problems.iter().cloned());
        Ok(report)
    }
}
