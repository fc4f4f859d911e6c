//! Joining the data forks of an image's segments. Most images have just one.

use std::ops::Range;
use std::sync::Arc;

use udif_core::formats::udif::segment_path;
use udif_core::support::{Context, Joined};
use udif_core::{Checksum, Disk, Error, ErrorKind, Result};

use super::parts::Parts;
use crate::options::Opening;
use crate::report::{Effect, overlaps_any};
use crate::wrapper;

/// Even when damage is tolerated, the search ends once this many segments in a row are missing.
const MAX_MISSING_IN_A_ROW: u32 = 16;

pub(super) struct Segments {
    /// The file that has the tables.
    pub(super) first: Parts,
    pub(super) data_fork: Arc<dyn Disk>,
    /// Each file's range of that fork, and its checksum.
    pub(super) files: Vec<(Range<u64>, Option<Checksum>)>,
    /// The ranges of that fork whose files are missing, in order.
    missing: Vec<Range<u64>>,
    pub(super) total_size: u64,
}

impl Segments {
    /// Finds all the files of an image, given any one of them.
    pub(super) fn gather(given: Parts, opening: &Opening) -> Result<Self> {
        let count = given.trailer.segment_count.get();
        let all = if count <= 1 { vec![given] } else { find_all(&given, opening)? };
        let (mut fork, mut files, mut missing) = (Joined::default(), Vec::new(), Vec::new());
        for parts in &all {
            let (reached, start) = (fork.size(), parts.trailer.running_offset.get());
            if count > 1 && start > reached && opening.has_tolerated() {
                missing.push(reached..start);
                fork.pad_to(start);
            } else if count > 1 && start != reached {
                let cause = format!("it starts at byte {start} of the data, not {reached}");
                return Err(Error::damaged(cause).in_file(&parts.source.name));
            }
            let start = fork.size();
            fork.push(Arc::clone(&parts.data_fork));
            files.push((start..fork.size(), parts.trailer.data_checksum.get()));
        }
        let total_size =
            all.iter().fold(0, |sum, parts| parts.source.file_size.saturating_add(sum));
        Ok(Self { first: all[0].clone(), data_fork: Arc::new(fork), files, missing, total_size })
    }

    /// Whether no byte in this range of the data fork belongs to a missing file.
    pub(super) fn are_present(&self, range: &Range<u64>) -> bool {
        !overlaps_any(&self.missing, range)
    }
}

fn find_all(given: &Parts, opening: &Opening) -> Result<Vec<Parts>> {
    // The first segment has the tables, so nothing can be read without it.
    let mut all = vec![segment(given, 1, opening)?];
    let mut last_found = 1;
    for number in 2..=given.trailer.segment_count.get() {
        match segment(given, number, opening) {
            Ok(parts) => {
                all.push(parts);
                last_found = number;
            }
            Err(error) => opening.tolerate(error, Effect::None)?,
        }
        if number - last_found >= MAX_MISSING_IN_A_ROW {
            break;
        }
    }
    Ok(all)
}

fn segment(given: &Parts, number: u32, opening: &Opening) -> Result<Parts> {
    let ours = &given.trailer;
    if ours.segment_number == number {
        return Ok(given.clone());
    }
    let which = format!("segment {number} of {}", ours.segment_count);
    let source =
        given.source.companion(|path| segment_path(path, number), opening).map_err(|error| {
            match error.kind() {
                ErrorKind::NotFound => Error::damaged(format!(
                    "{which}, {}, is missing",
                    error.file().unwrap_or_default()
                )),
                _ => error,
            }
        })?;
    let name = source.name.clone();
    let found = wrapper::unwrap_all(source, opening)
        .and_then(|source| Parts::find(&source))
        .in_file(&name)?;
    let belongs = |found: &Parts| {
        let theirs = &found.trailer;
        (theirs.segment_set, theirs.segment_count, theirs.segment_number.get())
            == (ours.segment_set, ours.segment_count, number)
    };
    found.filter(belongs).ok_or_else(|| {
        Error::damaged(format!("{name} is not {which} of this image: it is foreign, or cut short"))
    })
}
