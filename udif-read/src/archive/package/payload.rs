//! Taking the compression off a `Payload` or `Scripts`.

use std::io::{self, Cursor, Read};

use udif_core::formats::codec::Codec;
use udif_core::support::{Buffer, pipeline};
use udif_core::{Error, ErrorKind, Limit, Limits, Result};

use super::heap::{Stream, cut_short};
use crate::wrapper::compression::Compression;

/// Blocks of xz. The magic number is followed by the length of a whole block.
const PBZX_MAGIC: &[u8] = b"pbzx";
const PBZX_HEADER_LEN: u64 = 12;
const READ_LEN: u64 = 256 << 10;

/// Takes decoded bytes in order.
pub(super) type Sink<'a> = &'a mut (dyn FnMut(&[u8]) -> Result<()> + Send);

/// Gives `sink` the archive that `stream` holds, and reads `stream` to its end.
pub(super) fn decode(mut stream: Stream, limits: &Limits, sink: Sink) -> Result<()> {
    let decoded = decode_by_kind(&mut stream, limits, sink);
    // A changed byte can look like another format or a huge block, so the checksum decides.
    if matches!(decoded.as_ref().map_err(Error::kind), Ok(()) | Err(ErrorKind::Limit)) {
        io::copy(&mut stream, &mut io::sink())?;
    }
    decoded
}

fn decode_by_kind(stream: &mut Stream, limits: &Limits, sink: Sink) -> Result<()> {
    let head = read_up_to(stream, PBZX_HEADER_LEN)?;
    if head.starts_with(PBZX_MAGIC) {
        return decode_pbzx(stream, limits, sink);
    }
    let compression = Compression::detect(&head)?;
    let mut whole = Cursor::new(head).chain(stream);
    match compression {
        Some(compression) => copy(&mut compression.decoder(whole, limits)?, sink),
        None => copy(&mut whole, sink),
    }
}

/// Gives `sink` all of `stream`. One thread reads while another is in `sink`.
pub(super) fn copy(stream: &mut (dyn Read + Send), sink: Sink) -> Result<()> {
    let mut has_ended = false;
    let blocks = std::iter::from_fn(|| {
        (!has_ended).then(|| {
            let mut block = Vec::with_capacity(READ_LEN as usize);
            let read = stream.take(READ_LEN).read_to_end(&mut block);
            has_ended = !matches!(read, Ok(len) if len as u64 == READ_LEN);
            Ok((block, read))
        })
    });
    // What came before an error is delivered too, for salvaging.
    let deliver = |(block, read): (Vec<u8>, io::Result<usize>), _: &[u8]| {
        sink(&block)?;
        Ok(read.map(drop)?)
    };
    pipeline::run(blocks, || (), |(), block, _| Ok(block), deliver)
}

fn decode_pbzx(stream: &mut Stream, limits: &Limits, sink: Sink) -> Result<()> {
    let blocks = std::iter::from_fn(|| next_block(stream, limits).transpose());
    let decode = |(): &mut (), (len, stored): (usize, Vec<u8>), buffer: &mut Buffer| {
        let output = buffer.sized(len);
        // A block that would not shrink is stored as it is.
        if stored.len() == len {
            output.copy_from_slice(&stored);
            return Ok(());
        }
        Codec::Lzma.decode(&stored, output, limits)
    };
    pipeline::run(blocks, || (), decode, |(), bytes| sink(bytes))
}

/// The decoded length and the stored bytes of the next block, unless the stream has ended.
fn next_block(stream: &mut Stream, limits: &Limits) -> Result<Option<(usize, Vec<u8>)>> {
    let header = read_up_to(stream, 2 * size_of::<u64>() as u64)?;
    let (len, stored_len) = match header.as_chunks() {
        ([], []) => return Ok(None),
        ([len, stored_len], []) => (u64::from_be_bytes(*len), u64::from_be_bytes(*stored_len)),
        _ => return Err(cut_short()),
    };
    limits.check(Limit::ChunkSize, len.max(stored_len))?;
    let stored = read_up_to(stream, stored_len)?;
    if stored.len() as u64 != stored_len {
        return Err(cut_short());
    }
    Ok(Some((len as usize, stored)))
}

fn read_up_to(stream: &mut Stream, len: u64) -> Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(len as usize);
    stream.take(len).read_to_end(&mut bytes)?;
    Ok(bytes)
}
