//! Compressed files, which are the same on HFS+ and APFS.

use zerocopy::little_endian::{U32, U64};

use super::codec::{Codec, lzbitmap, lzfse};
use crate::support::parse_at;
use crate::{Error, Limits, Result};

/// The attribute that describes a compressed file.
pub const ATTRIBUTE: &str = "com.apple.decmpfs";
/// Content in the resource fork is compressed in blocks of this many bytes.
pub const BLOCK_LEN: u64 = 65_536;

const MAGIC: [u8; 4] = *b"fpmc";

on_disk! {
    /// The start of the attribute (`decmpfs_disk_header`).
    pub struct Header: 16 {
        /// `compression_magic`
        magic: [u8; 4],
        /// `compression_type`
        kind: U32,
        /// The file's size once it is decompressed (`uncompressed_size`).
        pub size: U64,
    }
}

/// How blocks are compressed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    /// Stored as they are.
    Plain,
    /// Stored as they are, each after one marker byte.
    Marked,
    /// zlib.
    Zlib,
    /// LZVN, without LZFSE's block headers.
    Lzvn,
    /// LZFSE.
    Lzfse,
    /// LZBITMAP.
    Lzbitmap,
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
            13 | 14 => Ok(Method::Lzbitmap),
            kind => Err(Error::unsupported(format!(
                "its content is not in the volume (decmpfs type {kind})"
            ))),
        }
    }
}

impl Method {
    /// Decodes one block, which must fill `output` exactly.
    pub fn decode(self, input: &[u8], output: &mut [u8], limits: &Limits) -> Result<()> {
        // A block that did not shrink is stored after a byte that no stream of its method starts with.
        let stored = match (self, input) {
            (Method::Plain, _) | (_, []) => input,
            (Method::Marked, [_, rest @ ..]) | (Method::Lzvn, [0x06, rest @ ..]) => rest,
            (Method::Zlib | Method::Lzbitmap, [first, rest @ ..]) if first & 0x0F == 0x0F => rest,
            (Method::Lzfse, [first, rest @ ..]) if *first != b'b' => rest,
            (Method::Lzbitmap, _) => return lzbitmap::decode(input, output),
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
