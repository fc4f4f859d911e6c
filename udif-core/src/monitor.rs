//! Progress, warnings and cancelling: the libraries never print.

use std::fmt::{self, Display};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use crate::{Error, ErrorKind, Remedy, Result, Warning, WarningKind};

/// What a long call is doing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Stage {
    /// Copying a stream to a temporary file. The total may be unknown.
    Receiving,
    /// Writing an image.
    Writing,
    /// Checking an image's checksums.
    Verifying,
    /// Comparing two disks or trees.
    Comparing,
    /// Writing files to the host.
    Extracting,
    /// Hashing code for its signatures.
    Signing,
}

/// How far a [`Stage`] has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// The work in hand.
    pub stage: Stage,
    /// Bytes done. Reports from different threads can arrive out of order.
    pub done: u64,
    /// Bytes in all, if known.
    pub total: Option<u64>,
}

type OnProgress = Arc<dyn Fn(Progress) + Send + Sync>;
type OnWarning = Arc<dyn Fn(&Warning) + Send + Sync>;

/// The caller's view of long calls. The default ignores everything. Clones cancel together.
#[derive(Clone, Default)]
pub struct Monitor {
    on_progress: Option<OnProgress>,
    on_warning: Option<OnWarning>,
    cancelled: Arc<AtomicBool>,
}

impl Monitor {
    /// A monitor with no callbacks.
    pub fn new() -> Self {
        Self::default()
    }

    /// Calls `callback` as work advances, from any thread.
    #[must_use]
    pub fn on_progress(mut self, callback: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        self.on_progress = Some(Arc::new(callback));
        self
    }

    /// Calls `callback` with each warning, from any thread. It replaces any earlier callback for
    /// warnings.
    #[must_use]
    pub fn on_report(mut self, callback: impl Fn(&Warning) + Send + Sync + 'static) -> Self {
        self.on_warning = Some(Arc::new(callback));
        self
    }

    /// Like [`on_report`](Self::on_report), for a caller who wants only the text.
    #[must_use]
    pub fn on_warning(self, callback: impl Fn(&str) + Send + Sync + 'static) -> Self {
        self.on_report(move |warning| callback(&warning.to_string()))
    }

    /// Like [`on_report`](Self::on_report), for a caller who wants the text and the remedy.
    #[must_use]
    pub fn on_warning_with_remedy(
        self,
        callback: impl Fn(&str, Option<&Remedy>) + Send + Sync + 'static,
    ) -> Self {
        self.on_report(move |warning| callback(&warning.to_string(), warning.remedy.as_ref()))
    }

    /// Makes every call that holds this monitor stop soon with [`ErrorKind::Cancelled`].
    pub fn cancel(&self) {
        self.cancelled.store(true, Relaxed);
    }

    /// Fails if [`cancel`](Self::cancel) was called.
    pub fn check_cancelled(&self) -> Result<()> {
        if self.cancelled.load(Relaxed) {
            return Err(Error::new(ErrorKind::Cancelled, "interrupted"));
        }
        Ok(())
    }

    /// Passes a warning to the callback.
    pub fn report(&self, warning: Warning) {
        if let Some(callback) = &self.on_warning {
            callback(&warning);
        }
    }

    /// Reports text as a warning of the kind [`WarningKind::Other`].
    pub fn warn(&self, warning: impl Display) {
        self.report(Warning::new(WarningKind::Other, warning));
    }

    /// Like [`warn`](Self::warn), with the setting that would avoid the warning.
    pub fn warn_with_remedy(&self, warning: impl Display, remedy: Remedy) {
        self.report(Warning::new(WarningKind::Other, warning).with_remedy(remedy));
    }
}

impl fmt::Debug for Monitor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Monitor").field("cancelled", &self.cancelled).finish_non_exhaustive()
    }
}

/// `monitor` without its progress callback, for work that is part of a larger stage.
pub fn without_progress(monitor: &Monitor) -> Monitor {
    Monitor { on_progress: None, ..monitor.clone() }
}

/// Counts the bytes of one stage for a [`Monitor`].
#[derive(Debug)]
pub struct Meter<'a> {
    monitor: &'a Monitor,
    stage: Stage,
    total: Option<u64>,
    done: AtomicU64,
}

impl<'a> Meter<'a> {
    /// Starts a stage.
    pub fn new(monitor: &'a Monitor, stage: Stage, total: Option<u64>) -> Self {
        Self { monitor, stage, total, done: AtomicU64::new(0) }
    }

    /// Reports `bytes` more as done, and fails if the work was cancelled.
    pub fn advance(&self, bytes: u64) -> Result<()> {
        if let Some(callback) = &self.monitor.on_progress {
            let done = self.done.fetch_add(bytes, Relaxed).saturating_add(bytes);
            callback(Progress { stage: self.stage, done, total: self.total });
        }
        self.monitor.check_cancelled()
    }
}
