//! Coding literals and matches, and cutting the result into LZMA2 packets.

use super::model::{
    ALIGN_BITS, FIRST_ALIGNED_SLOT, FIRST_FOOTER_SLOT, FIRST_RECENT, Lengths, MIN_MATCH, Model,
    Properties, Recent, SHORT_LENGTHS, State, footer_bits, length_class, literal_bits, promoted,
    slot_of,
};
use super::packet;
use super::range_encoder::RangeEncoder;

/// No symbol takes this many bytes.
const LONGEST_SYMBOL: usize = 64;

/// Bytes that are a copy of earlier ones. A length of one that cannot be a repeat is a literal.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Symbol {
    pub(super) len: u32,
    pub(super) distance: u32,
}

impl Symbol {
    pub(super) const LITERAL: Self = Self { len: 1, distance: 0 };
}

pub(super) struct SymbolWriter<'a> {
    pub(super) input: &'a [u8],
    /// How much of the input has been coded.
    pub(super) position: usize,
    pub(super) properties: Properties,
    pub(super) model: Box<Model>,
    pub(super) state: State,
    pub(super) recent: Recent,
    coder: RangeEncoder,
    packet_start: usize,
    /// The control byte of the next compressed packet.
    control: u8,
    output: Vec<u8>,
}

impl<'a> SymbolWriter<'a> {
    /// `input` must fit in one packet's decoded size, which is 2 MiB.
    pub(super) fn new(input: &'a [u8], properties: Properties) -> Self {
        Self {
            input,
            position: 0,
            properties,
            model: Box::new(Model::new()),
            state: State::default(),
            recent: FIRST_RECENT,
            coder: RangeEncoder::new(),
            packet_start: 0,
            control: packet::FIRST_COMPRESSED,
            output: Vec::new(),
        }
    }

    /// Codes `symbol` in the cheapest form that the recent distances allow.
    pub(super) fn write(&mut self, symbol: Symbol) {
        let (state, phase) = (self.state.index(), self.properties.phase(self.position));
        let is_literal = symbol.len == 1 && symbol.distance != self.recent[0];
        self.coder.bit(&mut self.model.is_match[state][phase], !is_literal);
        if is_literal {
            self.write_literal();
        } else {
            let index = self.recent.iter().position(|&distance| distance == symbol.distance);
            self.coder.bit(&mut self.model.is_repeat[state], index.is_some());
            match index {
                Some(index) => self.write_repeat(index, symbol.len as usize, phase),
                None => self.write_match(symbol, phase),
            }
            self.recent = promoted(self.recent, index.unwrap_or(3), symbol.distance);
        }
        self.position += symbol.len as usize;
        if self.coder.len() > packet::LONGEST - LONGEST_SYMBOL {
            self.end_packet();
        }
    }

    /// The LZMA2 data, with its end mark.
    pub(super) fn finish(mut self) -> Vec<u8> {
        if self.position > self.packet_start {
            self.end_packet();
        }
        self.output.push(packet::END);
        self.output
    }

    fn write_literal(&mut self) {
        let (input, position) = (self.input, self.position);
        let previous = if position == 0 { 0 } else { input[position - 1] };
        let predicted =
            (!self.state.follows_literal()).then(|| input[position - self.recent[0] as usize]);
        let trees = &mut self.model.literals[self.properties.literal_context(position, previous)];
        literal_bits(input[position], predicted, |place, bit| {
            self.coder.bit(&mut trees[place], bit)
        });
        self.state = self.state.after_literal();
    }

    fn write_repeat(&mut self, index: usize, len: usize, phase: usize) {
        let (model, state) = (&mut *self.model, self.state.index());
        for (passed, is_past) in model.is_past_recent.iter_mut().enumerate().take(index + 1) {
            self.coder.bit(&mut is_past[state], index > passed);
        }
        if index == 0 {
            self.coder.bit(&mut model.is_long_repeat[state][phase], len > 1);
        }
        if len == 1 {
            self.state = self.state.after_short_repeat();
        } else {
            write_length(&mut self.coder, &mut model.repeat_lengths, len, phase);
            self.state = self.state.after_repeat();
        }
    }

    fn write_match(&mut self, symbol: Symbol, phase: usize) {
        let (model, coder) = (&mut *self.model, &mut self.coder);
        let (len, offset) = (symbol.len as usize, symbol.distance - 1);
        write_length(coder, &mut model.match_lengths, len, phase);
        let slot = slot_of(offset);
        coder.tree(&mut model.slots[length_class(len)], slot as usize);
        if slot >= FIRST_ALIGNED_SLOT {
            coder.plain_bits(offset >> ALIGN_BITS, footer_bits(slot) - ALIGN_BITS);
            coder.reverse_tree(&mut model.footers[FIRST_ALIGNED_SLOT as usize], offset, ALIGN_BITS);
        } else if slot >= FIRST_FOOTER_SLOT {
            coder.reverse_tree(&mut model.footers[slot as usize], offset, footer_bits(slot));
        }
        self.state = self.state.after_match();
    }

    #[cold]
    fn end_packet(&mut self) {
        let coded = std::mem::replace(&mut self.coder, RangeEncoder::new()).finish();
        let plain = &self.input[self.packet_start..self.position];
        let size_field = |len: usize| ((len - 1) as u16).to_be_bytes();
        self.packet_start = self.position;
        if coded.len() < plain.len() {
            self.output.push(self.control | ((plain.len() - 1) >> u16::BITS) as u8);
            self.output.extend([size_field(plain.len()), size_field(coded.len())].as_flattened());
            if self.control >= packet::SETS_PROPERTIES {
                self.output.push(self.properties.to_byte());
            }
            self.output.extend(coded);
            self.control = packet::COMPRESSED;
            return;
        }
        let is_first = self.output.is_empty();
        self.output.push(if is_first { packet::FIRST_STORED } else { packet::STORED });
        self.output.extend(size_field(plain.len()));
        self.output.extend(plain);
        // The decoder never sees what the model learnt from a stored packet.
        (*self.model, self.state, self.recent) = (Model::new(), State::default(), FIRST_RECENT);
        self.control = self.control.clamp(packet::RESETS_MODEL, packet::SETS_PROPERTIES);
    }
}

#[inline(always)]
fn write_length(coder: &mut RangeEncoder, lengths: &mut Lengths, len: usize, phase: usize) {
    let value = len - MIN_MATCH;
    coder.bit(&mut lengths.is_past_low, value >= SHORT_LENGTHS);
    if value < SHORT_LENGTHS {
        return coder.tree(&mut lengths.low[phase], value);
    }
    coder.bit(&mut lengths.is_past_middle, value >= 2 * SHORT_LENGTHS);
    if value < 2 * SHORT_LENGTHS {
        coder.tree(&mut lengths.middle[phase], value - SHORT_LENGTHS);
    } else {
        coder.tree(&mut lengths.high, value - 2 * SHORT_LENGTHS);
    }
}
