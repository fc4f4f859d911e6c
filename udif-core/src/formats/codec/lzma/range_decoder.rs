//! The range coder's reading half.
//!
//! Most of a decoder's time would go to branches that the processor guesses wrongly, and to waiting
//! for probabilities to load. So bits are read without branching, and both probabilities that the
//! next bit may need are loaded while this one is being worked out.

use std::hint::select_unpredictable;

use super::model::{LiteralTrees, PROBABILITY_BITS, SMALLEST_RANGE, adapted, predicted_place};
use super::packet;

/// Room for any packet's bytes. Its size lets a mask stand in for a bounds check.
pub(super) type PacketBuffer = [u8; packet::LONGEST];

pub(super) struct RangeDecoder<'a> {
    range: u32,
    code: u32,
    buffer: &'a PacketBuffer,
    /// It runs past `end` in damaged data, which [`is_finished`](Self::is_finished) then shows.
    next: usize,
    end: usize,
}

impl<'a> RangeDecoder<'a> {
    pub(super) fn new(coded: &[u8], buffer: &'a mut PacketBuffer) -> Option<Self> {
        let (&[0, code @ ..], bytes) = coded.split_first_chunk::<5>()? else { return None };
        buffer.get_mut(..bytes.len())?.copy_from_slice(bytes);
        let code = u32::from_be_bytes(code);
        Some(Self { range: u32::MAX, code, buffer, next: 0, end: bytes.len() })
    }

    /// Whether the data ends exactly here.
    pub(super) fn is_finished(&mut self) -> bool {
        self.refill();
        self.code == 0 && self.next == self.end
    }

    #[inline(always)]
    fn refill(&mut self) {
        let is_low = self.range < SMALLEST_RANGE;
        let byte = u32::from(self.buffer[self.next % packet::LONGEST]);
        self.range = select_unpredictable(is_low, self.range << 8, self.range);
        self.code = select_unpredictable(is_low, self.code << 8 | byte, self.code);
        self.next += usize::from(is_low);
    }

    /// Reads a bit on which the caller branches anyway.
    #[inline(always)]
    pub(super) fn branch(&mut self, probability: &mut u16) -> bool {
        self.refill();
        let bound = (self.range >> PROBABILITY_BITS) * u32::from(*probability);
        if self.code < bound {
            self.range = bound;
            *probability = adapted(*probability, false);
            false
        } else {
            self.range -= bound;
            self.code -= bound;
            *probability = adapted(*probability, true);
            true
        }
    }

    /// Reads a bit on which the caller does not branch.
    #[inline(always)]
    pub(super) fn bit(&mut self, probability: &mut u16) -> bool {
        self.split(u32::from(*probability), probability)
    }

    /// Reads a bit whose `probability` was loaded earlier from `place`.
    #[inline(always)]
    fn split(&mut self, probability: u32, place: &mut u16) -> bool {
        self.refill();
        let bound = (self.range >> PROBABILITY_BITS) * probability;
        let bit = self.code >= bound;
        self.range = select_unpredictable(bit, self.range.wrapping_sub(bound), bound);
        self.code = select_unpredictable(bit, self.code.wrapping_sub(bound), self.code);
        *place = adapted(probability as u16, bit);
        bit
    }

    /// Reads a value, highest bit first, through a tree that has a place for each value.
    #[inline(always)]
    pub(super) fn tree<const N: usize>(&mut self, tree: &mut [u16; N]) -> usize {
        let (mut node, mut probability) = (1, u32::from(tree[1]));
        for _ in 0..N.ilog2() {
            let (after_0, after_1) = children(tree, node);
            let bit = self.split(probability, &mut tree[node % N]);
            probability = select_unpredictable(bit, after_1, after_0);
            node = 2 * node + usize::from(bit);
        }
        node - N
    }

    /// Reads `count` bits, lowest first.
    #[inline(always)]
    pub(super) fn reverse_tree<const N: usize>(&mut self, tree: &mut [u16; N], count: u32) -> u32 {
        let (mut node, mut probability, mut value) = (1, u32::from(tree[1]), 0);
        for shift in 0..count {
            let (after_0, after_1) = children(tree, node);
            let bit = self.split(probability, &mut tree[node % N]);
            probability = select_unpredictable(bit, after_1, after_0);
            node = 2 * node + usize::from(bit);
            value |= u32::from(bit) << shift;
        }
        value
    }

    /// Reads a literal that follows a match. `predicted` is the byte at that match's distance.
    #[inline(always)]
    pub(super) fn predicted_literal(&mut self, trees: &mut LiteralTrees, predicted: u8) -> u8 {
        let (mut node, mut place) = (1, predicted_place(predicted, 0));
        let mut probability = u32::from(trees[place]);
        for read in 1..u8::BITS + 1 {
            let (after_0, after_1) = children(trees, node % 0x100);
            let if_agreeing = predicted_place(predicted, read % u8::BITS);
            let after_agreeing = u32::from(trees[if_agreeing]);
            let bit = self.split(probability, &mut trees[place]);
            node = 2 * node + usize::from(bit);
            let agrees = node == if_agreeing % 0x100;
            probability = select_unpredictable(bit, after_1, after_0);
            probability = select_unpredictable(agrees, after_agreeing, probability);
            place = select_unpredictable(agrees, if_agreeing, node);
        }
        node as u8
    }

    /// Reads `count` bits that have no model, highest first.
    #[inline(always)]
    pub(super) fn plain_bits(&mut self, count: u32) -> u32 {
        let mut value = 0;
        for _ in 0..count {
            self.refill();
            self.range >>= 1;
            let bit = self.code >= self.range;
            self.code = select_unpredictable(bit, self.code.wrapping_sub(self.range), self.code);
            value = 2 * value + u32::from(bit);
        }
        value
    }
}

/// The probabilities below `node`. For a leaf they mean nothing.
#[inline(always)]
fn children<const N: usize>(tree: &[u16; N], node: usize) -> (u32, u32) {
    // Widening them in two ways gives the same values. It keeps the compiler from merging the two
    // loads into one, which would have to wait for the bit.
    (u32::from(tree[2 * node % N]), tree[(2 * node + 1) % N] as i16 as u32)
}
