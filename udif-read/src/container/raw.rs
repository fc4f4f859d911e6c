//! A disk with no container.

use std::sync::Arc;

use udif_core::support::Joined;
use udif_core::{Disk, Format, Result, Span};

use super::Container;
use crate::source::Source;
use crate::{Info, OpenOptions};

/// A container that needs no decoding and has no checksum.
pub(super) struct Plain<D> {
    pub(super) disk: D,
    pub(super) info: Info,
}

pub(super) fn open(source: Source, options: &OpenOptions) -> Arc<dyn Container> {
    let info = Info::new(Format::Udrw, source.disk.size());
    let disk = Joined::whole_sectors(source.disk, &source.name, &options.monitor);
    Arc::new(Plain { disk, info })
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
}
