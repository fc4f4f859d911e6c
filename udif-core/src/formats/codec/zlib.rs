//! zlib streams, through libdeflate where that feature is on.

pub(super) use backend::{Encoder, HIGHEST_LEVEL, decode};

pub(super) const DEFAULT_LEVEL: u32 = 6;

/// Whether `bytes` could be the start of a zlib stream.
pub fn has_header(bytes: &[u8]) -> bool {
    const DEFLATE_32K: u8 = 0x78;
    matches!(bytes, &[DEFLATE_32K, flags, ..] if u16::from_be_bytes([DEFLATE_32K, flags]).is_multiple_of(31))
}

/// Whether `bytes` are a zlib stream, or the first part of one.
pub fn starts_stream(bytes: &[u8]) -> bool {
    const ENOUGH: usize = 1 << 20;
    let mut decoder = flate2::Decompress::new(true);
    has_header(bytes)
        && decoder.decompress(bytes, &mut vec![0; ENOUGH], flate2::FlushDecompress::None).is_ok()
}

#[cfg(feature = "libdeflate")]
mod backend {
    use std::cell::RefCell;

    use libdeflater::{CompressionLvl, Compressor, DecompressionError, Decompressor};

    use crate::Result;
    use crate::formats::codec::stream::{Decoded, corrupt};

    pub(crate) const HIGHEST_LEVEL: u32 = 12;

    pub(in crate::formats::codec) fn decode(input: &[u8], output: &mut [u8]) -> Result<Decoded> {
        thread_local!(static DECODER: RefCell<Decompressor> = RefCell::default());
        match DECODER.with_borrow_mut(|decoder| decoder.zlib_decompress(input, output)) {
            Ok(len) => Ok(Decoded::Exactly(len)),
            Err(DecompressionError::InsufficientSpace) => Ok(Decoded::TooMuch),
            Err(DecompressionError::BadData) => Err(corrupt("zlib")),
        }
    }

    pub(crate) struct Encoder(Compressor);

    impl Encoder {
        pub(crate) fn new(level: u32) -> Self {
            Self(Compressor::new(CompressionLvl::new(level as i32).unwrap_or_default()))
        }

        pub(crate) fn encode(&mut self, input: &[u8], output: &mut [u8]) -> Option<usize> {
            self.0.zlib_compress(input, output).ok()
        }
    }
}

#[cfg(not(feature = "libdeflate"))]
mod backend {
    use flate2::{Compress, Compression, Decompress, FlushCompress, FlushDecompress, Status};

    use crate::Result;
    use crate::formats::codec::stream::{Decoded, corrupt};

    pub(crate) const HIGHEST_LEVEL: u32 = 9;

    pub(in crate::formats::codec) fn decode(input: &[u8], output: &mut [u8]) -> Result<Decoded> {
        let mut decoder = Decompress::new(true);
        let status = decoder.decompress(input, output, FlushDecompress::Finish);
        let len = decoder.total_out() as usize;
        match status {
            Ok(Status::StreamEnd) => Ok(Decoded::Exactly(len)),
            Ok(_) if len == output.len() => Ok(Decoded::TooMuch),
            _ => Err(corrupt("zlib")),
        }
    }

    pub(crate) struct Encoder(Compression);

    impl Encoder {
        pub(crate) fn new(level: u32) -> Self {
            Self(Compression::new(level))
        }

        pub(crate) fn encode(&mut self, input: &[u8], output: &mut [u8]) -> Option<usize> {
            // A reset encoder keeps its old window, which can sway the choice of matches.
            let mut encoder = Compress::new(self.0, true);
            let status = encoder.compress(input, output, FlushCompress::Finish);
            matches!(status, Ok(Status::StreamEnd)).then(|| encoder.total_out() as usize)
        }
    }
}
