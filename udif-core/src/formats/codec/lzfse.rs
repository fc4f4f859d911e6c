//! LZFSE streams, and the bare LZVN that compressed files use.

use std::cell::RefCell;
use std::io::Cursor;

use lzfse_rust::{LzfseEncoder, LzfseRingDecoder};

use super::stream::{Decoded, copy_if_it_fits, corrupt};
use crate::Result;

pub(super) fn decode(input: &[u8], output: &mut [u8]) -> Result<Decoded> {
    // The crate refuses padding after the end mark, which the other codecs pass over.
    let mut input = &input[..input.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1)];
    // The ring decoder stops when the output is full; the plain one would grow without bound.
    thread_local!(static DECODER: RefCell<LzfseRingDecoder> = RefCell::default());
    let mut output = Cursor::new(output);
    let result = DECODER.with_borrow_mut(|decoder| decoder.decode(&mut input, &mut output));
    match result {
        Ok(_) => Ok(Decoded::Exactly(output.position() as usize)),
        Err(lzfse_rust::Error::Io(_)) => Ok(Decoded::TooMuch),
        Err(_) => Err(corrupt("lzfse")),
    }
}

pub(super) fn encode(
    encoder: &mut LzfseEncoder,
    input: &[u8],
    output: &mut [u8],
) -> Result<Option<usize>> {
    let mut stream = Vec::with_capacity(input.len());
    encoder.encode_bytes(input, &mut stream)?;
    Ok(copy_if_it_fits(&stream, output))
}

/// Makes a stream of one block from bare LZVN data that decodes to `decoded_len` bytes.
pub fn frame_lzvn(data: &[u8], decoded_len: usize) -> Vec<u8> {
    const END: [u8; 8] = [0x06, 0, 0, 0, 0, 0, 0, 0];
    // The decoder wants exactly seven zeros after the end mark; writers vary.
    let end = data.iter().rposition(|&byte| byte != 0).filter(|&last| data[last] == END[0]);
    let data = &data[..end.unwrap_or(data.len())];
    let lens = [decoded_len, data.len() + END.len()].map(|len| (len as u32).to_le_bytes());
    [&b"bvxn"[..], lens.as_flattened(), data, &END, b"bvx$"].concat()
}
