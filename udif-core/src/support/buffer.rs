//! Memory for reading large extents of a disk into.

use std::ops::{Deref, DerefMut};

use zerocopy::{FromBytes, Immutable, IntoBytes};

const LINE_LEN: usize = 64;

#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable)]
#[repr(C, align(64))]
struct CacheLine([u8; LINE_LEN]);

/// A reusable buffer whose bytes start on a cache line.
///
/// A large `Vec<u8>` starts 16 bytes into a page. On AMD's Zen 3, the kernel copies from a file to
/// such an address five times as slowly as to an aligned one.
#[derive(Clone, Debug, Default)]
pub struct Buffer {
    lines: Vec<CacheLine>,
    len: usize,
}

impl Buffer {
    /// Makes it `len` bytes long, for the caller to overwrite. Old bytes are not cleared.
    pub fn sized(&mut self, len: usize) -> &mut [u8] {
        let lines = len.div_ceil(LINE_LEN).max(self.lines.len());
        self.lines.reserve_exact(lines - self.lines.len());
        self.lines.resize(lines, CacheLine([0; LINE_LEN]));
        self.len = len;
        self
    }
}

impl Deref for Buffer {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.lines.as_bytes()[..self.len]
    }
}

impl DerefMut for Buffer {
    fn deref_mut(&mut self) -> &mut [u8] {
        &mut self.lines.as_mut_bytes()[..self.len]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn is_aligned_and_exact_at_every_length() {
        let mut buffer = Buffer::default();
        for len in [0, 1, 65, 1 << 20, 512, (4 << 20) + 3] {
            let bytes = buffer.sized(len);
            assert_eq!((bytes.len(), bytes.as_ptr().addr() % LINE_LEN), (len, 0));
            assert_eq!(buffer.len(), len);
        }
    }
}
