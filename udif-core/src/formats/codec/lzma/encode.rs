//! The levels, and the steps of encoding a chunk.

use super::match_finder::{LONGEST_INPUT, MatchFinder};
use super::optimal::{Effort, Parser};
use super::prices::ONE_BIT;
use super::symbol_writer::SymbolWriter;
use super::{greedy, properties};

/// For each level, the prefix lengths that are indexed and the parser's effort. The first levels
/// have none, and parse greedily.
const LEVELS: [(&[usize], Option<Effort>); 10] = [
    (&[5], None),
    (&[4, 8], None),
    (&[4, 6, 10, 16], None),
    (&[4, 8], effort(0, 16, 3 * ONE_BIT)),
    (&[3, 5, 8, 16], effort(0, 32, 2 * ONE_BIT)),
    (&[3, 5, 8, 14, 24], effort(1, 48, ONE_BIT)),
    (&[3, 4, 6, 9, 14, 24], effort(2, 64, 1)),
    (&[3, 4, 5, 7, 10, 14, 24], effort(8, 128, 1)),
    (&[3, 4, 5, 6, 8, 11, 16, 24, 32], effort(24, 192, 1)),
    (&[3, 4, 5, 6, 7, 8, 10, 13, 17, 24, 32], effort(200, 273, 1)),
];

const fn effort(depth: u32, nice: usize, least_gain: u32) -> Option<Effort> {
    Some(Effort { depth, nice, least_gain })
}

pub(in super::super) struct Encoder {
    finder: MatchFinder,
    parser: Option<Box<Parser>>,
}

impl Encoder {
    pub(in super::super) fn new(level: u32) -> Self {
        let (prefixes, effort) = LEVELS[(level as usize).min(LEVELS.len() - 1)];
        let parser = effort.map(|effort| Box::new(Parser::new(effort)));
        Self { finder: MatchFinder::new(prefixes), parser }
    }

    /// The LZMA2 data for `input`, or nothing if that is empty or longer than Apple's chunks.
    pub(in super::super) fn encode(&mut self, input: &[u8]) -> Option<Vec<u8>> {
        if input.is_empty() || input.len() > LONGEST_INPUT {
            return None;
        }
        self.finder.index(input);
        let mut writer = SymbolWriter::new(input, properties::choose(input, &self.finder));
        match &mut self.parser {
            Some(parser) => parser.parse(&self.finder, &mut writer),
            None => greedy::parse(&self.finder, &mut writer),
        }
        Some(writer.finish())
    }
}
