//! Finding matches in a chunk that is in memory whole.
//!
//! For each of a few prefix lengths, one pass links every position to the last one that starts with
//! the same bytes. The steps of a pass do not wait for each other, so their cache misses overlap,
//! unlike those of the usual binary tree. A search then reads the nearest match of each length
//! straight from the links, and a position that is skipped costs nothing.

use std::hint::select_unpredictable;

use super::model::MAX_MATCH;
use super::symbol_writer::Symbol;

/// A table entry has a position in these low bits, and more of the hash above them.
const POSITION_BITS: u32 = 20;
const POSITION_MASK: u32 = (1 << POSITION_BITS) - 1;
pub(super) const LONGEST_INPUT: usize = 1 << POSITION_BITS;
const MAX_TABLE_BITS: u32 = 18;
/// Brings the bits of a hash that lie just below those of the bucket into an entry.
const TAG_SHIFT: u32 = u32::BITS - MAX_TABLE_BITS;
const WORD: usize = size_of::<u64>();
/// No position links to position 0, so that can stand for no link.
const NO_LINK: u32 = 0;

#[derive(Default)]
pub(super) struct MatchFinder {
    chains: Vec<Chain>,
    /// Each bucket has its two newest entries.
    table: Vec<[u32; 2]>,
}

/// For each position, the last one before it that probably has the same `prefix` bytes.
struct Chain {
    prefix: usize,
    links: Vec<u32>,
}

impl MatchFinder {
    /// `prefixes` must rise, and be at most 32.
    pub(super) fn new(prefixes: &[usize]) -> Self {
        let chains = prefixes.iter().map(|&prefix| Chain { prefix, links: Vec::new() }).collect();
        Self { chains, table: Vec::new() }
    }

    pub(super) fn index(&mut self, input: &[u8]) {
        for chain in &mut self.chains {
            // Short prefixes have fewer values, and a smaller table stays in the cache.
            let bits =
                (input.len() | 1).ilog2().min(5 * chain.prefix as u32 + 2).clamp(1, MAX_TABLE_BITS);
            self.table.clear();
            self.table.resize(1 << bits, [NO_LINK; 2]);
            match chain.prefix.div_ceil(WORD) {
                1 => chain.link::<1>(input, &mut self.table),
                2 => chain.link::<2>(input, &mut self.table),
                3 => chain.link::<3>(input, &mut self.table),
                _ => chain.link::<4>(input, &mut self.table),
            }
        }
    }

    /// Lists matches at `position`, each longer and further away than the last.
    /// `depth` bounds how many older positions are tried for a still longer one, and
    /// a match of `nice` bytes ends the search.
    #[inline(always)]
    pub(super) fn find(
        &self,
        input: &[u8],
        position: usize,
        depth: u32,
        nice: usize,
        found: &mut Vec<Symbol>,
    ) {
        found.clear();
        let room = (input.len() - position).min(MAX_MATCH);
        let nice = nice.min(room);
        let mut best = 1;
        let mut deepest: &[u32] = &[];
        let mut older = position;
        for chain in &self.chains {
            if chain.prefix > best {
                let link = chain.links[position] as usize;
                if link == NO_LINK as usize {
                    return;
                }
                older = link;
                let len = common_len(input, older, position, room);
                if len > best {
                    best = len;
                    found.push(Symbol { len: len as u32, distance: (position - older) as u32 });
                }
            }
            deepest = &chain.links;
        }
        for _ in 0..depth {
            older = deepest[older] as usize;
            if older == NO_LINK as usize || best >= nice {
                return;
            }
            if input[older + best] == input[position + best] {
                let len = common_len(input, older, position, room);
                if len > best {
                    best = len;
                    found.push(Symbol { len: len as u32, distance: (position - older) as u32 });
                }
            }
        }
    }

    /// The nearest match of at least `prefix` bytes that the links give without a search.
    pub(super) fn nearest(&self, input: &[u8], position: usize, prefix: usize) -> Option<Symbol> {
        let chain = self.chains.iter().find(|chain| chain.prefix >= prefix)?;
        let older = chain.links[position] as usize;
        if older == NO_LINK as usize {
            return None;
        }
        let len = common_len(input, older, position, (input.len() - position).min(MAX_MATCH));
        (len >= prefix).then_some(Symbol { len: len as u32, distance: (position - older) as u32 })
    }
}

impl Chain {
    /// `WORDS` is how many words the prefix spans.
    fn link<const WORDS: usize>(&mut self, input: &[u8], table: &mut [[u32; 2]]) {
        const MULTIPLIERS: [u64; 4] = [
            0x9E37_79B9_7F4A_7C15,
            0xC2B2_AE3D_27D4_EB4F,
            0xD6E8_FEB8_6659_FD93,
            0xA076_1D64_78BD_642F,
        ];
        let unused_bits = 8 * (WORDS * WORD - self.prefix);
        let bucket_shift = u64::BITS - table.len().ilog2();
        self.links.resize(input.len(), NO_LINK);
        self.links[input.len().saturating_sub(WORDS * WORD - 1)..].fill(NO_LINK);
        for ((window, link), position) in input.windows(WORDS * WORD).zip(&mut self.links).zip(0..)
        {
            let mut hash = 0u64;
            for (index, word) in window.as_chunks().0.iter().enumerate() {
                let word = u64::from_le_bytes(*word);
                let word =
                    if index == WORDS - 1 { word << unused_bits >> unused_bits } else { word };
                hash = hash.wrapping_add(word.wrapping_mul(MULTIPLIERS[index]));
            }
            let entry = (hash >> TAG_SHIFT) as u32 & !POSITION_MASK | position;
            let bucket = &mut table[(hash >> bucket_shift) as usize];
            let [newest, second] = *bucket;
            let is_newest = newest ^ entry <= POSITION_MASK;
            let is_second = second ^ entry <= POSITION_MASK;
            let other = select_unpredictable(is_second, second, NO_LINK);
            *link = select_unpredictable(is_newest, newest, other) & POSITION_MASK;
            *bucket = [entry, select_unpredictable(is_newest, second, newest)];
        }
    }
}

/// How many bytes at `older` and at the later `position` agree, up to `most`, which must not reach
/// past the input.
#[inline(always)]
pub(super) fn common_len(input: &[u8], older: usize, position: usize, most: usize) -> usize {
    let word = |at: usize| Some(u64::from_le_bytes(input.get(at..at + WORD)?.try_into().ok()?));
    let mut len = 0;
    while let (Some(left), Some(right)) = (word(older + len), word(position + len)) {
        if left != right {
            return most.min(len + (left ^ right).trailing_zeros() as usize / 8);
        }
        len += WORD;
        if len >= most {
            return most;
        }
    }
    while len < most && input[older + len] == input[position + len] {
        len += 1;
    }
    len
}
