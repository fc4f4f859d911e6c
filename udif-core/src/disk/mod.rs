//! The [`Disk`] trait, and the disks that belong to no format.

pub(crate) mod file;
pub(crate) mod host_file;
pub(crate) mod joined;
mod seek;
mod slice;
pub(crate) mod walk;

use std::ops::Range;
use std::sync::Arc;

pub use file::FileDisk;
pub use seek::{DiskReader, ReaderDisk};
pub use slice::Slice;

use crate::{Monitor, Result};

/// Bytes in a sector, in every Apple disk image.
pub const SECTOR_SIZE: u64 = 512;

/// A sized run of bytes that any thread can read at any offset.
pub trait Disk: Send + Sync {
    /// The size in bytes. It never changes.
    fn size(&self) -> u64;

    /// Fills all of `buffer` from `offset`. A range that passes the end is an error.
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<()>;

    /// What lies at `offset`, which is below [`size`](Self::size), without reading it.
    ///
    /// The span is not empty and ends within the disk. It may stop early, where a read is best
    /// ended, so the next one can be of the same kind.
    fn span_at(&self, offset: u64) -> Result<Span> {
        Ok(Span::Data(self.size().saturating_sub(offset)))
    }

    /// The extents that the disk's file system does not use, as far as they are known without
    /// reading, as they are for a volume that is being built. An image may mark them as free space.
    fn free_space(&self) -> Vec<Range<u64>> {
        Vec::new()
    }

    /// Fails unless every stored checksum that covers part of `range` holds.
    ///
    /// Call it after reading a whole disk or volume, as writing and extracting do. It then costs
    /// little, because images sum what they decode.
    fn check(&self, range: Range<u64>, monitor: &Monitor) -> Result<()> {
        let _ = (range, monitor);
        Ok(())
    }
}

/// Whether the bytes at some offset of a [`Disk`] must be read, and for how many that holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Span {
    /// Must be read to be known; it may still be all zeros.
    Data(u64),
    /// Known to read as zeros.
    Empty(u64),
}

impl Span {
    /// The length in bytes.
    pub fn size(self) -> u64 {
        let (Span::Data(size) | Span::Empty(size)) = self;
        size
    }

    /// This span, cut to at most `limit` bytes.
    #[must_use]
    pub fn at_most(self, limit: u64) -> Self {
        match self {
            Span::Data(size) => Span::Data(size.min(limit)),
            Span::Empty(size) => Span::Empty(size.min(limit)),
        }
    }
}

impl Disk for [u8] {
    fn size(&self) -> u64 {
        self.len() as u64
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        walk::check_range(self, offset, buffer.len() as u64)?;
        buffer.copy_from_slice(&self[offset as usize..][..buffer.len()]);
        Ok(())
    }
}

impl Disk for Vec<u8> {
    fn size(&self) -> u64 {
        self.as_slice().size()
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        self.as_slice().read_at(offset, buffer)
    }
}

macro_rules! forward_disk {
    ($($pointer:ty),*) => {$(
        impl<D: Disk + ?Sized> Disk for $pointer {
            fn size(&self) -> u64 {
                (**self).size()
            }

            fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
                (**self).read_at(offset, buffer)
            }

            fn span_at(&self, offset: u64) -> Result<Span> {
                (**self).span_at(offset)
            }

            fn free_space(&self) -> Vec<Range<u64>> {
                (**self).free_space()
            }

            fn check(&self, range: Range<u64>, monitor: &Monitor) -> Result<()> {
                (**self).check(range, monitor)
            }
        }
    )*};
}

forward_disk!(&D, Box<D>, Arc<D>);
