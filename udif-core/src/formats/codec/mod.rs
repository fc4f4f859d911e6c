//! The chunk codecs. Each chunk is one complete stream of known decoded length.

pub mod adc;
mod bits;
mod bzip2;
mod entropy;
pub mod ken;
pub mod lzfse;
mod xz;
pub mod zlib;

use std::ops::RangeInclusive;

use crate::{Error, Format, Limits, Result};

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

    /// A word for people and JSON.
    pub fn name(self) -> &'static str {
        match self {
            Codec::Adc => "adc",
            Codec::Zlib => "zlib",
            Codec::Bzip2 => "bzip2",
            Codec::Lzfse => "lzfse",
            Codec::Lzma => "lzma",
        }
    }

    /// The levels of effort that it has.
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
        let expected = output.len();
        match self.decode_some(input, output, limits)? {
            Decoded::Exactly(len) if len == expected => Ok(()),
            Decoded::Exactly(len) => {
                Err(Error::damaged(format!("it decodes to {len} bytes, not {expected}")))
            }
            Decoded::TooMuch => {
                Err(Error::damaged(format!("it decodes to more than {expected} bytes")))
            }
        }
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

    fn corrupt(self) -> Error {
        Error::damaged(format!("its {} data is corrupt", self.name()))
    }
}

/// How much a stream held.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Decoded {
    /// It ended after this many bytes.
    Exactly(usize),
    /// It goes on past the end of the output.
    TooMuch,
}

/// Compresses chunks one after another, keeping its tables between them.
///
/// The bytes that it writes depend on the chunk alone, never on the chunks before.
pub struct Encoder(State);

enum State {
    Adc(adc::Encoder),
    Zlib(zlib::Encoder),
    Bzip2(bzip2::Encoder),
    Lzfse(Box<lzfse_rust::LzfseEncoder>),
    Lzma(xz::Encoder),
}

impl Encoder {
    /// An encoder at one of the codec's [`levels`](Codec::levels), or its default.
    pub fn new(codec: Codec, level: Option<u32>) -> Self {
        Self(match codec {
            Codec::Adc => State::Adc(adc::Encoder::default()),
            Codec::Zlib => State::Zlib(zlib::Encoder::new(level.unwrap_or(zlib::DEFAULT_LEVEL))),
            Codec::Bzip2 => State::Bzip2(bzip2::Encoder::new(level.unwrap_or(9))),
            Codec::Lzfse => State::Lzfse(Box::default()),
            Codec::Lzma => State::Lzma(xz::Encoder::new(level.unwrap_or(6))),
        })
    }

    /// Compresses `input` into the front of `output`, which is at least as long. Returns the
    /// length, or nothing if the chunk does not shrink.
    pub fn encode(&mut self, input: &[u8], output: &mut [u8]) -> Result<Option<usize>> {
        if input.is_empty() || entropy::is_noise(input) {
            return Ok(None);
        }
        let output = &mut output[..input.len() - 1];
        match &mut self.0 {
            State::Adc(encoder) => Ok(encoder.encode(input, output)),
            State::Zlib(encoder) => Ok(encoder.encode(input, output)),
            State::Bzip2(encoder) => encoder.encode(input, output),
            State::Lzfse(encoder) => lzfse::encode(encoder, input, output),
            State::Lzma(encoder) => encoder.encode(input, output),
        }
    }
}

/// Copies `stream` to the front of `output` if it fits.
fn deliver(stream: &[u8], output: &mut [u8]) -> Option<usize> {
    output.get_mut(..stream.len())?.copy_from_slice(stream);
    Some(stream.len())
}

/// Repeats `len` bytes from `distance` back, at `at`. They may overlap what is being written.
fn copy_match(output: &mut [u8], at: usize, distance: usize, len: usize) {
    if distance >= len {
        output.copy_within(at - distance..at - distance + len, at);
    } else {
        (at..at + len).for_each(|index| output[index] = output[index - distance]);
    }
}
