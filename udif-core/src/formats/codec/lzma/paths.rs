//! What the optimal parser keeps of the cheapest path to each position.

use super::model::{MIN_MATCH, Recent, State, promoted};

/// The last step of a path and the path's price, packed so that the cheaper path is the smaller number.
///
/// A step is one symbol; or a symbol or nothing, then a literal, then a *tail* that repeats the last
/// distance. Keeping only the cheapest path to each position would often miss the latter.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Arrival(u64);

/// What a step's symbol copies from: an index in [`Recent`], or `NEW` plus a distance.
pub(super) type Source = u32;
pub(super) const NEW: Source = 4;
/// No distance is zero, so this can stand for a literal.
pub(super) const NO_SOURCE: Source = NEW;

impl Arrival {
    /// No path reaches the position.
    pub(super) const NONE: Self = Self(u64::MAX);
    /// The path of no steps.
    pub(super) const START: Self = Self(0);
    const LEN_BITS: u32 = 9;
    const SOURCE_BITS: u32 = 21;
    const PRICE_SHIFT: u32 = 2 * Self::LEN_BITS + Self::SOURCE_BITS;

    #[inline(always)]
    pub(super) fn new(price: u32, source: Source, len: usize, tail: usize) -> Self {
        let step =
            (u64::from(source) << Self::LEN_BITS | tail as u64) << Self::LEN_BITS | len as u64;
        Self(u64::from(price) << Self::PRICE_SHIFT | step)
    }

    pub(super) fn price(self) -> u32 {
        (self.0 >> Self::PRICE_SHIFT) as u32
    }

    pub(super) fn len(self) -> usize {
        self.0 as usize % (1 << Self::LEN_BITS)
    }

    pub(super) fn tail(self) -> usize {
        (self.0 >> Self::LEN_BITS) as usize % (1 << Self::LEN_BITS)
    }

    pub(super) fn source(self) -> Source {
        (self.0 >> (2 * Self::LEN_BITS)) as u32 % (1 << Self::SOURCE_BITS)
    }

    /// How many bytes the whole step covers.
    pub(super) fn span(self) -> usize {
        self.len() + self.tail() + usize::from(self.tail() > 0)
    }
}

/// The coder's state at the end of the cheapest path to a position.
#[derive(Clone, Copy, Default)]
pub(super) struct History {
    pub(super) recent: Recent,
    pub(super) state: State,
}

impl History {
    #[inline(always)]
    pub(super) fn after(mut self, step: Arrival) -> Self {
        let source = step.source();
        if step.len() >= MIN_MATCH {
            let is_new = source >= NEW;
            let index = source.min(3) as usize;
            let distance = if is_new { source - NEW } else { self.recent[index] };
            self.recent = promoted(self.recent, index, distance);
            self.state = if is_new { self.state.after_match() } else { self.state.after_repeat() };
        } else if source == NO_SOURCE {
            self.state = self.state.after_literal();
        } else {
            self.state = self.state.after_short_repeat();
        }
        if step.tail() > 0 {
            self.state = State::default().after_repeat();
        }
        self
    }
}
