//! What verifying found.

use std::fmt::{self, Display};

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
}

impl Problem {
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
    /// How many stored checksums were compared. None is no fault: raw disks have none.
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
