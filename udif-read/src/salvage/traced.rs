//! Learning which files lie in suspect sectors, whatever their file system.

use std::collections::HashSet;
use std::ops::Range;
use std::sync::{Arc, Mutex};
use std::thread::{self, ThreadId};

use udif_core::support::lock;
use udif_core::{Disk, Result, Span};

use crate::report::overlaps_any;

/// The bytes of an image's disk that may be wrong, and the threads that have read some of them.
#[derive(Default)]
pub(super) struct Suspects {
    /// In order and apart.
    pub(super) ranges: Vec<Range<u64>>,
    readers: Mutex<HashSet<ThreadId>>,
}

impl Suspects {
    pub(super) fn new(ranges: Vec<Range<u64>>) -> Arc<Self> {
        Arc::new(Self { ranges, ..Self::default() })
    }

    /// Runs `work`, and tells whether it read any of these bytes through a [`Traced`] disk.
    pub(super) fn are_read_by<T>(&self, work: impl FnOnce() -> T) -> (T, bool) {
        let thread = thread::current().id();
        lock(&self.readers).remove(&thread);
        let result = work();
        (result, lock(&self.readers).remove(&thread))
    }
}

/// A partition that notes the reads of suspect bytes.
pub(super) struct Traced {
    pub(super) disk: Arc<dyn Disk>,
    /// Where it starts on the image's disk.
    pub(super) start: u64,
    pub(super) suspects: Arc<Suspects>,
}

impl Disk for Traced {
    fn size(&self) -> u64 {
        self.disk.size()
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        let start = self.start.saturating_add(offset);
        if overlaps_any(&self.suspects.ranges, &(start..start.saturating_add(buffer.len() as u64)))
        {
            lock(&self.suspects.readers).insert(thread::current().id());
        }
        self.disk.read_at(offset, buffer)
    }

    fn span_at(&self, offset: u64) -> Result<Span> {
        self.disk.span_at(offset)
    }
}
