//! One encoder over all the codecs.

use super::kind::Codec;
use super::{adc, bzip2, entropy, lzfse, xz, zlib};
use crate::Result;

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
