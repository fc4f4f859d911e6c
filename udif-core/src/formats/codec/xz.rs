//! LZMA chunks, which are xz streams. Our own code is the fast path, and liblzma has the last word.

#[cfg(feature = "fast-lzma")]
use super::lzma;
use super::stream::{Decoded, copy_if_it_fits};
use super::{liblzma, xz_frame};
use crate::{Limits, Result};

pub(super) fn decode(input: &[u8], output: &mut [u8], limits: &Limits) -> Result<Decoded> {
    #[cfg(feature = "fast-lzma")]
    if output.len() <= xz_frame::DICTIONARY_LEN
        && limits.get(crate::Limit::LzmaDictionary) >= xz_frame::DICTIONARY_LEN as u64
        && let Some(data) = xz_frame::unframe(input, output.len())
        && lzma::decode(data, output).is_some()
    {
        debug_assert!(liblzma_gives(output, input), "liblzma reads this stream otherwise");
        return Ok(Decoded::Exactly(output.len()));
    }
    liblzma::decode(input, output, limits)
}

pub(super) struct Encoder {
    level: u32,
    #[cfg(feature = "fast-lzma")]
    fast: lzma::Encoder,
}

impl Encoder {
    pub(super) fn new(level: u32) -> Self {
        Self {
            level,
            #[cfg(feature = "fast-lzma")]
            fast: lzma::Encoder::new(level),
        }
    }

    pub(super) fn encode(&mut self, input: &[u8], output: &mut [u8]) -> Result<Option<usize>> {
        #[cfg(feature = "fast-lzma")]
        if let Some(data) = self.fast.encode(input) {
            let stream = xz_frame::frame(&data, input.len());
            // Nothing that our encoder made is written until another decoder has read it back.
            let is_sound = stream.len() > output.len() || liblzma_gives(input, &stream);
            debug_assert!(is_sound, "liblzma does not read back what was encoded");
            if is_sound {
                return Ok(copy_if_it_fits(&stream, output));
            }
        }
        let Some(data) = liblzma::encode(self.level, input, output)? else { return Ok(None) };
        let stream = xz_frame::frame(data, input.len());
        Ok(copy_if_it_fits(&stream, output))
    }
}

/// Whether liblzma decodes `stream` to `expected`.
#[cfg(feature = "fast-lzma")]
fn liblzma_gives(expected: &[u8], stream: &[u8]) -> bool {
    let mut decoded = vec![0; expected.len()];
    let result = liblzma::decode(stream, &mut decoded, &Limits::default());
    result.is_ok_and(|found| found == Decoded::Exactly(expected.len())) && decoded == expected
}

#[cfg(all(test, feature = "fast-lzma", feature = "encoders"))]
mod tests {
    use super::*;

    /// Noise, runs, and copies from near and far with small changes: every kind of symbol, and
    /// packets that are stored.
    fn sample(seed: u64, len: usize) -> Vec<u8> {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut bytes = vec![random.u8(..)];
        while bytes.len() < len {
            let count = 1 + (random.usize(..600) >> random.u32(..8));
            match random.u32(..1000) {
                0 => bytes.extend((0..150_000).map(|_| random.u8(..))),
                1..300 => bytes.extend((0..count.min(20)).map(|_| random.alphabetic() as u8)),
                _ => {
                    let distance = 1 + (random.usize(..bytes.len()) >> random.u32(..20));
                    for _ in 0..count {
                        let change = u8::from(random.u32(..30) == 0);
                        bytes.push(bytes[bytes.len() - distance] ^ change);
                    }
                }
            }
        }
        bytes.truncate(len);
        bytes
    }

    fn assert_both_decoders_read(encoder: &mut lzma::Encoder, input: &[u8]) {
        let data = encoder.encode(input).unwrap();
        assert!(liblzma_gives(input, &xz_frame::frame(&data, input.len())));
        let mut output = vec![0; input.len()];
        assert!(lzma::decode(&data, &mut output).is_some() && output == input);
    }

    #[test]
    fn what_each_level_writes_is_read_by_both_decoders() {
        for level in 0..=9 {
            let mut encoder = lzma::Encoder::new(level);
            for (seed, len) in (0..).zip((1..70).chain([512, 4097, 70_000])) {
                assert_both_decoders_read(&mut encoder, &sample(seed + u64::from(level), len));
            }
            assert_both_decoders_read(&mut encoder, &[0; 5000]);
        }
    }

    #[test]
    fn whole_chunks_with_noise_in_them_are_read_by_both_decoders() {
        let mut noise_first = sample(2, 1 << 20);
        fastrand::Rng::with_seed(3).fill(&mut noise_first[..140_000]);
        for input in [sample(1, 1 << 20), noise_first, vec![7; 1 << 20]] {
            for level in [0, 6] {
                assert_both_decoders_read(&mut lzma::Encoder::new(level), &input);
            }
        }
    }

    #[test]
    fn our_decoder_reads_what_liblzma_writes_and_takes_no_damage_that_it_refuses() {
        let input = sample(4, 3000);
        let data = liblzma::encode(6, &input, &mut vec![0; 9000]).unwrap().unwrap().to_vec();
        let mut output = vec![0; input.len()];
        assert!(lzma::decode(&data, &mut output).is_some() && output == input);
        for bit in 0..8 * data.len() {
            let mut damaged = data.clone();
            damaged[bit / 8] ^= 1 << (bit % 8);
            if lzma::decode(&damaged, &mut output).is_some() {
                assert!(liblzma_gives(&output, &xz_frame::frame(&damaged, input.len())), "{bit}");
            }
        }
    }

    #[test]
    fn the_default_level_is_about_as_small_as_liblzmas() {
        let input = include_bytes!("../../../LICENSE-APACHE");
        let theirs = liblzma::encode(6, input, &mut vec![0; input.len()]).unwrap().unwrap().len();
        let ours = [0, 6].map(|level| lzma::Encoder::new(level).encode(input).unwrap().len());
        assert!(ours[1] < ours[0] && ours[1] * 100 <= theirs * 101, "{ours:?} against {theirs}");
    }

    #[test]
    fn only_apples_frame_is_taken_apart() {
        let stream = xz_frame::frame(&[5; 300], 512);
        assert_eq!(xz_frame::unframe(&stream, 512), Some(&[5; 300][..]));
        assert_eq!(xz_frame::unframe(&stream, 1024), None);
        assert_eq!(xz_frame::unframe(&stream[..stream.len() - 1], 512), None);
    }
}
