//! What salvaging reports.

use std::fmt::{self, Display};
use std::ops::Range;

use udif_core::SECTOR_SIZE;

use crate::report::{Effect, Problem};

/// What survives of an image or a volume, and what does not.
#[derive(Clone, Debug)]
#[non_exhaustive]
#[must_use = "what is lost is listed here, and is not an error"]
pub struct Salvaged<T> {
    /// The image or volume. Its checksums have been checked, and are not checked again.
    pub content: T,
    /// Everything that is lost or may be wrong. If this is empty, the content is whole.
    pub damage: Vec<Damage>,
}

/// A fault, with the file or the sectors that it affects.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Damage {
    /// The path of the file, folder or link within its volume.
    pub path: Option<String>,
    /// The sectors of the disk.
    pub sectors: Option<Range<u64>>,
    /// Whether data is surely missing. If not, it was read, but may be wrong.
    pub is_lost: bool,
    /// Whether the item is sound as far as is known, but has a form that cannot be read here, or
    /// is past a limit.
    pub is_unsupported: bool,
    /// What is wrong.
    pub message: String,
}

impl Damage {
    pub(super) fn of_problem(problem: &Problem, disk_size: u64) -> Self {
        let bytes = match &problem.effect {
            Effect::None => None,
            Effect::Lost(range) => Some(range.clone()),
            Effect::Suspect(ranges) => {
                ranges.first().zip(ranges.last()).map(|(first, last)| first.start..last.end)
            }
        };
        let sectors = bytes
            .map(|bytes| bytes.start / SECTOR_SIZE..bytes.end.min(disk_size).div_ceil(SECTOR_SIZE));
        Self {
            path: None,
            sectors: sectors.filter(|sectors| !sectors.is_empty()),
            is_lost: matches!(problem.effect, Effect::Lost(_)),
            is_unsupported: false,
            message: problem.to_string(),
        }
    }
}

/// The text can hold names from an untrusted image: escape it before it reaches a terminal.
impl Display for Damage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(path) = &self.path {
            write!(f, "{path}: ")?;
        }
        if let Some(Range { start, end }) = self.sectors {
            let state = if self.is_lost { "are lost" } else { "may be wrong" };
            write!(f, "sectors {start} to {} {state}: ", end - 1)?;
        }
        f.write_str(&self.message)
    }
}
