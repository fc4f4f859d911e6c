//! xz streams through liblzma, which takes every form of them and judges what our own code does.

use xz2::stream::{Action, Check, Filters, LzmaOptions, Status, Stream};

use super::stream::{Decoded, corrupt};
use super::xz_frame::{DICTIONARY_LEN, STREAM_HEADER};
use crate::{Error, ErrorKind, Limit, Limits, Result};

const SMALLEST_DICTIONARY: usize = 4096;
/// What the decoder needs besides its dictionary.
const DECODER_STATE: u64 = 1 << 20;

pub(super) fn decode(input: &[u8], output: &mut [u8], limits: &Limits) -> Result<Decoded> {
    let dictionary = limits.get(Limit::LzmaDictionary);
    // The automatic decoder also takes the bare LZMA that one other writer stores.
    let mut stream =
        Stream::new_auto_decoder(dictionary.saturating_add(DECODER_STATE), 0).map_err(failure)?;
    let mut spare = [0];
    loop {
        let (read, written) = (stream.total_in() as usize, stream.total_out() as usize);
        if written > output.len() {
            return Ok(Decoded::TooMuch);
        }
        let room = if written < output.len() { &mut output[written..] } else { &mut spare };
        let status = stream.process(&input[read..], room, Action::Run);
        let stuck = (stream.total_in(), stream.total_out()) == (read as u64, written as u64);
        match status {
            Ok(Status::StreamEnd) => return Ok(Decoded::Exactly(stream.total_out() as usize)),
            Ok(_) if !stuck => {}
            Err(xz2::stream::Error::MemLimit) => {
                return Err(limits.exceeded(Limit::LzmaDictionary, "its dictionary"));
            }
            Err(error @ xz2::stream::Error::Mem) => return Err(failure(error)),
            _ => return Err(corrupt("lzma")),
        }
    }
}

/// The LZMA2 data for `input`, or nothing if a stream of it does not fit in `scratch`.
pub(super) fn encode<'a>(
    level: u32,
    input: &[u8],
    scratch: &'a mut [u8],
) -> Result<Option<&'a [u8]>> {
    let mut options = LzmaOptions::new_preset(level).map_err(failure)?;
    // A dictionary larger than the chunk costs memory and finds nothing more.
    options.dict_size(input.len().clamp(SMALLEST_DICTIONARY, DICTIONARY_LEN) as u32);
    let mut stream =
        Stream::new_stream_encoder(Filters::new().lzma2(&options), Check::None).map_err(failure)?;
    if stream.process(input, scratch, Action::Finish).map_err(failure)? != Status::StreamEnd {
        return Ok(None);
    }
    // This encoder cannot state sizes in the block header, as Apple's does, so its frame is dropped.
    let block = &scratch[STREAM_HEADER.len()..];
    let data = &block[(usize::from(block[0]) + 1) * 4..];
    Ok(Some(&data[..lzma2_len(data)]))
}

/// The length of the LZMA2 data at the front of `data`, which liblzma has just written.
fn lzma2_len(data: &[u8]) -> usize {
    const END: u8 = 0;
    const COMPRESSED: u8 = 0x80;
    const WITH_PROPERTIES: u8 = 0xC0;
    let size_at = |at: usize| usize::from(u16::from_be_bytes([data[at], data[at + 1]])) + 1;
    let mut at = 0;
    loop {
        at += match data[at] {
            END => return at + 1,
            WITH_PROPERTIES.. => 6 + size_at(at + 3),
            COMPRESSED.. => 5 + size_at(at + 3),
            _ => 3 + size_at(at + 1),
        };
    }
}

fn failure(error: xz2::stream::Error) -> Error {
    Error::new(ErrorKind::Io, format!("liblzma failed: {error}"))
}
