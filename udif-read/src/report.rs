//! What verifying found.

use std::fmt::{self, Display};
use std::ops::Range;

use udif_core::{Checksum, Error, Remedy, Result};

/// One fault in an image.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Problem {
    /// The number of the block table, which in Apple's images is that of the partition.
    pub partition: Option<usize>,
    /// The number of the entry in that table.
    pub chunk: Option<usize>,
    /// Where the faulty bytes start in the file.
    pub offset: Option<u64>,
    /// What is wrong.
    pub message: String,
    pub(crate) effect: Effect,
}

/// What a problem means for the disk. The ranges are bytes of the disk.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) enum Effect {
    /// No particular sectors are affected.
    #[default]
    None,
    /// These sectors cannot be read.
    Lost(Range<u64>),
    /// These sectors can be read, but some of them may be wrong.
    Suspect(Vec<Range<u64>>),
}

impl Effect {
    pub(crate) fn all_suspect() -> Self {
        Self::Suspect(std::iter::once(0..u64::MAX).collect())
    }
}

/// Sorts `ranges`, drops the empty ones, and joins those that touch.
pub(crate) fn merge_ranges(ranges: impl Iterator<Item = Range<u64>>) -> Vec<Range<u64>> {
    let mut ranges: Vec<_> = ranges.filter(|range| !range.is_empty()).collect();
    ranges.sort_by_key(|range| range.start);
    let mut merged: Vec<Range<u64>> = Vec::new();
    for range in ranges {
        match merged.last_mut() {
            Some(last) if range.start <= last.end => last.end = last.end.max(range.end),
            _ => merged.push(range),
        }
    }
    merged
}

/// Whether `range` overlaps one of `ranges`, which are in order and apart.
pub(crate) fn overlaps_any(ranges: &[Range<u64>], range: &Range<u64>) -> bool {
    let next = ranges.partition_point(|other| other.end <= range.start);
    ranges.get(next).is_some_and(|other| other.start < range.end)
}

impl Problem {
    pub(crate) fn from_error(error: &Error, effect: Effect) -> Self {
        Self { message: describe(error), effect, ..Self::default() }
    }

    /// Adds this problem's place to an error.
    pub(crate) fn locate(&self, error: Error) -> Error {
        let parts = [
            self.partition.map(|number| format!("partition {number}")),
            self.chunk.map(|number| format!("chunk {number}")),
            self.offset.map(|offset| format!("offset {offset}")),
        ];
        let parts: Vec<String> = parts.into_iter().flatten().collect();
        if parts.is_empty() { error } else { error.at(parts.join(", ")) }
    }

    fn to_error(&self) -> Error {
        self.locate(Error::damaged(&self.message))
    }
}

/// An error's place and cause, without its file.
pub(crate) fn describe(error: &Error) -> String {
    match error.place() {
        Some(place) => format!("{place}: {}", error.message()),
        None => error.message().into(),
    }
}

impl Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.to_error().fmt(f)
    }
}

/// The outcome of [`Image::verify`](crate::Image::verify).
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
#[must_use = "damage is listed in the report, and is not an error"]
pub struct Report {
    /// Every fault found.
    pub problems: Vec<Problem>,
    /// How many stored checksums were compared. Zero is not a fault: raw disks have none.
    pub checksums_checked: usize,
    /// How many stored checksums are of a type that cannot be checked.
    pub checksums_skipped: usize,
}

impl Report {
    /// Whether no fault was found.
    pub fn is_sound(&self) -> bool {
        self.problems.is_empty()
    }

    /// Counts one comparison, and records a mismatch as a problem at `place`.
    pub(crate) fn compare(
        &mut self,
        what: &str,
        place: Problem,
        stored: Checksum,
        found: Checksum,
    ) {
        self.checksums_checked += 1;
        if stored != found {
            let message = format!("{what} is {stored}, but the data gives {}", found.to_hex());
            self.problems.push(Problem { message, ..place });
        }
    }

    /// Fails with the first problem, if there is one.
    pub(crate) fn into_result(self) -> Result<()> {
        match self.problems.first() {
            Some(first) => Err(first.to_error().with_remedy(Remedy::ListProblems)),
            None => Ok(()),
        }
    }
}
