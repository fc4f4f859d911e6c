//! The fast encoder.

use super::format::{
    BLOCK_MAGIC, END_MAGIC, GROUP, LEVEL_BYTES, MAX_TABLES, RUN, STREAM_MAGIC, add_to_stream_crc,
    block_crc, move_to_front,
};
use super::rank::Ranker;
use super::{huffman, transform};
use crate::Result;
use crate::formats::codec::bits::BitWriter;

/// The reference encoder leaves this much of each block unused, and some decoders count on it.
const BLOCK_MARGIN: usize = 20;
const LONGEST_RUN: usize = 255;
const TABLE_ROUNDS: usize = 4;
/// Wide enough for the bits of one group, so that all tables' costs add up in one number.
const COST_BITS: usize = 10;

#[derive(Default)]
pub(super) struct Encoder {
    block: Vec<u8>,
    spare: Vec<u8>,
    suffixes: Vec<i32>,
    ranker: Ranker,
}

impl Encoder {
    pub(super) fn encode(&mut self, mut input: &[u8], level: usize) -> Result<Vec<u8>> {
        let mut bits = BitWriter::default();
        STREAM_MAGIC.iter().chain(&[b'0' + level as u8]).for_each(|&byte| bits.put(8, byte.into()));
        let mut stream_crc = 0;
        while !input.is_empty() {
            let (taken, rest) =
                input.split_at(self.fill_block(input, level * LEVEL_BYTES - BLOCK_MARGIN));
            input = rest;
            let crc = block_crc(taken);
            stream_crc = add_to_stream_crc(stream_crc, crc);
            let original = transform::sort(&mut self.block, &mut self.suffixes, &mut self.spare)?;
            bits.put_magic(BLOCK_MAGIC);
            bits.put(32, crc);
            // The leading zero says that the block is not randomised.
            bits.put(25, original as u32);
            let used = write_used_bytes(&mut bits, &self.block);
            write_symbols(&mut bits, self.ranker.rank(&self.block, &used), used.len() + 2);
        }
        bits.put_magic(END_MAGIC);
        bits.put(32, stream_crc);
        Ok(bits.finish())
    }

    /// Shortens runs into the block until it is full. Returns how much input that took.
    fn fill_block(&mut self, input: &[u8], capacity: usize) -> usize {
        self.block.clear();
        let mut at = 0;
        while at < input.len() && self.block.len() + RUN < capacity {
            let rest = &input[at..];
            let window = &rest[..rest.len().min(capacity - self.block.len() - 1)];
            let Some(start) = first_run(window) else {
                self.block.extend_from_slice(window);
                return at + window.len();
            };
            let run =
                rest[start..].iter().take(LONGEST_RUN).take_while(|&&b| b == rest[start]).count();
            self.block.extend_from_slice(&rest[..start + RUN]);
            self.block.push((run - RUN) as u8);
            at += start + run;
        }
        at
    }
}

/// Where the first [`RUN`] equal bytes start.
fn first_run(bytes: &[u8]) -> Option<usize> {
    const STEP: usize = 16;
    let is_run =
        |four: &[u8; RUN]| (four[0] == four[1]) & (four[1] == four[2]) & (four[2] == four[3]);
    let mut start = 0;
    // With no early exit, the compiler tests a whole step at once.
    while let Some(step) = bytes[start..].first_chunk::<{ STEP + RUN - 1 }>()
        && !step.array_windows().fold(false, |found, four| found | is_run(four))
    {
        start += STEP;
    }
    Some(start + bytes[start..].array_windows().position(is_run)?)
}

fn write_used_bytes(bits: &mut BitWriter, block: &[u8]) -> Vec<u8> {
    let mut is_used = [false; 256];
    block.iter().for_each(|&byte| is_used[usize::from(byte)] = true);
    let rows = is_used.chunks(16);
    rows.clone().for_each(|row| bits.put(1, row.contains(&true).into()));
    rows.filter(|row| row.contains(&true)).flatten().for_each(|&flag| bits.put(1, flag.into()));
    (0..=255).filter(|&byte| is_used[usize::from(byte)]).collect()
}

fn write_symbols(bits: &mut BitWriter, symbols: &[u16], alphabet: usize) {
    let (tables, choices) = choose_tables(symbols, alphabet);
    bits.put(3, tables.len() as u32);
    bits.put(15, choices.len() as u32);
    let mut recent: [u8; 256] = std::array::from_fn(|index| index as u8);
    for &choice in &choices {
        let rank = recent.iter().position(|&table| table == choice).unwrap_or(0);
        move_to_front(&mut recent, rank as u8);
        bits.put(rank as u32 + 1, (1 << (rank + 1)) - 2);
    }
    for lengths in &tables {
        let mut current = lengths[0];
        bits.put(5, current.into());
        for &length in lengths {
            (0..current.abs_diff(length))
                .for_each(|_| bits.put(2, if length > current { 0b10 } else { 0b11 }));
            bits.put(1, 0);
            current = length;
        }
    }
    let codes: Vec<_> = tables.iter().map(|lengths| huffman::codes(lengths)).collect();
    for (group, &choice) in symbols.chunks(GROUP).zip(&choices) {
        let (lengths, codes) = (&tables[usize::from(choice)], &codes[usize::from(choice)]);
        for symbol in group.iter().map(|&symbol| usize::from(symbol)) {
            bits.put(lengths[symbol].into(), codes[symbol]);
        }
    }
}

/// Code lengths for each table, and the table of each group.
///
/// Groups are first dealt out by how large their symbols are. Then, in turn, each table is fitted
/// to its groups and each group takes the table that codes it best.
fn choose_tables(symbols: &[u16], alphabet: usize) -> (Vec<Vec<u8>>, Vec<u8>) {
    let groups: Vec<&[u16]> = symbols.chunks(GROUP).collect();
    let count = (groups.len() / 16).clamp(2, MAX_TABLES);
    let mut by_weight: Vec<usize> = (0..groups.len()).collect();
    by_weight.sort_by_cached_key(|&n| groups[n].iter().map(|&s| (s | 1).ilog2()).sum::<u32>());
    let mut choices = vec![0u8; groups.len()];
    for (place, &group) in by_weight.iter().enumerate() {
        choices[group] = (place * count / groups.len()) as u8;
    }

    let mut frequencies = vec![vec![0u32; alphabet]; count];
    for (group, &choice) in groups.iter().zip(&choices) {
        group.iter().for_each(|&symbol| frequencies[usize::from(choice)][usize::from(symbol)] += 1);
    }
    let fit = |frequencies: &[Vec<u32>]| -> Vec<Vec<u8>> {
        frequencies.iter().map(|table| huffman::lengths(table)).collect()
    };
    for _ in 0..TABLE_ROUNDS {
        let tables = fit(&frequencies);
        let packed = |symbol| {
            tables.iter().rev().fold(0, |all, t: &Vec<u8>| all << COST_BITS | u64::from(t[symbol]))
        };
        let costs: Vec<u64> = (0..alphabet).map(packed).collect();
        for (group, choice) in groups.iter().zip(&mut choices) {
            let sums: u64 = group.iter().map(|&symbol| costs[usize::from(symbol)]).sum();
            let cost = |table: &usize| sums >> (table * COST_BITS) & ((1 << COST_BITS) - 1);
            let (old, best) = (usize::from(*choice), (0..count).min_by_key(cost).unwrap_or(0));
            if best != old {
                for symbol in group.iter().map(|&symbol| usize::from(symbol)) {
                    frequencies[old][symbol] -= 1;
                    frequencies[best][symbol] += 1;
                }
                *choice = best as u8;
            }
        }
    }
    (fit(&frequencies), choices)
}
