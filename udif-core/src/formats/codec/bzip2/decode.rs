//! The fast decoder. It gives up on anything unusual, and passes nothing whose CRCs are wrong.

use super::format::{
    BLOCK_MAGIC, END_MAGIC, GROUP, LEVEL_BYTES, MAX_TABLES, RUN, STREAM_MAGIC, add_to_stream_crc,
    block_crc, move_to_front,
};
use super::huffman::{LONGEST, Table};
use super::transform::Unsorter;
use crate::formats::codec::bits::BitReader;

#[derive(Default)]
pub(super) struct Decoder {
    block: Vec<u8>,
    unsorter: Unsorter,
}

impl Decoder {
    /// The decoded length, if the stream is sound and fits.
    pub(super) fn decode(&mut self, input: &[u8], output: &mut [u8]) -> Option<usize> {
        let [digit @ b'1'..=b'9', body @ ..] = input.strip_prefix(STREAM_MAGIC)? else {
            return None;
        };
        let capacity = usize::from(digit - b'0') * LEVEL_BYTES;
        let mut bits = BitReader::new(body);
        let (mut len, mut stream_crc) = (0, 0);
        loop {
            let (magic, crc) = (bits.take(48), bits.take(32) as u32);
            if magic == END_MAGIC {
                return (crc == stream_crc && !bits.overran()).then_some(len);
            }
            let (is_randomised, original) = (bits.flag(), bits.take(24) as usize);
            if magic != BLOCK_MAGIC || is_randomised {
                return None;
            }
            let counts = self.read_block(&mut bits, capacity)?;
            self.block.get(original)?;
            self.unsorter.unsort(&mut self.block, &counts, original);
            let end = len + expand_runs(&self.block, &mut output[len..])?;
            if block_crc(&output[len..end]) != crc {
                return None;
            }
            (len, stream_crc) = (end, add_to_stream_crc(stream_crc, crc));
        }
    }

    /// Reads the sorted block, and returns how often each byte occurs in it.
    fn read_block(&mut self, bits: &mut BitReader<'_>, capacity: usize) -> Option<[u32; 256]> {
        let (mut list, used) = read_used_bytes(bits);
        let end_symbol = used as u16 + 1;
        let (tables, choices) = read_tables(bits, used + 2)?;
        let mut counts = [0; 256];
        let (mut run, mut run_unit) = (0, 1);
        self.block.clear();
        for table in choices.into_iter().map(|choice| &tables[usize::from(choice)]) {
            for _ in 0..GROUP {
                let symbol = table.read(bits)?;
                if symbol < 2 {
                    run += run_unit << symbol;
                    run_unit <<= 1;
                    if run > capacity {
                        return None;
                    }
                    continue;
                }
                if run > 0 {
                    counts[usize::from(list[0])] += run as u32;
                    self.block.resize(self.block.len() + run, list[0]);
                    (run, run_unit) = (0, 1);
                }
                if self.block.len() > capacity {
                    return None;
                }
                if symbol == end_symbol {
                    return Some(counts);
                }
                let byte = move_to_front(&mut list, (symbol - 1) as u8);
                counts[usize::from(byte)] += 1;
                self.block.push(byte);
            }
        }
        None
    }
}

fn read_used_bytes(bits: &mut BitReader<'_>) -> ([u8; 256], usize) {
    let rows: [bool; 16] = std::array::from_fn(|_| bits.flag());
    let (mut list, mut used) = ([0; 256], 0);
    for byte in (0..=255).filter(|&byte| rows[usize::from(byte / 16)] && bits.flag()) {
        list[used] = byte;
        used += 1;
    }
    (list, used)
}

fn read_tables(bits: &mut BitReader<'_>, alphabet: usize) -> Option<(Vec<Table>, Vec<u8>)> {
    let count = Some(bits.take(3) as u8).filter(|&n| (2..=MAX_TABLES).contains(&n.into()))?;
    let mut recent: [u8; 256] = std::array::from_fn(|index| index as u8);
    let choices = (0..bits.take(15))
        .map(|_| Some(move_to_front(&mut recent, (0..count).find(|_| !bits.flag())?)))
        .collect::<Option<_>>()?;
    let mut tables = Vec::new();
    for _ in 0..count {
        let mut length = bits.take(5) as u8;
        let mut next_length = |_| {
            while (1..=LONGEST).contains(&length.into()) {
                if !bits.flag() {
                    return Some(length);
                }
                length = if bits.flag() { length - 1 } else { length + 1 };
            }
            None
        };
        tables.push(Table::new(&(0..alphabet).map(&mut next_length).collect::<Option<Vec<_>>>()?)?);
    }
    Some((tables, choices))
}

fn expand_runs(mut block: &[u8], output: &mut [u8]) -> Option<usize> {
    let mut len = 0;
    loop {
        let found = block.array_windows::<RUN>().position(|&four| four == [four[0]; RUN]);
        let plain = block.split_off(..found.map_or(block.len(), |start| start + RUN))?;
        output.get_mut(len..len + plain.len())?.copy_from_slice(plain);
        len += plain.len();
        if found.is_none() {
            return Some(len);
        }
        let extra = usize::from(*block.split_off_first()?);
        output.get_mut(len..len + extra)?.fill(*plain.last()?);
        len += extra;
    }
}
