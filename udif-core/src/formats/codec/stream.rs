//! What the codecs have in common.

use crate::{Error, Result};

/// How much a stream held.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Decoded {
    /// It ended after this many bytes.
    Exactly(usize),
    /// It goes on past the end of the output.
    TooMuch,
}

impl Decoded {
    /// Fails unless the stream held `expected` bytes.
    pub(super) fn must_be(self, expected: usize) -> Result<()> {
        let cause = match self {
            Self::Exactly(len) if len == expected => return Ok(()),
            Self::Exactly(len) => format!("it decodes to {len} bytes, not {expected}"),
            Self::TooMuch => format!("it decodes to more than {expected} bytes"),
        };
        Err(Error::damaged(cause))
    }
}

/// Copies `stream` to the front of `output` if it fits, and returns its length.
pub(super) fn copy_if_it_fits(stream: &[u8], output: &mut [u8]) -> Option<usize> {
    output.get_mut(..stream.len())?.copy_from_slice(stream);
    Some(stream.len())
}

/// Repeats `len` bytes from `distance` back, at `at`. They may overlap what is being written.
pub(super) fn copy_match(output: &mut [u8], at: usize, distance: usize, len: usize) {
    if distance >= len {
        output.copy_within(at - distance..at - distance + len, at);
    } else {
        (at..at + len).for_each(|index| output[index] = output[index - distance]);
    }
}

/// The error for a stream that is not valid for the codec with this name.
pub(super) fn corrupt(codec: &str) -> Error {
    Error::damaged(format!("its {codec} data is corrupt"))
}
