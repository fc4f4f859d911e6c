//! LZMA's adaptive model: the probabilities and the state that an encoder and a decoder keep in step.

pub(super) const MIN_MATCH: usize = 2;
pub(super) const MAX_MATCH: usize = 273;

/// A probability is the chance of a zero bit, in this many bits.
pub(super) const PROBABILITY_BITS: u32 = 11;
pub(super) const CERTAIN: u32 = 1 << PROBABILITY_BITS;
/// Each bit moves its probability by this power of two of the way.
pub(super) const ADAPT_SHIFT: u32 = 5;
/// The range coder moves on by a byte when its range falls below this.
pub(super) const SMALLEST_RANGE: u32 = 1 << 24;
const EVEN: u16 = (CERTAIN / 2) as u16;

/// The most values that the low bits of a position can have as a context.
pub(super) const PHASES: usize = 16;
/// Lengths come in two short ranges of this size, and then a long one.
pub(super) const SHORT_LENGTHS: usize = 8;
/// Distance slots below this one are the distance itself.
pub(super) const FIRST_FOOTER_SLOT: u32 = 4;
/// From this slot on, only a distance's lowest `ALIGN_BITS` bits are modelled.
pub(super) const FIRST_ALIGNED_SLOT: u32 = 14;
pub(super) const ALIGN_BITS: u32 = 4;

/// The settings that the format calls `lc`, `lp` and `pb`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Properties {
    /// How many high bits of the previous byte are context for a literal.
    pub(super) lc: u32,
    /// How many low bits of the position are context for a literal.
    pub(super) lp: u32,
    /// How many low bits of the position are context for the kind and length of a symbol.
    pub(super) pb: u32,
}

impl Properties {
    /// LZMA2's bound on `lc + lp`, and on `pb`.
    pub(super) const MAX_BITS: u32 = 4;

    pub(super) fn to_byte(self) -> u8 {
        ((self.pb * 5 + self.lp) * 9 + self.lc) as u8
    }

    pub(super) fn from_byte(byte: u8) -> Option<Self> {
        let byte = u32::from(byte);
        let (lc, lp, pb) = (byte % 9, byte / 9 % 5, byte / 45);
        (lc + lp <= Self::MAX_BITS && pb <= Self::MAX_BITS).then_some(Self { lc, lp, pb })
    }

    #[inline(always)]
    pub(super) fn phase(self, position: usize) -> usize {
        position & ((1 << self.pb) - 1) & (PHASES - 1)
    }

    /// The context of the literal at `position`, which follows the byte `previous`.
    #[inline(always)]
    pub(super) fn literal_context(self, position: usize, previous: u8) -> usize {
        let phase = position & ((1 << self.lp) - 1);
        (phase << self.lc | usize::from(previous) >> (8 - self.lc)) % LITERAL_CONTEXTS
    }
}

/// What the last few symbols were, numbered as in the format.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct State(u8);

impl State {
    /// More than the twelve that exist, so that a mask can stand in for a bounds check.
    const COUNT: usize = 16;

    #[inline(always)]
    pub(super) fn index(self) -> usize {
        usize::from(self.0) % Self::COUNT
    }

    #[inline(always)]
    pub(super) fn follows_literal(self) -> bool {
        self.0 < 7
    }

    #[inline(always)]
    pub(super) fn after_literal(self) -> Self {
        static NEXT: [u8; State::COUNT] = [0, 0, 0, 0, 1, 2, 3, 4, 5, 6, 4, 5, 0, 0, 0, 0];
        Self(NEXT[self.index()])
    }

    #[inline(always)]
    pub(super) fn after_match(self) -> Self {
        Self(if self.follows_literal() { 7 } else { 10 })
    }

    #[inline(always)]
    pub(super) fn after_repeat(self) -> Self {
        Self(if self.follows_literal() { 8 } else { 11 })
    }

    #[inline(always)]
    pub(super) fn after_short_repeat(self) -> Self {
        Self(if self.follows_literal() { 9 } else { 11 })
    }
}

/// The last four distances, newest first. A *repeat* is a match at one of them.
pub(super) type Recent = [u32; 4];
pub(super) const FIRST_RECENT: Recent = [1; 4];

/// `recent` after a repeat of the distance at `index`, or after a new `distance` if `index` is 3.
#[inline(always)]
pub(super) fn promoted(recent: Recent, index: usize, distance: u32) -> Recent {
    let pick = |at: usize| if index >= at { recent[at - 1] } else { recent[at] };
    [distance, pick(1), pick(2), pick(3)]
}

/// The slot of an *offset*, which is a distance less one: its two highest bits, and their place.
#[inline(always)]
pub(super) fn slot_of(offset: u32) -> u32 {
    let highest = (offset | 2).ilog2();
    if offset < FIRST_FOOTER_SLOT { offset } else { 2 * highest + (offset >> (highest - 1) & 1) }
}

/// How many low bits of an offset follow its slot.
#[inline(always)]
pub(super) fn footer_bits(slot: u32) -> u32 {
    slot / 2 - 1
}

/// Matches of 2, 3, 4 and more bytes each have their own probabilities for slots.
#[inline(always)]
pub(super) fn length_class(len: usize) -> usize {
    (len - MIN_MATCH).min(3)
}

const LITERAL_CONTEXTS: usize = 1 << Properties::MAX_BITS;

/// Three bit trees: the plain one, then two for as long as the bits agree with a predicted byte.
pub(super) type LiteralTrees = [u16; 0x300];

#[derive(Clone)]
pub(super) struct Lengths {
    pub(super) is_past_low: u16,
    pub(super) is_past_middle: u16,
    pub(super) low: [[u16; SHORT_LENGTHS]; PHASES],
    pub(super) middle: [[u16; SHORT_LENGTHS]; PHASES],
    pub(super) high: [u16; 256],
}

#[derive(Clone)]
pub(super) struct Model {
    pub(super) is_match: [[u16; PHASES]; State::COUNT],
    pub(super) is_repeat: [u16; State::COUNT],
    /// Whether a repeat's index in [`Recent`] is past 0, past 1 and past 2.
    pub(super) is_past_recent: [[u16; State::COUNT]; 3],
    pub(super) is_long_repeat: [[u16; PHASES]; State::COUNT],
    pub(super) slots: [[u16; 64]; 4],
    /// One tree for each slot that has modelled footers. The last is shared by all aligned slots.
    pub(super) footers: [[u16; 32]; FIRST_ALIGNED_SLOT as usize + 1],
    pub(super) match_lengths: Lengths,
    pub(super) repeat_lengths: Lengths,
    pub(super) literals: [LiteralTrees; LITERAL_CONTEXTS],
}

impl Model {
    pub(super) fn new() -> Self {
        let lengths = Lengths {
            is_past_low: EVEN,
            is_past_middle: EVEN,
            low: [[EVEN; _]; _],
            middle: [[EVEN; _]; _],
            high: [EVEN; _],
        };
        Self {
            is_match: [[EVEN; _]; _],
            is_repeat: [EVEN; _],
            is_past_recent: [[EVEN; _]; _],
            is_long_repeat: [[EVEN; _]; _],
            slots: [[EVEN; _]; _],
            footers: [[EVEN; _]; _],
            match_lengths: lengths.clone(),
            repeat_lengths: lengths,
            literals: [[EVEN; _]; _],
        }
    }
}

/// `probability`, moved towards the bit that was just coded.
#[inline(always)]
pub(super) fn adapted(probability: u16, bit: bool) -> u16 {
    ADAPTED[usize::from(probability) % ADAPTED.len()][usize::from(bit)]
}

/// What each probability becomes after a zero and after a one. Looking it up takes no branch.
static ADAPTED: [[u16; 2]; CERTAIN as usize] = {
    let mut table = [[0; 2]; _];
    let mut old = 0;
    while old < CERTAIN as u16 {
        let rise = (CERTAIN as u16 - old) >> ADAPT_SHIFT;
        table[old as usize] = [old + rise, old - (old >> ADAPT_SHIFT)];
        old += 1;
    }
    table
};

/// The place in [`LiteralTrees`] of a literal's next bit, after `read` bits that were as `predicted`.
#[inline(always)]
pub(super) fn predicted_place(predicted: u8, read: u32) -> usize {
    let tree = 1 + usize::from(predicted << read >> 7);
    tree << 8 | (0x100 | usize::from(predicted)) >> (u8::BITS - read)
}

/// Calls `visit` with the place in [`LiteralTrees`] and the value of each bit of a literal.
/// `predicted` is the byte at the last distance, which counts only right after a match.
#[inline(always)]
pub(super) fn literal_bits(byte: u8, predicted: Option<u8>, mut visit: impl FnMut(usize, bool)) {
    let path = 0x100 | usize::from(byte);
    let Some(predicted) = predicted.map(usize::from) else {
        for shift in (0..8).rev() {
            visit(path >> (shift + 1), path >> shift & 1 != 0);
        }
        return;
    };
    let differences = usize::from(byte) ^ predicted;
    for shift in (0..8).rev() {
        let agrees = differences >> (shift + 1) == 0;
        let tree = std::hint::select_unpredictable(agrees, 1 + (predicted >> shift & 1), 0);
        visit(tree << 8 | path >> (shift + 1), path >> shift & 1 != 0);
    }
}
