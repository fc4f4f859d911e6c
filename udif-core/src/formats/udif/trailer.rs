//! The `koly` trailer.

use zerocopy::FromZeros;
use zerocopy::big_endian::{U32, U64};

use super::checksum::ChecksumField;

const MAGIC: [u8; 4] = *b"koly";
const VERSION: u32 = 4;
const FLAG_FLATTENED: u32 = 1;

/// Bytes in a trailer.
pub const TRAILER_LEN: u64 = size_of::<Trailer>() as u64;
/// The variant of a disk with a partition map.
pub const VARIANT_DEVICE: u32 = 1;
/// The variant of a bare volume. macOS refuses one that is marked as a device.
pub const VARIANT_VOLUME: u32 = 2;

on_disk! {
    /// A part of the file.
    pub struct Extent: 16 {
        /// Its first byte.
        pub offset: U64,
        /// Its length in bytes; 0 if the part is absent.
        pub len: U64,
    }
}

impl Extent {
    /// The part of `len` bytes at `offset`.
    pub fn new(offset: u64, len: u64) -> Self {
        Self { offset: offset.into(), len: len.into() }
    }

    /// The byte after its last, or 0 if the part is absent.
    pub fn end(&self) -> u64 {
        match self.len.get() {
            0 => 0,
            len => self.offset.get().saturating_add(len),
        }
    }
}

on_disk! {
    /// The last 512 bytes of a UDIF file, or the first in a very old one.
    pub struct Trailer: 512 {
        magic: [u8; 4],
        /// Version of this layout.
        pub version: U32,
        trailer_len: U32,
        /// Image-wide flags.
        pub flags: U32,
        /// Bytes of data fork in earlier segments.
        pub running_offset: U64,
        /// The stored chunks.
        pub data_fork: Extent,
        /// The resources as a classic fork.
        pub resource_fork: Extent,
        /// This file's place in a segmented image, from 1; 0 also means the only one.
        pub segment_number: U32,
        /// How many files the image has; 0 also means one.
        pub segment_count: U32,
        /// The same in every segment of one image.
        pub segment_set: [u8; 16],
        /// Checksum of this file's data fork, as stored.
        pub data_checksum: ChecksumField,
        /// The resources as a property list.
        pub xml: Extent,
        _reserved_after_xml: [u8; 64],
        /// The code signature. Old images hold leftover memory here.
        pub signature: Extent,
        _reserved_after_signature: [u8; 40],
        /// Checksum of the tables' checksums.
        pub master_checksum: ChecksumField,
        /// [`VARIANT_DEVICE`] or [`VARIANT_VOLUME`].
        pub variant: U32,
        /// Size of the disk; some writers leave it 0.
        pub sector_count: U64,
        _reserved_at_end: [u8; 12],
    }
}

impl Trailer {
    /// The trailer of a one-file image with no parts yet.
    pub fn blank() -> Self {
        Self {
            magic: MAGIC,
            version: VERSION.into(),
            trailer_len: (TRAILER_LEN as u32).into(),
            flags: FLAG_FLATTENED.into(),
            segment_number: 1.into(),
            segment_count: 1.into(),
            ..Self::new_zeroed()
        }
    }

    /// Whether these bytes are meant as a trailer.
    pub fn has_magic(&self) -> bool {
        self.magic == MAGIC
    }

    /// Whether the fields that never vary are right, the magic aside.
    pub fn has_known_shape(&self) -> bool {
        self.version.get() <= VERSION && u64::from(self.trailer_len.get()) == TRAILER_LEN
    }

    /// Whether this is a trailer with one byte of its magic damaged.
    pub fn has_damaged_magic(&self) -> bool {
        let right = self.magic.iter().zip(MAGIC).filter(|(found, wanted)| *found == wanted).count();
        right == MAGIC.len() - 1 && self.has_known_shape()
    }
}
