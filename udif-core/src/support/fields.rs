//! Taking untrusted bytes apart.

use zerocopy::FromBytes;

use crate::{Error, Result};

/// The `T` at `offset` in `bytes`, or an error that says `what` is cut short.
pub fn parse_at<T: FromBytes>(bytes: &[u8], offset: usize, what: &str) -> Result<T> {
    T::read_from_bytes(slice_at(bytes, offset, size_of::<T>(), what)?)
        .map_err(|_| Error::damaged(format!("{what} is cut short")))
}

/// The `len` bytes at `offset`, or an error that says `what` is cut short.
pub fn slice_at<'a>(bytes: &'a [u8], offset: usize, len: usize, what: &str) -> Result<&'a [u8]> {
    bytes
        .get(offset..)
        .and_then(|rest| rest.get(..len))
        .ok_or_else(|| Error::damaged(format!("{what} is cut short")))
}

/// Reads fields one after another from untrusted bytes.
#[derive(Debug)]
pub struct Fields<'a> {
    rest: &'a [u8],
    what: &'static str,
}

impl<'a> Fields<'a> {
    /// Starts at the front of `bytes`; `what` names them in errors.
    pub fn new(bytes: &'a [u8], what: &'static str) -> Self {
        Self { rest: bytes, what }
    }

    /// The next `len` bytes.
    pub fn bytes(&mut self, len: usize) -> Result<&'a [u8]> {
        let bytes = slice_at(self.rest, 0, len, self.what)?;
        self.rest = &self.rest[len..];
        Ok(bytes)
    }

    /// The next `T`.
    pub fn take<T: FromBytes>(&mut self) -> Result<T> {
        parse_at(self.bytes(size_of::<T>())?, 0, self.what)
    }

    /// The next big-endian 16-bit number.
    pub fn u16(&mut self) -> Result<u16> {
        self.take().map(u16::from_be_bytes)
    }

    /// The next big-endian 32-bit number.
    pub fn u32(&mut self) -> Result<u32> {
        self.take().map(u32::from_be_bytes)
    }

    /// All that is not read yet.
    pub fn rest(&self) -> &'a [u8] {
        self.rest
    }
}
