//! The codecs by name, and decoding a chunk with any of them.

use std::ops::RangeInclusive;

use super::stream::Decoded;
use super::{adc, bzip2, liblzma, lzfse, xz, zlib};
use crate::{Format, Limits, Result};

/// A way of compressing chunks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Codec {
    /// Apple Data Compression.
    Adc,
    /// zlib.
    Zlib,
    /// bzip2.
    Bzip2,
    /// LZFSE, with LZVN for small chunks.
    Lzfse,
    /// LZMA2 in an xz stream.
    Lzma,
}

impl Codec {
    /// The codec that a format's chunks are written with.
    pub fn of(format: Format) -> Option<Codec> {
        [Codec::Adc, Codec::Zlib, Codec::Bzip2, Codec::Lzfse, Codec::Lzma]
            .into_iter()
            .find(|codec| codec.format() == format)
    }

    /// The UDIF format that is named after this codec.
    pub fn format(self) -> Format {
        match self {
            Codec::Adc => Format::Udco,
            Codec::Zlib => Format::Udzo,
            Codec::Bzip2 => Format::Udbz,
            Codec::Lzfse => Format::Ulfo,
            Codec::Lzma => Format::Ulmo,
        }
    }

    /// Its name in messages and JSON.
    pub fn name(self) -> &'static str {
        match self {
            Codec::Adc => "adc",
            Codec::Zlib => "zlib",
            Codec::Bzip2 => "bzip2",
            Codec::Lzfse => "lzfse",
            Codec::Lzma => "lzma",
        }
    }

    /// Its compression levels, if it has any.
    pub fn levels(self) -> Option<RangeInclusive<u32>> {
        match self {
            Codec::Zlib => Some(1..=zlib::HIGHEST_LEVEL),
            Codec::Bzip2 => Some(1..=9),
            Codec::Lzma => Some(0..=9),
            Codec::Adc | Codec::Lzfse => None,
        }
    }

    /// Decodes one stream, which must fill `output` exactly.
    pub fn decode(self, input: &[u8], output: &mut [u8], limits: &Limits) -> Result<()> {
        self.decode_some(input, output, limits)?.must_be(output.len())
    }

    /// Like [`decode`](Self::decode), but without our own bzip2 and LZMA decoders, which could
    /// share a mistake with our encoders.
    pub fn decode_by_library(self, input: &[u8], output: &mut [u8], limits: &Limits) -> Result<()> {
        let decoded = match self {
            Codec::Bzip2 => bzip2::decode_by_library(input, output),
            Codec::Lzma => liblzma::decode(input, output, limits),
            _ => self.decode_some(input, output, limits),
        };
        decoded?.must_be(output.len())
    }

    /// Decodes the stream at the front of `input`, as far as `output` has room.
    fn decode_some(self, input: &[u8], output: &mut [u8], limits: &Limits) -> Result<Decoded> {
        match self {
            Codec::Adc => adc::decode(input, output),
            Codec::Zlib => zlib::decode(input, output),
            Codec::Bzip2 => bzip2::decode(input, output),
            Codec::Lzfse => lzfse::decode(input, output),
            Codec::Lzma => xz::decode(input, output, limits),
        }
    }
}
