//! Reading untrusted files, to check or to sign them.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use udif_core::support::{Meter, ReadWatch};
use udif_core::{Disk, Limit, Limits, Monitor, Result, Span, Stage};

/// Shorter reads are of headers, and are not worth asking whether they lie in a hole.
const LONG_READ: usize = 64 << 10;

/// Counts what one check reads, for progress, cancelling and limits.
pub struct Watcher<'a> {
    pub limits: Limits,
    meter: Meter<'a>,
    hashed_zeros: AtomicU64,
}

impl<'a> Watcher<'a> {
    pub fn new(limits: Limits, monitor: &'a Monitor) -> Self {
        Self::for_stage(Stage::Verifying, limits, monitor)
    }

    pub fn for_stage(stage: Stage, limits: Limits, monitor: &'a Monitor) -> Self {
        let meter = Meter::new(monitor, stage, None);
        Self { limits, meter, hashed_zeros: AtomicU64::new(0) }
    }

    /// Lets `examine` read `disk`, and fails if any of its reads did.
    ///
    /// `examine` can therefore take every error for a fault in the content. A failing network or
    /// a damaged chunk is never reported as a broken signature.
    pub fn read<T>(&self, disk: &dyn Disk, examine: impl FnOnce(&dyn Disk) -> T) -> Result<T> {
        ReadWatch::run(Counted { disk, watcher: self }, |disk| examine(&disk))
    }
}

struct Counted<'a> {
    disk: &'a dyn Disk,
    watcher: &'a Watcher<'a>,
}

impl Disk for Counted<'_> {
    fn size(&self) -> u64 {
        self.disk.size()
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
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
