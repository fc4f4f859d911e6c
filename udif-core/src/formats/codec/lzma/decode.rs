//! Decoding LZMA2 straight into a chunk, which then serves as the dictionary.

use std::hint::select_unpredictable;

use super::model::{
    ALIGN_BITS, FIRST_ALIGNED_SLOT, FIRST_FOOTER_SLOT, FIRST_RECENT, Lengths, MIN_MATCH, Model,
    Properties, Recent, SHORT_LENGTHS, State, footer_bits, length_class, promoted,
};
use super::packet;
use super::range_decoder::{PacketBuffer, RangeDecoder};

/// Short matches are copied in blocks of this size, past their end if there is room.
const BLOCK: usize = 16;

/// Decodes `data`, which must be a whole stream that fills `output`. Gives nothing for a stream that
/// is damaged, and also for one that starts its dictionary anew, which no chunk has a use for.
pub(in super::super) fn decode(mut data: &[u8], output: &mut [u8]) -> Option<()> {
    let mut decoder: Option<Decoder> = None;
    let mut position = 0;
    loop {
        let control = *data.split_off_first()?;
        if control == packet::END {
            return (data.is_empty() && position == output.len()).then_some(());
        }
        let is_first = control == packet::FIRST_STORED || control >= packet::FIRST_COMPRESSED;
        if is_first != (position == 0) {
            return None;
        }
        let len = take_size(&mut data)?;
        if control <= packet::STORED {
            output.get_mut(position..position + len)?.copy_from_slice(data.split_off(..len)?);
            position += len;
            continue;
        }
        let coded_len = take_size(&mut data)?;
        match control {
            packet::SETS_PROPERTIES.. => {
                decoder = Some(Decoder::new(Properties::from_byte(*data.split_off_first()?)?));
            }
            packet::RESETS_MODEL.. => decoder = Some(Decoder::new(decoder?.properties)),
            packet::COMPRESSED.. => {}
            _ => return None,
        }
        let end = position + len + (usize::from(control & packet::SIZE_BITS) << u16::BITS);
        decoder.as_mut()?.decode_packet(
            data.split_off(..coded_len)?,
            output.get_mut(..end)?,
            position,
        )?;
        position = end;
    }
}

fn take_size(data: &mut &[u8]) -> Option<usize> {
    Some(usize::from(u16::from_be_bytes(data.split_off(..2)?.try_into().ok()?)) + 1)
}

struct Decoder {
    properties: Properties,
    model: Box<Model>,
    state: State,
    recent: Recent,
}

impl Decoder {
    fn new(properties: Properties) -> Self {
        Self {
            properties,
            model: Box::new(Model::new()),
            state: State::default(),
            recent: FIRST_RECENT,
        }
    }

    /// Fills `output` from `position` to its end.
    fn decode_packet(
        &mut self,
        coded: &[u8],
        output: &mut [u8],
        mut position: usize,
    ) -> Option<()> {
        let mut buffer: PacketBuffer = [0; _];
        let mut coder = RangeDecoder::new(coded, &mut buffer)?;
        let (model, properties) = (&mut *self.model, self.properties);
        let (mut state, mut recent) = (self.state, self.recent);
        let mut previous = position.checked_sub(1).map_or(0, |at| output[at]);
        while position < output.len() {
            let phase = properties.phase(position);
            if !coder.branch(&mut model.is_match[state.index()][phase]) {
                let trees = &mut model.literals[properties.literal_context(position, previous)];
                previous = if state.follows_literal() {
                    coder.tree::<256>(trees.first_chunk_mut()?) as u8
                } else {
                    let predicted = *output.get(position.wrapping_sub(recent[0] as usize))?;
                    coder.predicted_literal(trees, predicted)
                };
                output[position] = previous;
                position += 1;
                state = state.after_literal();
                continue;
            }
            let len;
            if !coder.branch(&mut model.is_repeat[state.index()]) {
                len = read_length(&mut coder, &mut model.match_lengths, phase);
                recent = promoted(recent, 3, read_offset(&mut coder, model, len).checked_add(1)?);
                state = state.after_match();
            } else {
                let [past_0, past_1, past_2] = &mut model.is_past_recent;
                let mut is_long = true;
                if !coder.branch(&mut past_0[state.index()]) {
                    is_long = coder.branch(&mut model.is_long_repeat[state.index()][phase]);
                } else if !coder.branch(&mut past_1[state.index()]) {
                    recent = promoted(recent, 1, recent[1]);
                } else {
                    let is_last = coder.bit(&mut past_2[state.index()]);
                    let distance = select_unpredictable(is_last, recent[3], recent[2]);
                    recent = promoted(recent, 2 + usize::from(is_last), distance);
                }
                (len, state) = match is_long {
                    true => (
                        read_length(&mut coder, &mut model.repeat_lengths, phase),
                        state.after_repeat(),
                    ),
                    false => (1, state.after_short_repeat()),
                };
            }
            copy_match(output, position, recent[0] as usize, len)?;
            position += len;
            previous = output[position - 1];
        }
        (self.state, self.recent) = (state, recent);
        coder.is_finished().then_some(())
    }
}

#[inline(always)]
fn read_length(coder: &mut RangeDecoder<'_>, lengths: &mut Lengths, phase: usize) -> usize {
    if !coder.branch(&mut lengths.is_past_low) {
        MIN_MATCH + coder.tree(&mut lengths.low[phase])
    } else if !coder.branch(&mut lengths.is_past_middle) {
        MIN_MATCH + SHORT_LENGTHS + coder.tree(&mut lengths.middle[phase])
    } else {
        MIN_MATCH + 2 * SHORT_LENGTHS + coder.tree(&mut lengths.high)
    }
}

#[inline(always)]
fn read_offset(coder: &mut RangeDecoder<'_>, model: &mut Model, len: usize) -> u32 {
    let slot = coder.tree(&mut model.slots[length_class(len)]) as u32;
    if slot < FIRST_FOOTER_SLOT {
        return slot;
    }
    let bits = footer_bits(slot);
    let top = (2 | slot & 1) << bits;
    if slot < FIRST_ALIGNED_SLOT {
        return top | coder.reverse_tree(&mut model.footers[slot as usize], bits);
    }
    let middle = coder.plain_bits(bits - ALIGN_BITS) << ALIGN_BITS;
    top | middle | coder.reverse_tree(&mut model.footers[FIRST_ALIGNED_SLOT as usize], ALIGN_BITS)
}

#[inline(always)]
fn copy_match(output: &mut [u8], position: usize, distance: usize, len: usize) -> Option<()> {
    let from = position.checked_sub(distance)?;
    if distance >= len.min(BLOCK) && position + len + BLOCK <= output.len() {
        let mut done = 0;
        while done < len {
            output.copy_within(from + done..from + done + BLOCK, position + done);
            done += BLOCK;
        }
    } else if distance == 1 {
        let byte = output[from];
        output.get_mut(position..position + len)?.fill(byte);
    } else {
        let window = output.get_mut(from..position + len)?;
        for index in 0..len {
            window[distance + index] = window[index];
        }
    }
    Some(())
}
