//! Containers that have nothing to decode.

use std::ops::Range;
use std::sync::Arc;

use udif_core::{Disk, Error, ErrorKind, Monitor, Result, Span};

use super::interface::Container;
use crate::info::Info;
use crate::report::Report;

/// A disk that is stored as it is, in one extent or many.
pub(super) struct Plain<D> {
    disk: D,
    info: Info,
    /// What checking found, for a format that is small enough to check on opening.
    report: Report,
    is_guess: bool,
}

impl<D: Disk + 'static> Plain<D> {
    pub(super) fn unchecked(disk: D, info: Info) -> Arc<dyn Container> {
        Self::checked(disk, info, Report::default())
    }

    pub(super) fn checked(disk: D, info: Info, report: Report) -> Arc<dyn Container> {
        Arc::new(Self { disk, info, report, is_guess: false })
    }

    /// A file that no format claimed, taken as a raw disk.
    pub(super) fn guessed(disk: D, info: Info) -> Arc<dyn Container> {
        Arc::new(Self { disk, info, report: Report::default(), is_guess: true })
    }
}

impl<D: Disk> Disk for Plain<D> {
    fn size(&self) -> u64 {
        self.disk.size()
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        self.disk.read_at(offset, buffer)
    }

    fn span_at(&self, offset: u64) -> Result<Span> {
        self.disk.span_at(offset)
    }
}

impl<D: Disk> Container for Plain<D> {
    fn info(&self) -> Info {
        self.info.clone()
    }

    fn is_guess(&self) -> bool {
        self.is_guess
    }

    fn verify(&self, _: Range<u64>, _: &Monitor) -> Result<Report> {
        Ok(self.report.clone())
    }
}

/// An image that can only be described.
pub(super) struct Unreadable {
    info: Info,
    size: u64,
    kind: ErrorKind,
    reason: &'static str,
}

impl Unreadable {
    pub(super) const STUB: &str = "this is a stub (UDxx), which holds no data";

    pub(super) fn stub(info: Info, size: u64) -> Arc<dyn Container> {
        Arc::new(Self { info, size, kind: ErrorKind::Unsupported, reason: Self::STUB })
    }

    pub(super) fn locked(info: Info) -> Arc<dyn Container> {
        Arc::new(Self {
            info,
            size: 0,
            kind: ErrorKind::Password,
            reason: "it is encrypted, and no password was given",
        })
    }
}

impl Disk for Unreadable {
    fn size(&self) -> u64 {
        self.size
    }

    fn read_at(&self, _: u64, _: &mut [u8]) -> Result<()> {
        Err(Error::new(self.kind, self.reason))
    }
}

impl Container for Unreadable {
    fn info(&self) -> Info {
        Info { is_readable: false, ..self.info.clone() }
    }

    fn verify(&self, _: Range<u64>, _: &Monitor) -> Result<Report> {
        Err(Error::new(self.kind, self.reason))
    }
}
