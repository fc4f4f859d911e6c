//! The range coder's reading half.

use std::hint::select_unpredictable;

use super::model::{PROBABILITY_BITS, SMALLEST_RANGE, adapted};

pub(super) struct RangeDecoder<'a> {
    range: u32,
    code: u32,
    bytes: &'a [u8],
    /// It runs past the end in damaged data, which [`is_finished`](Self::is_finished) then shows.
    next: usize,
}

impl<'a> RangeDecoder<'a> {
    pub(super) fn new(coded: &'a [u8]) -> Option<Self> {
        let (&[0, code @ ..], bytes) = coded.split_first_chunk::<5>()? else { return None };
        Some(Self { range: u32::MAX, code: u32::from_be_bytes(code), bytes, next: 0 })
    }

    /// Whether the data ends exactly here.
    pub(super) fn is_finished(&mut self) -> bool {
        self.refill();
        self.code == 0 && self.next == self.bytes.len()
    }

    #[inline(always)]
    fn refill(&mut self) {
        if self.range < SMALLEST_RANGE {
            self.range <<= 8;
            self.code = self.code << 8 | u32::from(self.bytes.get(self.next).copied().unwrap_or(0));
            self.next += 1;
        }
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

    /// Reads a bit without a branch, which the processor would often guess wrongly.
    #[inline(always)]
    pub(super) fn bit(&mut self, probability: &mut u16) -> bool {
        let bit = self.split(*probability);
        *probability = adapted(*probability, bit);
        bit
    }

    #[inline(always)]
    fn split(&mut self, probability: u16) -> bool {
        self.refill();
        let bound = (self.range >> PROBABILITY_BITS) * u32::from(probability);
        let bit = self.code >= bound;
        self.range = select_unpredictable(bit, self.range.wrapping_sub(bound), bound);
        self.code = select_unpredictable(bit, self.code.wrapping_sub(bound), self.code);
        bit
    }

    /// Reads a value, highest bit first, through a tree that has a place for each value.
    #[inline(always)]
    pub(super) fn tree<const N: usize>(&mut self, tree: &mut [u16; N]) -> usize {
        let (mut node, mut probability) = (1, tree[1]);
        for _ in 0..N.ilog2() {
            // Both children are loaded while the bit is still being worked out.
            let children = [tree[2 * node % N], tree[(2 * node + 1) % N]];
            let bit = self.split(probability);
            tree[node % N] = adapted(probability, bit);
            probability = select_unpredictable(bit, children[1], children[0]);
            node = 2 * node + usize::from(bit);
        }
        node - N
    }

    /// Reads `count` bits, lowest first.
    #[inline(always)]
    pub(super) fn reverse_tree<const N: usize>(&mut self, tree: &mut [u16; N], count: u32) -> u32 {
        let (mut node, mut value) = (1, 0);
        for shift in 0..count {
            let bit = self.bit(&mut tree[node % N]);
            node = 2 * node + usize::from(bit);
            value |= u32::from(bit) << shift;
        }
        value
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
