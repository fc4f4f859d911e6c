//! Choosing symbols by price: the cheapest path through a stretch of input, found front to back.

use super::match_finder::{MatchFinder, common_len};
use super::model::{MAX_MATCH, MIN_MATCH, Model, State, length_class};
use super::paths::{Arrival, History, NEW, NO_SOURCE, Source};
use super::prices::{Prices, bit_price, literal_price};
use super::symbol_writer::{Symbol, SymbolWriter};

/// A stretch ends here at the latest, since prices grow stale as it goes on.
const LONGEST_STRETCH: usize = 1024;
/// Room for the longest step from the last position, rounded up so that a mask can be the bounds check.
const NODES: usize = (LONGEST_STRETCH + 2 * MAX_MATCH + 2).next_power_of_two();
const MATCHES_BETWEEN_REFRESHES: u32 = 256;

/// How hard the parser tries.
#[derive(Clone, Copy, Debug)]
pub(super) struct Effort {
    /// How many older positions a search tries beyond the nearest matches.
    pub(super) depth: u32,
    /// A match of this length is taken without a look at others.
    pub(super) nice: usize,
    /// No step starts at a position unless reaching the next one costs this much more, in the
    /// units of prices. Such positions lie within good matches. It is at least 1, which also passes
    /// over the positions that no path reaches.
    pub(super) least_gain: u32,
}

pub(super) struct Parser {
    effort: Effort,
    prices: Prices,
    /// By offset from the start of the stretch.
    arrivals: [Arrival; NODES],
    histories: [History; NODES],
    /// The furthest offset that any path reaches.
    reach: usize,
}

/// A position from which steps are being priced.
struct Origin<'a> {
    writer: &'a SymbolWriter<'a>,
    model: &'a Model,
    input: &'a [u8],
    offset: usize,
    position: usize,
    phase: usize,
    price: u32,
    history: History,
}

impl Parser {
    pub(super) fn new(effort: Effort) -> Self {
        Self {
            effort,
            prices: Prices::new(),
            arrivals: [Arrival::NONE; _],
            histories: [History::default(); _],
            reach: 0,
        }
    }

    pub(super) fn parse(&mut self, finder: &MatchFinder, writer: &mut SymbolWriter<'_>) {
        let (mut found, mut path) = (Vec::new(), Vec::new());
        let mut matches = MATCHES_BETWEEN_REFRESHES;
        writer.write(Symbol::LITERAL);
        while writer.position < writer.input.len() {
            if matches >= MATCHES_BETWEEN_REFRESHES {
                self.prices.refresh(&writer.model, writer.properties, self.effort.nice);
                matches = 0;
            }
            let (end, long_match) = self.explore(finder, writer, &mut found);
            path.extend(long_match);
            self.trace_back(end, &mut path);
            while let Some(symbol) = path.pop() {
                matches += u32::from(symbol.len > 1);
                writer.write(symbol);
            }
        }
    }

    /// Prices paths until they all meet, or until a long match starts. Gives that offset and match.
    fn explore(
        &mut self,
        finder: &MatchFinder,
        writer: &SymbolWriter<'_>,
        found: &mut Vec<Symbol>,
    ) -> (usize, Option<Symbol>) {
        let Effort { depth, nice, least_gain } = self.effort;
        let input = writer.input;
        self.arrivals[..=self.reach].fill(Arrival::NONE);
        self.arrivals[0] = Arrival::START;
        self.histories[0] = History { recent: writer.recent, state: writer.state };
        self.reach = 1;
        let mut offset = 0;
        while offset < self.reach.min(LONGEST_STRETCH) {
            let arrival = self.arrivals[offset % NODES];
            let gain = self.arrivals[(offset + 1) % NODES].price().saturating_sub(arrival.price());
            if gain < least_gain {
                offset += 1;
                continue;
            }
            let history = if offset == 0 {
                self.histories[0]
            } else {
                self.histories[(offset - arrival.span()) % NODES].after(arrival)
            };
            self.histories[offset % NODES] = history;
            let position = writer.position + offset;
            let phase = writer.properties.phase(position);
            let origin = Origin {
                writer,
                model: &writer.model,
                input,
                offset,
                position,
                phase,
                price: arrival.price(),
                history,
            };

            finder.find(input, position, depth, nice, found);
            let room = (input.len() - position).min(MAX_MATCH);
            let repeats = history
                .recent
                .map(|distance| common_len(input, position - distance as usize, position, room));
            let longest_repeat = repeats.into_iter().max().unwrap_or(0);
            let longest = found.last().copied().unwrap_or_default();
            if longest_repeat.max(longest.len as usize) >= nice {
                let index = repeats.iter().position(|&len| len == longest_repeat).unwrap_or(0);
                let repeat = Symbol { len: longest_repeat as u32, distance: history.recent[index] };
                // A new distance costs about as much as two literals.
                let is_repeat_better = repeat.len + 2 >= longest.len || longest_repeat >= nice;
                return (offset, Some(if is_repeat_better { repeat } else { longest }));
            }
            self.try_literal(&origin, repeats[0] > 0);
            if longest_repeat >= MIN_MATCH {
                self.try_repeats(&origin, repeats);
            }
            if longest.len as usize > repeats[0] {
                self.try_matches(&origin, found, (repeats[0] + 1).max(MIN_MATCH));
            }
            offset += 1;
        }
        // Past the longest stretch, a skipped position may have no path.
        while self.arrivals[offset] == Arrival::NONE {
            offset += 1;
        }
        (offset, None)
    }

    #[inline(always)]
    fn offer(&mut self, offset: usize, arrival: Arrival) {
        let best = &mut self.arrivals[offset % NODES];
        *best = arrival.min(*best);
    }

    /// Offers the two ways of coding one byte, and a literal with a tail if the literal alone loses.
    #[inline(always)]
    fn try_literal(&mut self, origin: &Origin<'_>, can_repeat: bool) {
        let Origin { model, offset, position, phase, history, .. } = *origin;
        let state = history.state.index();
        let is_match = model.is_match[state][phase];
        if can_repeat {
            let is_long = model.is_long_repeat[state][phase];
            let price =
                origin.repeat_price(0) - bit_price(is_long, true) + bit_price(is_long, false);
            self.offer(offset + 1, Arrival::new(price, 0, 1, 0));
        }
        let base = origin.price + bit_price(is_match, false);
        if base >= self.arrivals[(offset + 1) % NODES].price() {
            return;
        }
        let price = base + origin.literal_price(position, history.state, history.recent[0]);
        let arrival = Arrival::new(price, NO_SOURCE, 1, 0);
        if arrival < self.arrivals[(offset + 1) % NODES] {
            self.arrivals[(offset + 1) % NODES] = arrival;
        } else if !can_repeat
            && let Some(tail) = self.tail_len(origin, position + 1, history.recent[0])
        {
            let price =
                price + self.tail_price(origin, position + 1, history.state.after_literal(), tail);
            self.offer(offset + 1 + tail, Arrival::new(price, NO_SOURCE, 0, tail));
            self.reach = self.reach.max(offset + 1 + tail);
        }
    }

    #[inline(always)]
    fn try_repeats(&mut self, origin: &Origin<'_>, lens: [usize; 4]) {
        for (index, longest) in lens.into_iter().enumerate() {
            if longest < MIN_MATCH {
                continue;
            }
            let base = origin.repeat_price(index);
            let mut price = 0;
            for len in MIN_MATCH..longest + 1 {
                price = base + self.prices.repeat_lengths[origin.phase][len];
                self.offer(origin.offset + len, Arrival::new(price, index as Source, len, 0));
            }
            let step = Arrival::new(price, index as Source, longest, 0);
            self.try_tail(
                origin,
                step,
                origin.history.state.after_repeat(),
                origin.history.recent[index],
            );
        }
    }

    /// Offers each length from `len` on, at the nearest distance that has it.
    #[inline(always)]
    fn try_matches(&mut self, origin: &Origin<'_>, found: &[Symbol], mut len: usize) {
        let state = origin.history.state;
        let base = origin.price
            + bit_price(origin.model.is_match[state.index()][origin.phase], true)
            + bit_price(origin.model.is_repeat[state.index()], false);
        for &Symbol { len: longest, distance } in found {
            if (longest as usize) < len {
                continue;
            }
            let distance_prices = self.prices.distance(distance);
            let mut price = 0;
            while len <= longest as usize {
                price = base
                    + distance_prices[length_class(len)]
                    + self.prices.match_lengths[origin.phase][len];
                self.offer(origin.offset + len, Arrival::new(price, NEW + distance, len, 0));
                len += 1;
            }
            self.try_tail(
                origin,
                Arrival::new(price, NEW + distance, longest as usize, 0),
                state.after_match(),
                distance,
            );
        }
    }

    /// Offers `step`, which ends at a differing byte, with a literal for that byte and then a tail.
    #[inline(always)]
    fn try_tail(&mut self, origin: &Origin<'_>, step: Arrival, state: State, distance: u32) {
        let (len, end) = (step.len(), origin.position + step.len());
        self.reach = self.reach.max(origin.offset + len);
        let Some(tail) = self.tail_len(origin, end + 1, distance) else { return };
        let price = step.price()
            + bit_price(
                origin.model.is_match[state.index()][origin.writer.properties.phase(end)],
                false,
            )
            + origin.literal_price(end, state, distance)
            + self.tail_price(origin, end + 1, state.after_literal(), tail);
        let target = origin.offset + len + 1 + tail;
        self.offer(target, Arrival::new(price, step.source(), len, tail));
        self.reach = self.reach.max(target);
    }

    #[inline(always)]
    fn tail_len(&self, origin: &Origin<'_>, start: usize, distance: u32) -> Option<usize> {
        let room = origin.input.len().saturating_sub(start).min(self.effort.nice);
        let len = common_len(origin.input, start - distance as usize, start, room);
        (len >= MIN_MATCH).then_some(len)
    }

    #[inline(always)]
    fn tail_price(&self, origin: &Origin<'_>, start: usize, state: State, len: usize) -> u32 {
        let phase = origin.writer.properties.phase(start);
        repeat_choice_price(origin.model, state, phase, 0) + self.prices.repeat_lengths[phase][len]
    }

    /// Pushes the symbols of the cheapest path to `offset`, last first.
    fn trace_back(&self, mut offset: usize, path: &mut Vec<Symbol>) {
        while offset > 0 {
            let step = self.arrivals[offset];
            offset -= step.span();
            let recent = self.histories[offset].recent;
            let distance = recent
                .get(step.source() as usize)
                .copied()
                .unwrap_or(step.source().saturating_sub(NEW));
            if step.tail() > 0 {
                let distance = if step.len() == 0 { recent[0] } else { distance };
                path.extend([Symbol { len: step.tail() as u32, distance }, Symbol::LITERAL]);
            }
            if step.len() > 0 {
                path.push(Symbol { len: step.len() as u32, distance });
            }
        }
    }
}

impl Origin<'_> {
    /// The price of the path so far and of choosing a long repeat, without its length.
    #[inline(always)]
    fn repeat_price(&self, index: usize) -> u32 {
        self.price + repeat_choice_price(self.model, self.history.state, self.phase, index)
    }

    /// The price of the bits of the byte at `position`, if the last distance is `distance`.
    #[inline(always)]
    fn literal_price(&self, position: usize, state: State, distance: u32) -> u32 {
        let context = self.writer.properties.literal_context(position, self.input[position - 1]);
        let predicted =
            (!state.follows_literal()).then(|| self.input[position - distance as usize]);
        literal_price(&self.model.literals[context], self.input[position], predicted)
    }
}

#[inline(always)]
fn repeat_choice_price(model: &Model, state: State, phase: usize, index: usize) -> u32 {
    let state = state.index();
    let mut price =
        bit_price(model.is_match[state][phase], true) + bit_price(model.is_repeat[state], true);
    for (passed, is_past) in model.is_past_recent.iter().enumerate().take(index + 1) {
        price += bit_price(is_past[state], index > passed);
    }
    if index == 0 {
        price += bit_price(model.is_long_repeat[state][phase], true);
    }
    price
}
