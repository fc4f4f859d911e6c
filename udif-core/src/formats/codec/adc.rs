//! Apple Data Compression: literal runs and matches, with no header or end mark.

use super::stream::{Decoded, copy_if_it_fits, copy_match, corrupt};
use crate::Result;

const LITERAL_CODE: u8 = 0x80;
const LONG_CODE: u8 = 0x40;
const MAX_LITERALS: usize = 128;
/// A two-byte code: 3 to 18 bytes, from up to 1024 back.
const SHORT_MIN: usize = 3;
const SHORT_MAX: usize = 18;
const SHORT_REACH: usize = 1 << 10;
/// A three-byte code: 4 to 67 bytes, from up to 65536 back.
const LONG_MIN: usize = 4;
const LONG_MAX: usize = 67;
const LONG_REACH: usize = 1 << 16;

enum Code<'a> {
    Literal(&'a [u8]),
    Match { len: usize, distance: usize },
}

/// Takes the next code off the front of `input`, unless it is cut short.
fn next_code<'a>(input: &mut &'a [u8]) -> Option<Code<'a>> {
    let first = *input.split_off_first()?;
    Some(if first >= LITERAL_CODE {
        Code::Literal(input.split_off(..usize::from(first - LITERAL_CODE) + 1)?)
    } else if first >= LONG_CODE {
        let distance = u16::from_be_bytes([*input.split_off_first()?, *input.split_off_first()?]);
        let len = usize::from(first - LONG_CODE) + LONG_MIN;
        Code::Match { len, distance: usize::from(distance) + 1 }
    } else {
        let distance = u16::from_be_bytes([first & 3, *input.split_off_first()?]);
        Code::Match {
            len: usize::from(first >> 2) + SHORT_MIN,
            distance: usize::from(distance) + 1,
        }
    })
}

pub(super) fn decode(mut input: &[u8], output: &mut [u8]) -> Result<Decoded> {
    let mut at = 0;
    while at < output.len() && !input.is_empty() {
        match next_code(&mut input) {
            Some(Code::Literal(bytes)) if bytes.len() <= output.len() - at => {
                output[at..][..bytes.len()].copy_from_slice(bytes);
                at += bytes.len();
            }
            Some(Code::Match { distance, .. }) if distance > at => return Err(corrupt("adc")),
            Some(Code::Match { len, distance }) if len <= output.len() - at => {
                copy_match(output, at, distance, len);
                at += len;
            }
            Some(_) => return Ok(Decoded::TooMuch),
            None => return Err(corrupt("adc")),
        }
    }
    Ok(if input.is_empty() { Decoded::Exactly(at) } else { Decoded::TooMuch })
}

/// Whether `bytes` read as ADC streams, or the first part of one. Other data soon has a match
/// that reaches before the start.
pub fn starts_stream(mut bytes: &[u8]) -> bool {
    const CONVINCING_MATCHES: usize = 7;
    let (mut decoded, mut matches) = (0, 0);
    while let Some(code) = next_code(&mut bytes) {
        match code {
            Code::Literal(literal) => decoded += literal.len(),
            Code::Match { distance, .. } if distance > decoded => return false,
            // Zero bytes read as valid matches, but no encoder would choose that one.
            Code::Match { len: SHORT_MIN, distance: 1 } => decoded += SHORT_MIN,
            Code::Match { len, .. } => {
                decoded += len;
                matches += 1;
            }
        }
    }
    matches >= CONVINCING_MATCHES
}

const HASH_BITS: u32 = 15;
const MAX_CANDIDATES: usize = 16;
const NOWHERE: u32 = u32::MAX;

/// A greedy encoder over hash chains.
#[derive(Default)]
pub(super) struct Encoder {
    latest: Vec<u32>,
    earlier: Vec<u32>,
    stream: Vec<u8>,
}

impl Encoder {
    pub(super) fn encode(&mut self, input: &[u8], output: &mut [u8]) -> Option<usize> {
        self.latest.clear();
        self.latest.resize(1 << HASH_BITS, NOWHERE);
        self.earlier.resize(LONG_REACH, NOWHERE);
        self.stream.clear();
        let (mut at, mut literals_from) = (0, 0);
        while at < input.len() {
            let found = self.best_match(input, at);
            let end = at + found.map_or(1, |(len, _)| len);
            if let Some((len, distance)) = found {
                self.push_literals(&input[literals_from..at]);
                self.push_match(len, distance);
                literals_from = end;
            }
            (at..end).for_each(|position| self.remember(input, position));
            at = end;
        }
        self.push_literals(&input[literals_from..]);
        copy_if_it_fits(&self.stream, output)
    }

    fn remember(&mut self, input: &[u8], at: usize) {
        if let Some(slot) = hash(input, at) {
            self.earlier[at % LONG_REACH] = std::mem::replace(&mut self.latest[slot], at as u32);
        }
    }

    /// The length and distance of the match at `at` that saves the most.
    fn best_match(&self, input: &[u8], at: usize) -> Option<(usize, usize)> {
        let wanted = &input[at..input.len().min(at + LONG_MAX)];
        let mut candidate = self.latest[hash(input, at)?];
        let (mut best, mut best_saving) = (None, 0);
        for _ in 0..MAX_CANDIDATES {
            let from = candidate as usize;
            if candidate == NOWHERE || at - from > LONG_REACH {
                break;
            }
            let len = wanted.iter().zip(&input[from..]).take_while(|(a, b)| a == b).count();
            let saving = len.saturating_sub(if is_short(len, at - from) { 2 } else { 3 });
            if saving > best_saving {
                (best, best_saving) = (Some((len, at - from)), saving);
                if len == wanted.len() {
                    break;
                }
            }
            candidate = self.earlier[from % LONG_REACH];
        }
        best
    }

    fn push_literals(&mut self, literals: &[u8]) {
        for run in literals.chunks(MAX_LITERALS) {
            self.stream.push(LITERAL_CODE + (run.len() - 1) as u8);
            self.stream.extend_from_slice(run);
        }
    }

    fn push_match(&mut self, len: usize, distance: usize) {
        let [high, low] = ((distance - 1) as u16).to_be_bytes();
        if is_short(len, distance) {
            self.stream.extend([((len - SHORT_MIN) as u8) << 2 | high, low]);
        } else {
            self.stream.extend([LONG_CODE + (len - LONG_MIN) as u8, high, low]);
        }
    }
}

fn is_short(len: usize, distance: usize) -> bool {
    len <= SHORT_MAX && distance <= SHORT_REACH
}

fn hash(input: &[u8], at: usize) -> Option<usize> {
    const MULTIPLIER: u32 = 0x9E37_79B1;
    let &[a, b, c] = input[at..].first_chunk()?;
    Some((u32::from_le_bytes([a, b, c, 0]).wrapping_mul(MULTIPLIER) >> (32 - HASH_BITS)) as usize)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_overlapping_match_repeats_a_pattern() {
        let mut output = [0; 7];
        let decoded = decode(&[0x81, b'A', b'B', 0x08, 0x01], &mut output).unwrap();
        assert_eq!((decoded, &output), (Decoded::Exactly(7), b"ABABABA"));
    }

    #[test]
    fn a_match_cannot_reach_before_the_chunk() {
        assert!(decode(&[0x80, b'A', 0x08, 0x01], &mut [0; 6]).is_err());
    }
}
