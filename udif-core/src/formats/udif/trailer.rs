//! The `koly` trailer. Apple publishes no header for it; the names in the docs are the usual ones.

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
    /// A run of bytes in the file.
    pub struct Extent: 16 {
        /// Its first byte.
        pub offset: U64,
        /// Its length in bytes; 0 if it is absent.
        pub len: U64,
    }
}

impl Extent {
    /// The extent of `len` bytes at `offset`.
    pub fn new(offset: u64, len: u64) -> Self {
        Self { offset: offset.into(), len: len.into() }
    }

    /// The byte after its last, or 0 if it is absent.
    pub fn end(&self) -> u64 {
        match self.len.get() {
            0 => 0,
            len => self.offset.get().saturating_add(len),
        }
    }
}

on_disk! {
    /// `UDIFResourceFile`: the last 512 bytes of a UDIF file, or the first in a very old one.
    pub struct Trailer: 512 {
        magic: [u8; 4],
        /// `Version`: version of this structure.
        pub version: U32,
        trailer_len: U32,
        /// `Flags`: image-wide flags.
        pub flags: U32,
        /// `RunningDataForkOffset`: bytes of data fork in earlier segments.
        pub running_offset: U64,
        /// `DataForkOffset` and `DataForkLength`: the stored chunks.
        pub data_fork: Extent,
        /// `RsrcForkOffset` and `RsrcForkLength`: the resources as a classic fork.
        pub resource_fork: Extent,
        /// `SegmentNumber`: this file's place in a segmented image, from 1; 0 also means the only
        /// one.
        pub segment_number: U32,
        /// `SegmentCount`: how many files the image has; 0 also means one.
        pub segment_count: U32,
        /// `SegmentID`: the same in every segment of one image.
        pub segment_set: [u8; 16],
        /// `DataForkChecksum`: checksum of this file's data fork, as stored.
        pub data_checksum: ChecksumField,
        /// `XMLOffset` and `XMLLength`: the resources as a property list.
        pub xml: Extent,
        _reserved_after_xml: [u8; 64],
        /// The code signature. Old images hold leftover memory here.
        pub signature: Extent,
        _reserved_after_signature: [u8; 40],
        /// `MasterChecksum`: checksum of the tables' checksums.
        pub master_checksum: ChecksumField,
        /// `ImageVariant`: [`VARIANT_DEVICE`] or [`VARIANT_VOLUME`].
        pub variant: U32,
        /// `SectorCount`: size of the disk; some writers leave it 0.
        pub sector_count: U64,
        _reserved_at_end: [u8; 12],
    }
}

impl Trailer {
    /// The trailer of a one-file image with no data or resources yet.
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

    /// Whether it starts with `koly`.
    pub fn has_magic(&self) -> bool {
        self.magic == MAGIC
    }

    /// Whether the version and header size are right. The magic is not looked at.
    pub fn has_known_shape(&self) -> bool {
        self.version.get() <= VERSION && u64::from(self.trailer_len.get()) == TRAILER_LEN
    }

    /// Whether this is a trailer with one byte of its magic damaged.
    pub fn has_damaged_magic(&self) -> bool {
        let right = self.magic.iter().zip(MAGIC).filter(|(found, wanted)| *found == wanted).count();
        right == MAGIC.len() - 1 && self.has_known_shape()
    }
}
