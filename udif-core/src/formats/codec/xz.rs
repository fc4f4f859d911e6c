//! xz streams, framed as Apple frames them: no check, and one block that states both its sizes.

use xz2::stream::{Action, Check, Filters, LzmaOptions, Status, Stream};

use super::stream::{Decoded, copy_if_it_fits, corrupt};
use crate::{Error, ErrorKind, Limit, Limits, Result};

const STREAM_HEADER_LEN: usize = 12;
const STREAM_FOOTER_LEN: usize = 12;
/// The stream flags that mean "no check".
const NO_CHECK: [u8; 2] = [0, 0];
/// Block flags: one filter, and both sizes present.
const BOTH_SIZES: u8 = 0xC0;
/// The LZMA2 filter with one property byte, which gives Apple's 8 MiB dictionary.
const LZMA2_FILTER: [u8; 3] = [0x21, 0x01, 0x16];
const STATED_DICTIONARY: usize = 8 << 20;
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

pub(super) struct Encoder {
    level: u32,
}

impl Encoder {
    pub(super) fn new(level: u32) -> Self {
        Self { level }
    }

    pub(super) fn encode(&mut self, input: &[u8], output: &mut [u8]) -> Result<Option<usize>> {
        let mut options = LzmaOptions::new_preset(self.level).map_err(failure)?;
        // A dictionary larger than the chunk costs memory and finds nothing more.
        options.dict_size(input.len().clamp(SMALLEST_DICTIONARY, STATED_DICTIONARY) as u32);
        if self.level == 5 {
            // Within one chunk, liblzma's deeper search takes 40% longer to save 1%.
            options.nice_len(24).depth(8);
        }
        let mut stream = Stream::new_stream_encoder(Filters::new().lzma2(&options), Check::None)
            .map_err(failure)?;
        if stream.process(input, output, Action::Finish).map_err(failure)? != Status::StreamEnd {
            return Ok(None);
        }
        let framed = reframe(&output[..stream.total_out() as usize], input.len());
        Ok(copy_if_it_fits(&framed, output))
    }
}

/// liblzma's one-pass encoder cannot state sizes in the block header, so its LZMA2 data gets a
/// new header, index and footer.
fn reframe(stream: &[u8], decoded_len: usize) -> Vec<u8> {
    let (header, block) = stream.split_at(STREAM_HEADER_LEN);
    let old_header_len = (usize::from(block[0]) + 1) * 4;
    let data = &block[old_header_len..];
    let data = &data[..lzma2_len(data)];

    let mut block_header = vec![0, BOTH_SIZES];
    push_number(&mut block_header, data.len());
    push_number(&mut block_header, decoded_len);
    block_header.extend(LZMA2_FILTER);
    block_header[0] = block_header.len().div_ceil(4) as u8;
    seal(&mut block_header);

    let mut index = vec![0, 1];
    push_number(&mut index, block_header.len() + data.len());
    push_number(&mut index, decoded_len);
    seal(&mut index);

    let mut footer = (index.len() as u32 / 4 - 1).to_le_bytes().to_vec();
    footer.extend(NO_CHECK);

    let mut framed = Vec::with_capacity(stream.len() + STREAM_FOOTER_LEN);
    framed.extend([header, &block_header, data].concat());
    framed.resize(framed.len().next_multiple_of(4), 0);
    framed.extend([&index[..], &crc32fast::hash(&footer).to_le_bytes(), &footer, b"YZ"].concat());
    framed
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

fn push_number(bytes: &mut Vec<u8>, mut number: usize) {
    while number >= 0x80 {
        bytes.push(number as u8 | 0x80);
        number >>= 7;
    }
    bytes.push(number as u8);
}

/// Pads to four bytes and appends the CRC-32.
fn seal(bytes: &mut Vec<u8>) {
    bytes.resize(bytes.len().next_multiple_of(4), 0);
    bytes.extend(crc32fast::hash(bytes).to_le_bytes());
}

fn failure(error: xz2::stream::Error) -> Error {
    Error::new(ErrorKind::Io, format!("liblzma failed: {error}"))
}
