//! One streaming interface to the gzip, zlib, bzip2 and xz decoders.

use std::io::BufRead;

use udif_core::{Error, ErrorKind, Limit, Limits, Remedy, Result};

/// The memory that liblzma needs besides its dictionary.
const XZ_STATE: u64 = 1 << 20;

/// Decodes one stream, and takes no byte of the input beyond the stream's end.
pub(crate) enum Decompressor {
    Deflate(flate2::Decompress),
    Bzip2(bzip2::Decompress),
    Xz(xz2::stream::Stream),
}

/// The outcome of [`Decompressor::advance`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum State {
    /// There is more to decode.
    Running,
    /// The stream has ended, and passed its own check.
    Ended,
    /// The input ends before the stream does.
    CutShort,
    Corrupt,
}

impl Decompressor {
    pub(crate) fn gzip() -> Self {
        const WINDOW_BITS: u8 = 15;
        Self::Deflate(flate2::Decompress::new_gzip(WINDOW_BITS))
    }

    pub(crate) fn zlib() -> Self {
        Self::Deflate(flate2::Decompress::new(true))
    }

    pub(crate) fn bzip2() -> Self {
        Self::Bzip2(bzip2::Decompress::new(false))
    }

    pub(crate) fn xz(limits: &Limits) -> Result<Self> {
        let memory = limits.get(Limit::LzmaDictionary).saturating_add(XZ_STATE);
        let stream = xz2::stream::Stream::new_stream_decoder(memory, 0);
        Ok(Self::Xz(stream.map_err(std::io::Error::from)?))
    }

    /// How many bytes have been taken from the input, and how many they decoded to.
    pub(crate) fn totals(&self) -> (u64, u64) {
        match self {
            Self::Deflate(stream) => (stream.total_in(), stream.total_out()),
            Self::Bzip2(stream) => (stream.total_in(), stream.total_out()),
            Self::Xz(stream) => (stream.total_in(), stream.total_out()),
        }
    }

    /// Decodes some of `input` into `output`, which must not be empty. Returns how many bytes
    /// were written, which may be none.
    pub(crate) fn advance(
        &mut self,
        input: &mut impl BufRead,
        output: &mut [u8],
    ) -> Result<(usize, State)> {
        let available = input.fill_buf()?;
        let before = self.totals();
        let mut state = self.decode(available, output)?;
        let after = self.totals();
        if state == State::Running && after == before {
            state = if available.is_empty() { State::CutShort } else { State::Corrupt };
        }
        input.consume((after.0 - before.0) as usize);
        Ok(((after.1 - before.1) as usize, state))
    }

    fn decode(&mut self, input: &[u8], output: &mut [u8]) -> Result<State> {
        Ok(match self {
            Self::Deflate(stream) => {
                match stream.decompress(input, output, flate2::FlushDecompress::None) {
                    Ok(flate2::Status::StreamEnd) => State::Ended,
                    Ok(_) => State::Running,
                    Err(_) => State::Corrupt,
                }
            }
            Self::Bzip2(stream) => match stream.decompress(input, output) {
                Ok(bzip2::Status::StreamEnd) => State::Ended,
                Ok(_) => State::Running,
                Err(_) => State::Corrupt,
            },
            Self::Xz(stream) => match stream.process(input, output, xz2::stream::Action::Run) {
                Ok(xz2::stream::Status::StreamEnd) => State::Ended,
                Ok(_) => State::Running,
                Err(xz2::stream::Error::MemLimit) => {
                    let limit = Limit::LzmaDictionary;
                    let cause = format!("its xz dictionary is past the {limit} limit");
                    let error = Error::new(ErrorKind::Limit, cause);
                    return Err(error.with_remedy(Remedy::RaiseLimit(limit)));
                }
                Err(_) => State::Corrupt,
            },
        })
    }
}
