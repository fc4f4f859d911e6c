//! What each symbol would cost under the model as it stands, in 32nds of a bit.

use super::model::{
    ALIGN_BITS, CERTAIN, FIRST_ALIGNED_SLOT, FIRST_FOOTER_SLOT, Lengths, LiteralTrees, MAX_MATCH,
    MIN_MATCH, Model, PHASES, PROBABILITY_BITS, Properties, SHORT_LENGTHS, footer_bits,
    literal_bits, slot_of,
};

const FRACTION_BITS: u32 = 5;
pub(super) const ONE_BIT: u32 = 1 << FRACTION_BITS;
/// Offsets below this one have slots whose footers are modelled whole.
const NEAR_OFFSETS: usize = 1 << (FIRST_ALIGNED_SLOT / 2);
/// Probabilities are looked up by their top eight bits.
const COARSENESS: u32 = PROBABILITY_BITS - u8::BITS;

/// The base-2 logarithm, with `fraction_bits` bits after the point. It uses whole numbers only, so
/// that every system makes the same choices and writes the same bytes.
pub(super) const fn log2(value: u32, fraction_bits: u32) -> u32 {
    let mut result = value.ilog2();
    let mut mantissa = (value as u64) << (31 - result);
    let mut done = 0;
    while done < fraction_bits {
        mantissa = (mantissa * mantissa) >> 31;
        let bit = (mantissa >> 32) as u32;
        mantissa >>= bit;
        result = 2 * result + bit;
        done += 1;
    }
    result
}

static BIT_PRICES: [u16; 256] = {
    let mut prices = [0; 256];
    let mut index = 0;
    while index < prices.len() {
        let middle = ((index as u32) << COARSENESS) + (1 << COARSENESS) / 2;
        let rounded = log2(middle, FRACTION_BITS + 1).div_ceil(2);
        prices[index] = (PROBABILITY_BITS * ONE_BIT - rounded) as u16;
        index += 1;
    }
    prices
};

#[inline(always)]
pub(super) fn bit_price(probability: u16, bit: bool) -> u32 {
    let flip = u32::from(bit).wrapping_neg() & (CERTAIN - 1);
    u32::from(BIT_PRICES[usize::from(((u32::from(probability) ^ flip) >> COARSENESS) as u8)])
}

#[inline(always)]
pub(super) fn literal_price(trees: &LiteralTrees, byte: u8, predicted: Option<u8>) -> u32 {
    let mut price = 0;
    literal_bits(byte, predicted, |place, bit| price += bit_price(trees[place], bit));
    price
}

/// The prices that take too long to work out for each symbol, and so are refreshed now and then.
pub(super) struct Prices {
    /// By phase, and then by length.
    pub(super) match_lengths: [LengthPrices; PHASES],
    pub(super) repeat_lengths: [LengthPrices; PHASES],
    /// By slot, and then by length class. They include the bits of an offset that have no model.
    slots: [[u32; 4]; 64],
    near_footers: [u32; NEAR_OFFSETS],
    aligned_footers: [u32; 1 << ALIGN_BITS],
}

pub(super) type LengthPrices = [u32; MAX_MATCH + 1];

impl Prices {
    pub(super) fn new() -> Self {
        Self {
            match_lengths: [[0; _]; _],
            repeat_lengths: [[0; _]; _],
            slots: [[0; _]; _],
            near_footers: [0; _],
            aligned_footers: [0; _],
        }
    }

    /// The price of a distance, for each length class.
    #[inline(always)]
    pub(super) fn distance(&self, distance: u32) -> [u32; 4] {
        let offset = distance as usize - 1;
        let footer = std::hint::select_unpredictable(
            offset < NEAR_OFFSETS,
            self.near_footers[offset % NEAR_OFFSETS],
            self.aligned_footers[offset % (1 << ALIGN_BITS)],
        );
        self.slots[slot_of(offset as u32) as usize % 64].map(|slot| slot + footer)
    }

    /// Lengths past `longest` are left as they were.
    pub(super) fn refresh(&mut self, model: &Model, properties: Properties, longest: usize) {
        let phases = 1 << properties.pb;
        refresh_lengths(&mut self.match_lengths[..phases], &model.match_lengths, longest);
        refresh_lengths(&mut self.repeat_lengths[..phases], &model.repeat_lengths, longest);
        for (class, tree) in model.slots.iter().enumerate() {
            for (slot, price) in (0..).zip(tree_prices(tree, 0)) {
                let plain_bits =
                    if slot < FIRST_ALIGNED_SLOT { 0 } else { footer_bits(slot) - ALIGN_BITS };
                self.slots[slot as usize][class] = price + plain_bits * ONE_BIT;
            }
        }
        for (offset, price) in (0..).zip(&mut self.near_footers).skip(FIRST_FOOTER_SLOT as usize) {
            let slot = slot_of(offset);
            *price = reverse_tree_price(&model.footers[slot as usize], offset, footer_bits(slot));
        }
        for (offset, price) in (0..).zip(&mut self.aligned_footers) {
            *price =
                reverse_tree_price(&model.footers[FIRST_ALIGNED_SLOT as usize], offset, ALIGN_BITS);
        }
    }
}

fn refresh_lengths(by_phase: &mut [LengthPrices], lengths: &Lengths, longest: usize) {
    let past_low = bit_price(lengths.is_past_low, true);
    let middle_base = past_low + bit_price(lengths.is_past_middle, false);
    let high = tree_prices(&lengths.high, past_low + bit_price(lengths.is_past_middle, true));
    for (phase, prices) in by_phase.iter_mut().enumerate() {
        let (low, rest) = prices[MIN_MATCH..].split_at_mut(SHORT_LENGTHS);
        let (middle, rest) = rest.split_at_mut(SHORT_LENGTHS);
        low.copy_from_slice(&tree_prices(
            &lengths.low[phase],
            bit_price(lengths.is_past_low, false),
        ));
        middle.copy_from_slice(&tree_prices(&lengths.middle[phase], middle_base));
        let count = longest.min(rest.len());
        rest[..count].copy_from_slice(&high[..count]);
    }
}

/// The price of each value of a tree, on top of `base`.
fn tree_prices<const N: usize>(tree: &[u16; N], base: u32) -> [u32; N] {
    let mut nodes = [base; N];
    for node in 2..N {
        nodes[node] = nodes[node / 2] + bit_price(tree[node / 2], node % 2 == 1);
    }
    std::array::from_fn(|value| {
        let parent = (N + value) / 2;
        nodes[parent] + bit_price(tree[parent], value % 2 == 1)
    })
}

fn reverse_tree_price(tree: &[u16], value: u32, count: u32) -> u32 {
    let (mut node, mut price) = (1, 0);
    for shift in 0..count {
        let bit = value >> shift & 1 != 0;
        price += bit_price(tree[node], bit);
        node = 2 * node + usize::from(bit);
    }
    price
}
