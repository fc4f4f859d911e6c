//! Finding compressed streams in a file that has no table of them.

use std::io::BufReader;

use udif_core::formats::codec::{Codec, zlib};
use udif_core::support::read_padded;
use udif_core::{Disk, DiskReader, Limits, Result, SECTOR_SIZE, Slice};

use crate::wrapper::decompressor::{Decompressor, State};

/// Apple's chunks decode to 1 MiB. A stream is not followed beyond this.
const LONGEST_CHUNK: u64 = 4 << 20;
const READ_LEN: usize = 256 << 10;

/// A stream of one of UDIF's codecs.
#[derive(Clone, Copy)]
pub(super) enum Stream {
    Whole {
        codec: Codec,
        stored_len: u64,
        decoded_len: u64,
    },
    /// The file ends before the stream does.
    CutShort {
        codec: Codec,
    },
    /// It decodes to more than any usual chunk.
    TooLong,
}

impl Stream {
    /// Whether it is whole, and decodes to whole sectors as a UDIF chunk must.
    pub(super) fn may_be_chunk(self) -> bool {
        matches!(self, Self::Whole { decoded_len: len @ 1.., .. } if len.is_multiple_of(SECTOR_SIZE))
    }
}

/// The valid stream that starts at `offset`, if there is one. ADC is not found, as it has neither
/// a header nor an end mark.
pub(super) fn stream_at(file: &dyn Disk, offset: u64, limits: &Limits) -> Result<Option<Stream>> {
    let head: [u8; 10] = read_padded(file, offset)?;
    let rest = Slice::new(file, offset..file.size());
    if head.starts_with(b"BZh") && head.ends_with(b"1AY&SY") {
        measure(&rest, Codec::Bzip2, Decompressor::bzip2())
    } else if head.starts_with(b"\xFD7zXZ\0") {
        measure(&rest, Codec::Lzma, Decompressor::xz(limits)?)
    } else if zlib::has_header(&head) {
        measure(&rest, Codec::Zlib, Decompressor::zlib())
    } else if head.starts_with(b"bvx") {
        measure_lzfse(&rest)
    } else {
        Ok(None)
    }
}

fn measure(data: &dyn Disk, codec: Codec, mut stream: Decompressor) -> Result<Option<Stream>> {
    let mut input = BufReader::with_capacity(READ_LEN, DiskReader::new(data));
    let mut output = vec![0; READ_LEN];
    loop {
        let (_, state) = stream.advance(&mut input, &mut output)?;
        let (stored_len, decoded_len) = stream.totals();
        match state {
            _ if decoded_len > LONGEST_CHUNK => return Ok(Some(Stream::TooLong)),
            State::Running => {}
            State::Ended => return Ok(Some(Stream::Whole { codec, stored_len, decoded_len })),
            State::CutShort => return Ok(Some(Stream::CutShort { codec })),
            State::Corrupt => return Ok(None),
        }
    }
}

/// Each LZFSE block's header gives both of its lengths, so nothing needs decoding.
fn measure_lzfse(data: &dyn Disk) -> Result<Option<Stream>> {
    const MAGIC_LEN: u64 = 4;
    const TWENTY_BITS: u64 = (1 << 20) - 1;
    let (codec, mut stored_len, mut decoded_len) = (Codec::Lzfse, 0, 0);
    while decoded_len.max(stored_len) <= LONGEST_CHUNK {
        let header: [u8; 32] = read_padded(data, stored_len)?;
        let words: [u64; 4] = std::array::from_fn(|n| u64::from_le_bytes(header.as_chunks().0[n]));
        let raw_len = words[0] >> 32;
        if header.starts_with(b"bvx$") {
            return Ok(Some(Stream::Whole {
                codec,
                stored_len: stored_len + MAGIC_LEN,
                decoded_len,
            }));
        }
        if stored_len + header.len() as u64 > data.size() {
            return Ok(Some(Stream::CutShort { codec }));
        }
        stored_len += match &header[..4] {
            b"bvx-" => 8 + raw_len,
            b"bvxn" => 12 + u64::from(words[1] as u32),
            // `header_size`, `n_literal_payload_bytes` and `n_lmd_payload_bytes`.
            b"bvx2" if words[3] as u32 != 0 => {
                u64::from(words[3] as u32)
                    + (words[1] >> 20 & TWENTY_BITS)
                    + (words[2] >> 40 & TWENTY_BITS)
            }
            _ => return Ok(None),
        };
        decoded_len += raw_len;
    }
    Ok(Some(Stream::TooLong))
}
