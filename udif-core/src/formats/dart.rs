//! DART, Apple's compressed floppy image of the early 1990s.
//!
//! A [`Header`] is followed by the stored length of each chunk, and then by the chunks.

use zerocopy::big_endian::U16;

use super::codec::lzh;
use super::disk_copy::TAG_LEN;
use crate::{Error, Result};

/// Sectors in each chunk.
pub const CHUNK_SECTORS: usize = 40;
/// Bytes of sectors at the front of a decoded chunk. Their tag bytes follow.
pub const CHUNK_DATA_LEN: usize = CHUNK_SECTORS * 512;
/// Bytes in a decoded chunk.
pub const CHUNK_LEN: usize = CHUNK_DATA_LEN + CHUNK_SECTORS * TAG_LEN;
/// The type of the resources that hold Disk Copy 4.2 checksums.
pub const CHECKSUM_RESOURCE: &str = "CKSM";
/// The ID of the resource that holds the tags' checksum.
pub const TAGS_CHECKSUM_ID: i32 = 1;
/// The ID of the resource that holds the sectors' checksum.
pub const DATA_CHECKSUM_ID: i32 = 2;

const RLE: u8 = 0;
const LZH: u8 = 1;
const UNCOMPRESSED: u8 = 2;
/// The length that marks a chunk which did not shrink, and so is stored as it is.
const STORED: u16 = 0xFFFF;

on_disk! {
    /// The start of a DART file, with room for the longest list of lengths.
    pub struct Header: 148 {
        /// `srcCmp`: 0 for RLE ("fast"), 1 for LZH ("best"), 2 for none.
        compression: u8,
        /// `srcType`: the kind of floppy.
        disk_type: u8,
        /// `srcSize`: the size of the disk in KiB.
        disk_kib: U16,
        /// `bLength`: the stored length of each chunk. Only a 1440K disk has more than 40.
        lengths: [U16; 72],
    }
}

/// Where one chunk is in the file, and how it is compressed.
#[derive(Clone, Copy, Debug)]
pub struct Chunk {
    /// Its first byte in the file.
    pub offset: u64,
    /// How many bytes it stores.
    pub stored_len: u64,
    compression: u8,
}

impl Header {
    /// The chunks, in disk order; nothing if this is not a DART header. The format has no magic
    /// number, so every field must be plausible.
    pub fn chunks(&self) -> Option<Vec<Chunk>> {
        // Macintosh, Lisa and Apple II; then Macintosh high density, and two of MS-DOS.
        let slots = match (self.disk_type, self.disk_kib.get()) {
            (1..=3, 400 | 800) | (17, 720) => 40,
            (16 | 18, 1440) => 72,
            _ => return None,
        };
        let count = usize::from(self.disk_kib.get()) * 1024 / CHUNK_DATA_LEN;
        let mut offset = (std::mem::offset_of!(Self, lengths) + slots * size_of::<U16>()) as u64;
        let mut chunks = Vec::new();
        for length in &self.lengths[..count] {
            let (compression, stored_len) = match (self.compression, length.get()) {
                (_, 0) => return None,
                (RLE | LZH | UNCOMPRESSED, STORED) => (UNCOMPRESSED, CHUNK_LEN as u64),
                (RLE, words) => (RLE, 2 * u64::from(words)),
                (LZH, bytes) => (LZH, bytes.into()),
                (UNCOMPRESSED, bytes) if usize::from(bytes) == CHUNK_LEN => {
                    (UNCOMPRESSED, bytes.into())
                }
                _ => return None,
            };
            chunks.push(Chunk { offset, stored_len, compression });
            offset += stored_len;
        }
        Some(chunks)
    }
}

impl Chunk {
    /// Decodes the chunk's stored bytes into [`CHUNK_LEN`] bytes.
    pub fn decode(&self, stored: &[u8]) -> Result<Vec<u8>> {
        let (name, decoded) = match self.compression {
            RLE => ("RLE", decode_rle(stored)),
            LZH => ("LZH", lzh::decode(stored, CHUNK_LEN)),
            _ => ("stored", Some(stored.to_vec())),
        };
        decoded
            .filter(|bytes| bytes.len() == CHUNK_LEN)
            .ok_or_else(|| Error::damaged(format!("its {name} data is corrupt")))
    }
}

/// Each run starts with a signed count of 16-bit words. A positive count is followed by that many
/// words, and a negative one by a single word to repeat.
fn decode_rle(mut input: &[u8]) -> Option<Vec<u8>> {
    let mut output = Vec::with_capacity(CHUNK_LEN);
    while let Some((count, rest)) = input.split_first_chunk() {
        input = rest;
        let count = i16::from_be_bytes(*count);
        let words = usize::from(count.unsigned_abs());
        if count == 0 || output.len() + 2 * words > CHUNK_LEN {
            return None;
        }
        if count > 0 {
            output.extend(input.split_off(..2 * words)?);
        } else {
            output.extend(input.split_off(..2)?.repeat(words));
        }
    }
    Some(output)
}
