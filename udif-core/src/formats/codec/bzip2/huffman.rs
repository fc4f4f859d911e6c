//! Canonical Huffman codes.

use crate::formats::codec::bits::BitReader;

/// The format allows 20 bits; the reference encoder stops at 17, so every decoder has met that.
const LONGEST_WRITTEN: u8 = 17;
pub(super) const LONGEST: u32 = 20;
const QUICK_BITS: u32 = 10;

/// Code lengths for symbols of these frequencies. Every symbol gets a code.
pub(super) fn lengths(frequencies: &[u32]) -> Vec<u8> {
    let count = frequencies.len();
    let mut order: Vec<usize> = (0..count).collect();
    order.sort_by_key(|&symbol| frequencies[symbol]);
    let mut weights: Vec<u32> = order.iter().map(|&symbol| frequencies[symbol].max(1)).collect();
    loop {
        let depths = leaf_depths(&weights);
        if depths.iter().all(|&depth| depth <= LONGEST_WRITTEN) {
            let mut lengths = vec![0; count];
            order.iter().zip(depths).for_each(|(&symbol, depth)| lengths[symbol] = depth);
            return lengths;
        }
        weights.iter_mut().for_each(|weight| *weight = *weight / 2 + 1);
    }
}

/// Huffman's method on rising weights: joined nodes come out in rising order too.
fn leaf_depths(leaves: &[u32]) -> Vec<u8> {
    let mut weights = leaves.to_vec();
    let mut parents = vec![0; 2 * leaves.len() - 1];
    let (mut leaf, mut joined) = (0, leaves.len());
    while weights.len() < parents.len() {
        let mut sum = 0;
        for _ in 0..2 {
            let take_leaf =
                leaf < leaves.len() && weights.get(joined).is_none_or(|&w| weights[leaf] <= w);
            let cursor = if take_leaf { &mut leaf } else { &mut joined };
            sum += weights[*cursor];
            parents[*cursor] = weights.len();
            *cursor += 1;
        }
        weights.push(sum);
    }
    let mut depths = vec![0u8; parents.len()];
    (0..parents.len() - 1).rev().for_each(|node| depths[node] = depths[parents[node]] + 1);
    depths.truncate(leaves.len());
    depths
}

/// The code of each symbol: shorter codes first, then in the order of symbols.
pub(super) fn codes(lengths: &[u8]) -> Vec<u32> {
    let mut codes = vec![0; lengths.len()];
    let mut next = 0;
    for length in 1..=LONGEST as u8 {
        for (code, _) in codes.iter_mut().zip(lengths).filter(|(_, found)| **found == length) {
            *code = next;
            next += 1;
        }
        next <<= 1;
    }
    codes
}

/// Decodes one code.
pub(super) struct Table {
    /// Symbol and length for every short prefix; length 0 if the code is longer.
    quick: Box<[(u16, u8); 1 << QUICK_BITS]>,
    /// The longer codes, padded to [`LONGEST`] bits and in rising order, with symbol and length.
    long: Vec<(u32, u16, u8)>,
}

impl Table {
    /// Nothing if the lengths, each from 1 to [`LONGEST`], give no prefix code.
    pub(super) fn new(lengths: &[u8]) -> Option<Self> {
        let mut table = Self { quick: Box::new([(0, 0); _]), long: Vec::new() };
        for (symbol, (code, &length)) in (0..).zip(codes(lengths).into_iter().zip(lengths)) {
            if code >> length != 0 {
                return None;
            }
            match QUICK_BITS.checked_sub(length.into()) {
                Some(spare) => {
                    table.quick[(code << spare) as usize..][..1 << spare].fill((symbol, length))
                }
                None => table.long.push((code << (LONGEST - u32::from(length)), symbol, length)),
            }
        }
        table.long.sort_unstable();
        Some(table)
    }

    #[inline]
    pub(super) fn read(&self, bits: &mut BitReader<'_>) -> Option<u16> {
        let window = bits.peek(LONGEST) as u32;
        let (mut symbol, mut length) = self.quick[(window >> (LONGEST - QUICK_BITS)) as usize];
        if length == 0 {
            let after = self.long.partition_point(|&(code, ..)| code <= window);
            (_, symbol, length) = *self.long[..after].last()?;
        }
        bits.skip(length.into());
        Some(symbol)
    }
}
