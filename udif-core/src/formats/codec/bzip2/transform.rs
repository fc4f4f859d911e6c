//! The Burrows-Wheeler transform, both ways.

#[cfg(feature = "encoders")]
use libsais::SuffixArrayConstruction;

use crate::{Error, ErrorKind, Result};

/// Replaces `block` with the last bytes of its sorted rotations. Returns the row of the original.
#[cfg(feature = "encoders")]
pub(super) fn sort(
    block: &mut Vec<u8>,
    suffixes: &mut Vec<i32>,
    spare: &mut Vec<u8>,
) -> Result<usize> {
    // From its least rotation, a text's suffixes sort as its rotations do.
    let len = block.len();
    let shift = least_rotation(block);
    block.rotate_left(shift);
    // libsais is faster with some room to spare.
    suffixes.resize(suffixes.len().max(len + len / 4), 0);
    SuffixArrayConstruction::for_text(&block[..])
        .in_borrowed_buffer(&mut suffixes[..])
        .single_threaded()
        .run()
        .map_err(|error| Error::new(ErrorKind::Io, format!("libsais failed: {error:?}")))?;
    let suffixes = &suffixes[..len];
    spare.clear();
    spare.extend(
        suffixes.iter().map(|&start| block[(start as usize).checked_sub(1).unwrap_or(len - 1)]),
    );
    std::mem::swap(block, spare);
    let original = ((len - shift) % len) as i32;
    Ok(suffixes.iter().position(|&start| start == original).expect("every suffix is listed"))
}

fn least_rotation(text: &[u8]) -> usize {
    let len = text.len();
    let at = |index: usize| text[if index >= len { index - len } else { index }];
    let least = text.iter().copied().min().unwrap_or(0);
    let candidate_from = |from: usize| {
        text.get(from..).and_then(|rest| memchr::memchr(least, rest)).map_or(len, |n| from + n)
    };
    let mut best = candidate_from(0);
    let mut rival = candidate_from(best + 1);
    while rival < len {
        let Some(same) = (0..len).find(|&n| at(best + n) != at(rival + n)) else { break };
        // The loser's next `same` rotations lose too.
        if at(best + same) < at(rival + same) {
            rival = candidate_from(rival + same + 1);
        } else {
            best = candidate_from((best + same + 1).max(rival));
            rival = candidate_from(best + 1);
        }
    }
    best
}

/// Rows at multiples of this start a stretch.
const STRIDE: usize = 1024;
/// Stretches followed at once, so that their cache misses overlap.
const LANES: usize = 8;

/// Undoes [`sort`].
///
/// The text is a chain of rows, each found from the one before, so following it from one end
/// waits on memory at every byte. Instead many stretches are followed at once, and then joined.
#[derive(Default)]
pub(super) struct Unsorter {
    /// For each row, the next row above its first byte.
    links: Vec<u32>,
    lanes: [Vec<u8>; LANES],
}

#[derive(Clone, Default)]
struct Stretch {
    lane: usize,
    bytes: std::ops::Range<usize>,
    next_row: usize,
}

impl Unsorter {
    /// `original` is a row of `block`.
    pub(super) fn unsort(&mut self, block: &mut Vec<u8>, counts: &[u32; 256], original: usize) {
        let len = block.len();
        self.link(block, counts);
        let stretches = self.follow(original);
        block.clear();
        // A periodic text has several chains; going round one of them spells it all the same.
        let mut row = original;
        while block.len() < len {
            let stretch = &stretches
                [if row.is_multiple_of(STRIDE) { row / STRIDE } else { stretches.len() - 1 }];
            block.extend_from_slice(&self.lanes[stretch.lane][stretch.bytes.clone()]);
            row = stretch.next_row;
        }
        block.truncate(len);
    }

    fn link(&mut self, block: &[u8], counts: &[u32; 256]) {
        let mut total = 0;
        let mut rows = counts.map(|count| {
            total += count;
            total - count
        });
        self.links.resize(block.len(), 0);
        for (next, &byte) in (0u32..).zip(block) {
            let row = &mut rows[usize::from(byte)];
            self.links[*row as usize] = next << 8 | u32::from(byte);
            *row += 1;
        }
    }

    fn follow(&mut self, original: usize) -> Vec<Stretch> {
        let links = &self.links[..];
        let extra = (!original.is_multiple_of(STRIDE)).then_some(original);
        let mut starts = (0..links.len()).step_by(STRIDE).chain(extra).enumerate();
        let mut stretches = vec![Stretch::default(); starts.size_hint().0];
        self.lanes.iter_mut().for_each(Vec::clear);
        let mut walks: [_; LANES] = std::array::from_fn(|_| starts.next());
        let mut begun = [0; LANES];
        while walks.iter().any(Option::is_some) {
            for (lane, (walk, bytes)) in walks.iter_mut().zip(&mut self.lanes).enumerate() {
                let Some((number, row)) = walk else { continue };
                let link = links[*row];
                bytes.push(link as u8);
                *row = (link >> 8) as usize;
                if row.is_multiple_of(STRIDE) || *row == original {
                    stretches[*number] =
                        Stretch { lane, bytes: begun[lane]..bytes.len(), next_row: *row };
                    begun[lane] = bytes.len();
                    *walk = starts.next();
                }
            }
        }
        stretches
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_least_rotation_of_every_short_text_is_found() {
        for (len, bits) in (1..=12).flat_map(|len| (0..1u32 << len).map(move |bits| (len, bits))) {
            let text: Vec<u8> = (0..len).map(|index| (bits >> index & 1) as u8).collect();
            let rotation = |shift: usize| [&text[shift..], &text[..shift]].concat();
            assert_eq!(Some(rotation(least_rotation(&text))), (0..len).map(rotation).min());
        }
    }
}
