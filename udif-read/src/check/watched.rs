//! Reading untrusted files for a check.

use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use udif_core::support::{Meter, check_range, lock};
use udif_core::{Disk, Error, Limit, Limits, Monitor, Result, Span, Stage};

/// Shorter reads are of headers, and are not worth asking whether they lie in a hole.
const LONG_READ: usize = 64 << 10;

/// Counts what one check reads, for progress, cancelling and limits.
pub(super) struct Watcher<'a> {
    pub(super) limits: Limits,
    meter: Meter<'a>,
    hashed_zeros: AtomicU64,
}

impl<'a> Watcher<'a> {
    pub(super) fn new(limits: Limits, monitor: &'a Monitor) -> Self {
        let meter = Meter::new(monitor, Stage::Verifying, None);
        Self { limits, meter, hashed_zeros: AtomicU64::new(0) }
    }

    /// Lets `examine` read `disk`, and fails if any of its reads did.
    ///
    /// `examine` can therefore take every error for a fault in the content. A failing network or
    /// a damaged chunk is never reported as a broken signature.
    pub(super) fn read<T>(
        &self,
        disk: &dyn Disk,
        examine: impl FnOnce(&dyn Disk) -> T,
    ) -> Result<T> {
        let watched = Watched { disk, watcher: self, failure: Mutex::new(None) };
        let result = examine(&watched);
        lock(&watched.failure).take().map_or(Ok(result), Err)
    }
}

struct Watched<'a> {
    disk: &'a dyn Disk,
    watcher: &'a Watcher<'a>,
    failure: Mutex<Option<Error>>,
}

impl Watched<'_> {
    fn count_and_read(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        let len = buffer.len() as u64;
        if buffer.len() >= LONG_READ
            && let Span::Empty(zeros) = self.disk.span_at(offset)?.at_most(len)
        {
            let before = self.watcher.hashed_zeros.fetch_add(zeros, Relaxed);
            self.watcher.limits.check(Limit::HashedZeros, before.saturating_add(zeros))?;
        }
        self.watcher.meter.advance(len)?;
        self.disk.read_at(offset, buffer)
    }
}

impl Disk for Watched<'_> {
    fn size(&self) -> u64 {
        self.disk.size()
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        check_range(self, offset, buffer.len() as u64)?;
        self.count_and_read(offset, buffer).inspect_err(|error| {
            lock(&self.failure).get_or_insert_with(|| error.clone());
        })
    }
}
