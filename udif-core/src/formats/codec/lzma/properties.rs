//! Choosing `lc`, `lp` and `pb` for a chunk. Text gains from the previous byte as context, and
//! arm64 code or tables of pointers from the position.

use super::match_finder::MatchFinder;
use super::model::{PHASES, Properties};
use super::prices::log2;

/// The statistics come from the start of each stretch of this many bytes.
const STRIDE: usize = 4096;
const SAMPLE: usize = 1024;
const SHORTEST_MATCH: usize = 4;
/// Literals, then matches by length; longer ones share the last kind.
const KINDS: usize = 16;
const FRACTION_BITS: u32 = 8;
/// About what it costs a context to learn that a value occurs in it.
const LEARNING_BITS: u64 = 6;
/// About what one more phase costs: it has many more probabilities to learn than the kinds show.
const PHASE_BITS: u64 = 200;
/// The pairs of `lc` and `lp` that are tried.
const LITERAL_CONTEXTS: [(u32, u32); 6] = [(3, 0), (4, 0), (2, 2), (1, 3), (0, 2), (0, 4)];

/// The settings under which a quick parse of parts of `input` has the least entropy.
pub(super) fn choose(input: &[u8], finder: &MatchFinder) -> Properties {
    let mut literals = Vec::new();
    let mut kinds = [[0; KINDS]; PHASES];
    for start in (1..input.len()).step_by(STRIDE) {
        let mut position = start;
        while position < input.len().min(start + SAMPLE) {
            let len = finder
                .nearest(input, position, SHORTEST_MATCH)
                .map_or(1, |found| found.len as usize);
            kinds[position % PHASES][len.min(KINDS - 1)] += 1;
            if len == 1 {
                literals.push(position as u32);
            }
            position += len;
        }
    }
    let literal_cost = |&(lc, lp): &(u32, u32)| {
        let mut counts = vec![[0; 256]; 1 << (lc + lp)];
        for position in literals.iter().map(|&position| position as usize) {
            let context =
                Properties { lc, lp, pb: 0 }.literal_context(position, input[position - 1]);
            counts[context][usize::from(input[position])] += 1;
        }
        counts.iter().map(|counts| cost(counts)).sum::<u64>()
    };
    let kind_cost = |&pb: &u32| {
        let mut counts = vec![[0; KINDS]; 1 << pb];
        for (phase, kinds) in kinds.iter().enumerate() {
            for (sum, count) in counts[phase % (1 << pb)].iter_mut().zip(kinds) {
                *sum += count;
            }
        }
        counts.iter().map(|counts| cost(counts) + (PHASE_BITS << FRACTION_BITS)).sum::<u64>()
    };
    let (lc, lp) = LITERAL_CONTEXTS.into_iter().min_by_key(literal_cost).unwrap_or_default();
    let pb = (0..=Properties::MAX_BITS).min_by_key(kind_cost).unwrap_or_default();
    Properties { lc, lp, pb }
}

/// The bits that values with these counts take in one context.
fn cost(counts: &[u32]) -> u64 {
    let weighted = |count: u32| u64::from(count) * u64::from(log2(count.max(1), FRACTION_BITS));
    let seen = counts.iter().copied().filter(|&count| count > 0);
    let learning = (seen.clone().count() as u64 * LEARNING_BITS) << FRACTION_BITS;
    learning + weighted(seen.clone().sum()) - seen.map(weighted).sum::<u64>()
}
