//! bzip2 streams.

use bzip2::{Action, Compress, Compression, Decompress, Status};

use super::{Codec, Decoded};
use crate::{Error, ErrorKind, Result};

/// Each level adds this many bytes to the block size.
const LEVEL_BYTES: usize = 100_000;

pub(super) fn decode(input: &[u8], output: &mut [u8]) -> Result<Decoded> {
    let mut decoder = Decompress::new(false);
    let status = decoder.decompress(input, output);
    let len = decoder.total_out() as usize;
    match status {
        Ok(Status::StreamEnd) => Ok(Decoded::Exactly(len)),
        Ok(_) if len == output.len() && decoder.total_in() < input.len() as u64 => {
            Ok(Decoded::TooMuch)
        }
        _ => Err(Codec::Bzip2.corrupt()),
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
        // As hdiutil does: the decoder's memory follows the level.
        let level = self.level.min(input.len().div_ceil(LEVEL_BYTES) as u32);
        let mut encoder = Compress::new(Compression::new(level), 0);
        let status = encoder
            .compress(input, output, Action::Finish)
            .map_err(|error| Error::new(ErrorKind::Io, error))?;
        Ok((status == Status::StreamEnd).then(|| encoder.total_out() as usize))
    }
}
