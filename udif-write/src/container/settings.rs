//! What the caller has chosen about the form of an image.

use std::ops::RangeInclusive;

use udif_core::{Cipher, Format, Monitor, Password, Resource};

/// Other readers stop at Apple's largest chunk.
pub(crate) const CHUNK_SECTORS: RangeInclusive<u32> = 1..=2048;

#[derive(Clone, Debug)]
pub(crate) struct Settings {
    pub(crate) format: Format,
    pub(crate) level: Option<u32>,
    pub(crate) chunk_sectors: u32,
    pub(crate) resources: Vec<Resource>,
    pub(crate) encryption: Option<(Cipher, Password)>,
    pub(crate) split: Option<Split>,
    pub(crate) monitor: Monitor,
}

/// How to divide an image into segments.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Split {
    /// Into files of at most this many bytes.
    Size(u64),
    /// Into this many files.
    Count(u32),
}

impl Settings {
    pub(crate) fn new(format: Format) -> Self {
        Self {
            format,
            level: None,
            chunk_sectors: *CHUNK_SECTORS.end(),
            resources: Vec::new(),
            encryption: None,
            split: None,
            monitor: Monitor::new(),
        }
    }
}
