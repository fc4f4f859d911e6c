//! bzip2 streams.
//!
//! The `bzip2` crate sorts and unsorts blocks at well under the speed of lbzip2 and 7-Zip, so
//! full-sized chunks take the paths in this folder. The crate encodes small chunks, and has the
//! last word on any stream that the fast decoder does not accept.

mod decode;
#[cfg(feature = "encoders")]
mod encode;
mod huffman;
mod transform;

use std::cell::RefCell;

use bzip2::{Action, Compress, Compression, Decompress, Status};

use super::{Codec, Decoded, deliver};
use crate::{Error, ErrorKind, Result};

const STREAM_MAGIC: &[u8; 3] = b"BZh";
const BLOCK_MAGIC: u64 = 0x3141_5926_5359;
const END_MAGIC: u64 = 0x1772_4538_5090;
/// Each level adds this many bytes to the block size.
const LEVEL_BYTES: usize = 100_000;
/// Symbols coded with one table before the next is chosen.
const GROUP: usize = 50;
const MOST_TABLES: usize = 6;
/// After this many equal bytes comes a count of further ones.
const RUN: usize = 4;

pub(super) fn decode(input: &[u8], output: &mut [u8]) -> Result<Decoded> {
    thread_local!(static DECODER: RefCell<decode::Decoder> = RefCell::default());
    if let Some(len) = DECODER.with_borrow_mut(|decoder| decoder.decode(input, output)) {
        return Ok(Decoded::Exactly(len));
    }
    let mut decoder = Decompress::new(false);
    let status = decoder.decompress(input, output);
    let len = decoder.total_out() as usize;
    match status {
        Ok(Status::StreamEnd) => Ok(Decoded::Exactly(len)),
        Ok(_) if len == output.len() && decoder.total_in() < input.len() as u64 => {
            Ok(Decoded::TooMuch)
        }
        _ => Err(Codec::Bzip2.corrupt()),
    }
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
            return Ok(deliver(&self.fast.encode(input, level)?, output));
        }
        let mut encoder = Compress::new(Compression::new(level as u32), 0);
        let status = encoder
            .compress(input, output, Action::Finish)
            .map_err(|error| Error::new(ErrorKind::Io, error))?;
        Ok((status == Status::StreamEnd).then(|| encoder.total_out() as usize))
    }
}

/// bzip2's CRC is zlib's with every bit order reversed, so the hardware can do it.
fn block_crc(bytes: &[u8]) -> u32 {
    let mut hasher = crc32fast::Hasher::new();
    let mut reversed = [0; 4096];
    for piece in bytes.chunks(reversed.len()) {
        reversed.iter_mut().zip(piece).for_each(|(to, from)| *to = from.reverse_bits());
        hasher.update(&reversed[..piece.len()]);
    }
    hasher.finalize().reverse_bits()
}

fn add_to_stream_crc(stream_crc: u32, block_crc: u32) -> u32 {
    stream_crc.rotate_left(1) ^ block_crc
}

/// Moves the item at `index` to the front, and returns it.
#[inline]
fn move_to_front(list: &mut [u8; 256], index: u8) -> u8 {
    const HEAD: usize = size_of::<u128>();
    let index = usize::from(index);
    let item = list[index];
    match list.first_chunk_mut::<HEAD>() {
        // Most moves are short, and are a shift within one number.
        Some(head) if index < HEAD - 1 => {
            let old = u128::from_le_bytes(*head);
            let moved = (1u128 << (8 * (index + 1))) - 1;
            *head = (old & !moved | old << 8 & moved | u128::from(item)).to_le_bytes();
        }
        _ => {
            list.copy_within(..index, 1);
            list[0] = item;
        }
    }
    item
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
