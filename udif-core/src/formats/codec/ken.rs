//! KenCode, of Disk Copy 6: literal runs and matches, in codes of varying length.

use super::bits::BitReader;
use super::stream::copy_match;
use crate::{Error, Result};

/// After a shorter run of literals, a match must follow.
const LONGEST_RUN: usize = 63;
/// Distances take one more bit for each of these that the output has passed.
const REACH_STEPS: [usize; 10] = [10, 20, 40, 80, 160, 672, 1000, 2688, 5376, 10752];

/// Decodes one chunk, which must fill `output` exactly.
pub fn decode(input: &[u8], output: &mut [u8]) -> Result<()> {
    let corrupt = || Error::damaged("its KenCode data is corrupt");
    let mut bits = BitReader::new(input);
    let (mut at, mut must_match) = (0, false);
    while at < output.len() {
        let value = item_value(&mut bits);
        if value == 0 && !must_match {
            let len = run_len(&mut bits);
            output.get_mut(at..at + len).ok_or_else(corrupt)?.fill_with(|| bits.take(8) as u8);
            (at, must_match) = (at + len, len < LONGEST_RUN);
        } else {
            let (len, distance) = (value + 2 + usize::from(must_match), distance(&mut bits, at));
            if distance > at || len > output.len() - at {
                return Err(corrupt());
            }
            copy_match(output, at, distance, len);
            (at, must_match) = (at + len, false);
        }
        if bits.overran() {
            return Err(corrupt());
        }
    }
    Ok(())
}

fn number(bits: &mut BitReader<'_>, width: u32) -> usize {
    bits.take(width) as usize
}

fn ones(bits: &mut BitReader<'_>, most: u32) -> u32 {
    (0..most).find(|_| !bits.flag()).unwrap_or(most)
}

fn item_value(bits: &mut BitReader<'_>) -> usize {
    let (base, width) = match ones(bits, 10) {
        0 => (0, 1),
        1 => {
            if bits.flag() {
                (3, 1)
            } else {
                (2, 0)
            }
        }
        2 => {
            if bits.flag() {
                (7, 2)
            } else {
                (5, 1)
            }
        }
        3 => (11, 3),
        4 => (19, 3),
        count => ((1 << count) - 5, count),
    };
    base + number(bits, width)
}

fn run_len(bits: &mut BitReader<'_>) -> usize {
    match ones(bits, 3) {
        0 => 1,
        1 => 2 + number(bits, 1),
        2 => 4 + number(bits, 2),
        _ => match number(bits, 4) {
            class @ ..8 => class + 8,
            class @ ..12 => 4 * class - 16 + number(bits, 2),
            class => 8 * class - 64 + number(bits, 3),
        },
    }
}

fn distance(bits: &mut BitReader<'_>, decoded: usize) -> usize {
    let width = REACH_STEPS.iter().filter(|&&step| step < decoded).count() as u32;
    match ones(bits, 2) {
        0 => 1 + number(bits, width),
        1 => (1 << width) + 1 + number(bits, width + 2),
        _ => {
            let base = (5 << width) + 1;
            // Apple's table has a slip in it, which its encoder shares.
            let reach = |bits: u32| {
                Some(base + (1 << bits) - 1).filter(|&reach| reach != 1664).unwrap_or(1644)
            };
            base + number(
                bits,
                (1..width + 4).find(|&bits| reach(bits) >= decoded).unwrap_or(width + 4),
            )
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn pack(bits: &str) -> Vec<u8> {
        let bits: Vec<u8> = bits.bytes().filter(|bit| *bit != b' ').collect();
        let byte = |bits: &[u8]| {
            (0..8).fold(0, |byte, at| byte << 1 | u8::from(bits.get(at) == Some(&b'1')))
        };
        bits.chunks(8).map(byte).collect()
    }

    #[test]
    fn a_stream_spelt_out_from_the_notes() {
        let stream = pack(concat!(
            "00 101 01100001 01100010 01100011", // a run of three: abc
            "1101 11 10 01",                     // value 10, so 13 bytes, from 3 back
            "00 0 01111000",                     // a run of one: x
            "00 11 110",                         // value 0, so 3 bytes, from 11 + 6 back
            "01 0 1",                            // value 1, so 3 bytes, from 2 back
        ));
        let mut output = [0; 23];
        decode(&stream, &mut output).unwrap();
        assert_eq!(&output, b"abcabcabcabcabcaxabcbcb");
        assert!(decode(&stream, &mut [0; 512]).is_err());
    }
}
