//! Compressed files, which are the same on HFS+ and APFS.

use zerocopy::little_endian::{U32, U64};

use super::codec::{Codec, lzfse};
use crate::support::parse_at;
use crate::{Error, Limits, Result};

/// The attribute that describes a compressed file.
pub const ATTRIBUTE: &str = "com.apple.decmpfs";
/// Content in the resource fork is compressed in blocks of this many bytes.
pub const BLOCK_LEN: u64 = 65_536;

const MAGIC: [u8; 4] = *b"fpmc";

on_disk! {
    /// The start of the attribute.
    pub struct Header: 16 {
        magic: [u8; 4],
        kind: U32,
        /// The file's true size.
        pub size: U64,
    }
}

/// How blocks are compressed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    /// Not at all, and with no marker.
    Plain,
    /// Not at all, after one marker byte.
    Marked,
    /// zlib.
    Zlib,
    /// Bare LZVN.
    Lzvn,
    /// LZFSE.
    Lzfse,
}

impl Header {
    /// Parses the front of the attribute.
    pub fn parse(bytes: &[u8]) -> Result<Self> {
        let header: Self = parse_at(bytes, 0, "the compressed file's header")?;
        if header.magic != MAGIC {
            return Err(Error::damaged("the compressed file's header does not start with `fpmc`"));
        }
        Ok(header)
    }

    /// Whether the blocks are in the resource fork, and not after this header.
    pub fn uses_fork(&self) -> bool {
        matches!(self.kind.get(), 4 | 8 | 10 | 12 | 14)
    }

    /// The method, if it can be read.
    pub fn method(&self) -> Result<Method> {
        match self.kind.get() {
            1 => Ok(Method::Plain),
            3 | 4 => Ok(Method::Zlib),
            7 | 8 => Ok(Method::Lzvn),
            9 | 10 => Ok(Method::Marked),
            11 | 12 => Ok(Method::Lzfse),
            13 | 14 => {
                Err(Error::unsupported("it is compressed with LZBITMAP, which cannot be read"))
            }
            kind => Err(Error::unsupported(format!(
                "its content is not in the volume (decmpfs type {kind})"
            ))),
        }
    }
}

impl Method {
    /// Decodes one block, which must fill `output` exactly.
    pub fn decode(self, input: &[u8], output: &mut [u8], limits: &Limits) -> Result<()> {
        let stored = match (self, input) {
            (Method::Plain, _) | (_, []) => input,
            (Method::Marked, [_, rest @ ..]) | (Method::Lzvn, [0x06, rest @ ..]) => rest,
            (Method::Zlib, [first, rest @ ..]) if first & 0x0F == 0x0F => rest,
            (Method::Lzfse, [first, rest @ ..]) if *first != b'b' => rest,
            (Method::Zlib, _) => return zlib_block(input, output, limits),
            (Method::Lzfse, _) => return Codec::Lzfse.decode(input, output, limits),
            (Method::Lzvn, _) => {
                return Codec::Lzfse.decode(
                    &lzfse::frame_lzvn(input, output.len()),
                    output,
                    limits,
                );
            }
        };
        if stored.len() != output.len() {
            return Err(Error::damaged(format!(
                "it holds {} bytes, not {}",
                stored.len(),
                output.len()
            )));
        }
        output.copy_from_slice(stored);
        Ok(())
    }
}

/// Apple's own compressor often leaves out the Adler-32 that ends a zlib stream.
fn zlib_block(input: &[u8], output: &mut [u8], limits: &Limits) -> Result<()> {
    Codec::Zlib.decode(input, output, limits).or_else(|error| {
        let deflate = input.get(2..).unwrap_or_default();
        let mut decoder = flate2::Decompress::new(false);
        let status = decoder.decompress(deflate, output, flate2::FlushDecompress::Finish);
        let is_whole = matches!(status, Ok(flate2::Status::StreamEnd))
            && decoder.total_out() == output.len() as u64
            && decoder.total_in() == deflate.len() as u64;
        if is_whole { Ok(()) } else { Err(error) }
    })
}
