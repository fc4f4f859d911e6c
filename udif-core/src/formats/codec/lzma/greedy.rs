//! Choosing symbols by a rule of thumb, for the fast levels.

use super::match_finder::{MatchFinder, common_len};
use super::model::{MAX_MATCH, MIN_MATCH, Recent};
use super::symbol_writer::{Symbol, SymbolWriter};

/// Rough costs in bits, by which symbols are compared.
const BYTE_BITS: i32 = 6;
const MATCH_BITS: i32 = 9;
const REPEAT_BITS: i32 = 7;
/// No better match is looked for one byte after the start of one this long.
const LONG_ENOUGH: u32 = 32;

/// Takes the match that saves most, unless the one at the next byte saves clearly more.
pub(super) fn parse(finder: &MatchFinder, writer: &mut SymbolWriter<'_>) {
    let input = writer.input;
    let mut found = Vec::new();
    writer.write(Symbol::LITERAL);
    while writer.position < input.len() {
        let (position, recent) = (writer.position, writer.recent);
        let (mut symbol, saving) = best(finder, input, position, recent, &mut found);
        if symbol.len > 1 && symbol.len < LONG_ENOUGH {
            let (_, next_saving) = best(finder, input, position + 1, recent, &mut found);
            if next_saving > saving + BYTE_BITS / 2 {
                symbol = Symbol::LITERAL;
            }
        }
        writer.write(symbol);
    }
}

/// The symbol at `position` that saves most bits over literals, and how many.
fn best(
    finder: &MatchFinder,
    input: &[u8],
    position: usize,
    recent: Recent,
    found: &mut Vec<Symbol>,
) -> (Symbol, i32) {
    let mut best = (Symbol::LITERAL, 0);
    let mut consider = |symbol: Symbol, cost: i32| {
        let saving = symbol.len as i32 * BYTE_BITS - cost;
        if saving > best.1 {
            best = (symbol, saving);
        }
    };
    let room = (input.len() - position).min(MAX_MATCH);
    for (distance, age) in recent.into_iter().zip(0..) {
        let len = common_len(input, position - distance as usize, position, room);
        if len >= MIN_MATCH {
            consider(Symbol { len: len as u32, distance }, REPEAT_BITS + age);
        }
    }
    finder.find(input, position, 0, MAX_MATCH, found);
    for &symbol in found.iter() {
        consider(symbol, MATCH_BITS + symbol.distance.ilog2() as i32);
    }
    best
}
