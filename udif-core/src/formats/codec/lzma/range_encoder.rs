//! The range coder's writing half.

use std::hint::select_unpredictable;

use super::model::{PROBABILITY_BITS, SMALLEST_RANGE, adapted};

pub(super) struct RangeEncoder {
    low: u64,
    range: u32,
    bytes: Vec<u8>,
}

impl RangeEncoder {
    pub(super) fn new() -> Self {
        Self { low: 0, range: u32::MAX, bytes: vec![0] }
    }

    /// How many bytes [`finish`](Self::finish) would give now.
    pub(super) fn len(&self) -> usize {
        self.bytes.len() + size_of::<u32>()
    }

    pub(super) fn finish(mut self) -> Vec<u8> {
        for _ in 0..size_of::<u32>() {
            self.shift();
        }
        self.bytes
    }

    #[inline(always)]
    pub(super) fn bit(&mut self, probability: &mut u16, bit: bool) {
        let bound = (self.range >> PROBABILITY_BITS) * u32::from(*probability);
        self.low += u64::from(select_unpredictable(bit, bound, 0));
        self.range = select_unpredictable(bit, self.range - bound, bound);
        *probability = adapted(*probability, bit);
        if self.range < SMALLEST_RANGE {
            self.shift();
        }
    }

    /// Codes `value`, highest bit first, through a tree that has a place for each value.
    #[inline(always)]
    pub(super) fn tree<const N: usize>(&mut self, tree: &mut [u16; N], value: usize) {
        let path = N | value;
        for shift in (0..N.ilog2()).rev() {
            self.bit(&mut tree[(path >> (shift + 1)) % N], path >> shift & 1 != 0);
        }
    }

    /// Codes the low `count` bits of `value`, lowest first.
    #[inline(always)]
    pub(super) fn reverse_tree<const N: usize>(
        &mut self,
        tree: &mut [u16; N],
        value: u32,
        count: u32,
    ) {
        let mut node = 1;
        for shift in 0..count {
            let bit = value >> shift & 1 != 0;
            self.bit(&mut tree[node % N], bit);
            node = 2 * node + usize::from(bit);
        }
    }

    /// Codes the low `count` bits of `value` with no model, highest first.
    #[inline(always)]
    pub(super) fn plain_bits(&mut self, value: u32, count: u32) {
        for shift in (0..count).rev() {
            self.range >>= 1;
            self.low += u64::from(self.range * (value >> shift & 1));
            if self.range < SMALLEST_RANGE {
                self.shift();
            }
        }
    }

    /// Writes the top byte of `low`, and adds its carry to the bytes before.
    #[inline(always)]
    fn shift(&mut self) {
        let mut carry = (self.low >> u32::BITS) as u8;
        for byte in self.bytes.iter_mut().rev() {
            let (sum, overflows) = byte.overflowing_add(carry);
            *byte = sum;
            if !overflows {
                break;
            }
            carry = 1;
        }
        self.bytes.push((self.low >> 24) as u8);
        self.low = (self.low << 8) & u64::from(u32::MAX);
        self.range <<= 8;
    }
}
