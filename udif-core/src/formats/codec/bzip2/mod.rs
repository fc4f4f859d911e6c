//! bzip2 streams.
//!
//! The `bzip2` crate sorts and unsorts blocks at well under the speed of lbzip2 and 7-Zip, so
//! full-sized chunks take the paths in this folder. The crate encodes small chunks, and has the
//! last word on any stream that the fast decoder does not accept.

mod decode;
#[cfg(feature = "encoders")]
mod encode;
mod format;
mod huffman;
#[cfg(feature = "encoders")]
mod rank;
mod transform;

use std::cell::RefCell;

use bzip2::{Action, Compress, Compression, Decompress, Status};

#[cfg(feature = "encoders")]
use self::format::LEVEL_BYTES;
use super::stream::{Decoded, copy_if_it_fits, corrupt};
use crate::{Error, ErrorKind, Result};

pub(super) fn decode(input: &[u8], output: &mut [u8]) -> Result<Decoded> {
    thread_local!(static DECODER: RefCell<decode::Decoder> = RefCell::default());
    if let Some(len) = DECODER.with_borrow_mut(|decoder| decoder.decode(input, output)) {
        return Ok(Decoded::Exactly(len));
    }
    decode_by_library(input, output)
}

pub(super) fn decode_by_library(input: &[u8], output: &mut [u8]) -> Result<Decoded> {
    let mut decoder = Decompress::new(false);
    let status = decoder.decompress(input, output);
    let len = decoder.total_out() as usize;
    match status {
        Ok(Status::StreamEnd) => Ok(Decoded::Exactly(len)),
        Ok(_) if len == output.len() && decoder.total_in() < input.len() as u64 => {
            Ok(Decoded::TooMuch)
        }
        _ => Err(corrupt("bzip2")),
    }
}

/// Encodes with our own code, however short `input` is, so that a fuzzer's inputs reach it.
#[cfg(feature = "encoders")]
pub fn encode_without_library(input: &[u8], level: usize) -> Result<Vec<u8>> {
    encode::Encoder::default().encode(input, level)
}

#[cfg(feature = "encoders")]
pub(super) struct Encoder {
    level: usize,
    fast: Box<encode::Encoder>,
}

#[cfg(feature = "encoders")]
impl Encoder {
    pub(super) fn new(level: u32) -> Self {
        Self { level: level as usize, fast: Box::default() }
    }

    pub(super) fn encode(&mut self, input: &[u8], output: &mut [u8]) -> Result<Option<usize>> {
        // As hdiutil does: the decoder's memory follows the level.
        let level = self.level.min(input.len().div_ceil(LEVEL_BYTES));
        if input.len() > LEVEL_BYTES {
            return Ok(copy_if_it_fits(&self.fast.encode(input, level)?, output));
        }
        let mut encoder = Compress::new(Compression::new(level as u32), 0);
        let status = encoder
            .compress(input, output, Action::Finish)
            .map_err(|error| Error::new(ErrorKind::Io, error))?;
        Ok((status == Status::StreamEnd).then(|| encoder.total_out() as usize))
    }
}

#[cfg(test)]
mod tests {
    use std::io::Read;

    use super::*;

    /// Inputs that stress runs, block edges, periodic blocks and skewed codes.
    fn inputs() -> Vec<Vec<u8>> {
        let mut random = fastrand::Rng::with_seed(1);
        let mut inputs =
            vec![vec![7], vec![0; 4], vec![0; 259], b"ab".repeat(70_000), vec![0xFB; 300_000]];
        inputs.push((0..150_000).map(|_| random.u8(..)).collect());
        inputs.push((0..250_000).map(|_| random.u32(1..).trailing_zeros() as u8).collect());
        for longest in [5, 6, 300, 600] {
            let run = |_| vec![random.u8(..3); random.usize(1..longest)];
            inputs.push((0..600_000 / longest).flat_map(run).collect());
        }
        inputs
    }

    #[test]
    fn the_reference_decoder_reads_the_fast_encoder() {
        let mut encoder = encode::Encoder::default();
        for input in inputs() {
            let mut output = Vec::new();
            let stream = encoder.encode(&input, 1).unwrap();
            bzip2::read::BzDecoder::new(&stream[..]).read_to_end(&mut output).unwrap();
            assert!(output == input, "{} bytes", input.len());
        }
    }

    #[test]
    fn the_fast_decoder_reads_the_reference_encoder_and_no_damaged_stream_wrongly() {
        let mut decoder = decode::Decoder::default();
        for input in inputs() {
            let mut stream = Vec::new();
            bzip2::read::BzEncoder::new(&input[..], Compression::new(1))
                .read_to_end(&mut stream)
                .unwrap();
            let mut output = vec![0; input.len()];
            assert_eq!(decoder.decode(&stream, &mut output), Some(input.len()));
            assert!(output == input, "{} bytes", input.len());
            for bit in (0..stream.len() * 8).filter(|_| input.len() < 1000) {
                let mut damaged = stream.clone();
                damaged[bit / 8] ^= 1 << (bit % 8);
                assert!(decoder.decode(&damaged, &mut output).is_none() || output == input);
            }
        }
    }
}
