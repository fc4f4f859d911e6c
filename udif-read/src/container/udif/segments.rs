//! The one file of an image, or its several, as one data fork.

use std::ops::Range;
use std::sync::Arc;

use udif_core::formats::udif::segment_path;
use udif_core::support::{Context, Joined};
use udif_core::{Checksum, Disk, Error, ErrorKind, Result};

use super::parts::Parts;
use crate::{OpenOptions, wrapper};

pub(super) struct Segments {
    /// The file that has the tables.
    pub(super) first: Parts,
    pub(super) data_fork: Arc<dyn Disk>,
    /// Each file's part of that fork, and its checksum.
    pub(super) stretches: Vec<(Range<u64>, Option<Checksum>)>,
    pub(super) total_size: u64,
}

impl Segments {
    /// From any one of the files.
    pub(super) fn gather(given: Parts, options: &OpenOptions) -> Result<Self> {
        let count = given.trailer.segment_count.get();
        let all: Vec<Parts> = match count {
            0 | 1 => vec![given],
            _ => {
                (1..=count).map(|number| segment(&given, number, options)).collect::<Result<_>>()?
            }
        };
        let (mut fork, mut stretches) = (Joined::default(), Vec::new());
        for parts in &all {
            let start = fork.size();
            if count > 1 && parts.trailer.running_offset != start {
                let cause = format!(
                    "it starts at byte {} of the data, not {start}",
                    parts.trailer.running_offset
                );
                return Err(Error::damaged(cause).in_file(&parts.source.name));
            }
            fork.push(Arc::clone(&parts.data_fork));
            stretches.push((start..fork.size(), parts.trailer.data_checksum.get()));
        }
        let total_size =
            all.iter().fold(0, |sum, parts| parts.source.file_size.saturating_add(sum));
        Ok(Self { first: all[0].clone(), data_fork: Arc::new(fork), stretches, total_size })
    }
}

fn segment(given: &Parts, number: u32, options: &OpenOptions) -> Result<Parts> {
    let ours = &given.trailer;
    if ours.segment_number == number {
        return Ok(given.clone());
    }
    let which = format!("segment {number} of {}", ours.segment_count);
    let source =
        given.source.companion(|path| segment_path(path, number), options).map_err(|error| {
            match error.kind() {
                ErrorKind::NotFound => Error::damaged(format!(
                    "{which}, {}, is missing",
                    error.file().unwrap_or_default()
                )),
                _ => error,
            }
        })?;
    let name = source.name.clone();
    let found = wrapper::unwrap_all(source, options)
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
