//! The unit in which a UDIF image is read.

use std::ops::Range;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use udif_core::formats::codec::Codec;
use udif_core::formats::udif::table::ChunkType;

/// A chunk, or one slice of a long raw chunk.
pub(super) struct Block {
    pub(super) kind: ChunkType,
    /// Its first byte on the disk.
    pub(super) start: u64,
    pub(super) len: u64,
    /// Its first byte in the data fork.
    pub(super) position: u64,
    pub(super) stored_len: u64,
    /// The number of its block table, and of its entry there.
    pub(super) table: u32,
    pub(super) entry: u32,
    /// Set when it is first decoded.
    pub(super) crcs: OnceLock<Crcs>,
    /// How many bytes of a raw block have been read without reading all of it.
    pub(super) partly_read: AtomicU32,
}

/// The CRC-32s of a block, as stored and as decoded.
#[derive(Clone, Copy)]
pub(super) struct Crcs {
    pub(super) stored: u32,
    pub(super) decoded: u32,
}

impl Block {
    /// Its bytes on the disk.
    pub(super) fn extent(&self) -> Range<u64> {
        self.start..self.start + self.len
    }

    /// Counts a read of `len` bytes, and tells whether so little of the block has been wanted that
    /// fetching all of it would be a waste.
    pub(super) fn count_partial_read(&self, len: usize) -> bool {
        let add = |sum: u32| Some(sum + len as u32).filter(|&sum| u64::from(sum) <= self.len / 4);
        self.crcs.get().is_none() && self.partly_read.fetch_update(Relaxed, Relaxed, add).is_ok()
    }

    /// Whether its stored bytes could change and still decode. zlib and bzip2 streams carry a
    /// checksum of their own.
    pub(super) fn can_change_unnoticed(&self) -> bool {
        self.kind.is_stored()
            && !matches!(self.kind, ChunkType::Compressed(Codec::Zlib | Codec::Bzip2))
    }
}
