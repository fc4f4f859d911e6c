//! Bits, most significant first.

/// Reads bits. Past the end it gives zeros, and [`overran`](Self::overran) tells.
pub(super) struct BitReader<'a> {
    bytes: &'a [u8],
    position: usize,
}

impl<'a> BitReader<'a> {
    pub(super) fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, position: 0 }
    }

    /// The next `count` bits, at most 56, without taking them.
    #[inline]
    pub(super) fn peek(&self, count: u32) -> u64 {
        let rest = self.bytes.get(self.position / 8..).unwrap_or_default();
        let window = rest
            .first_chunk()
            .copied()
            .unwrap_or_else(|| std::array::from_fn(|index| rest.get(index).copied().unwrap_or(0)));
        u64::from_be_bytes(window) << (self.position % 8) >> 1 >> (63 - count)
    }

    #[inline]
    pub(super) fn skip(&mut self, count: u32) {
        self.position += count as usize;
    }

    pub(super) fn take(&mut self, count: u32) -> u64 {
        let bits = self.peek(count);
        self.skip(count);
        bits
    }

    pub(super) fn flag(&mut self) -> bool {
        self.take(1) == 1
    }

    pub(super) fn overran(&self) -> bool {
        self.position.div_ceil(8) > self.bytes.len()
    }
}

#[derive(Default)]
pub(super) struct BitWriter {
    bytes: Vec<u8>,
    pending: u64,
    pending_count: u32,
}

impl BitWriter {
    /// Appends the low `count` bits of `bits`, at most 32. The others must be zero.
    #[inline]
    pub(super) fn put(&mut self, count: u32, bits: u32) {
        self.pending = self.pending << count | u64::from(bits);
        self.pending_count += count;
        if self.pending_count >= 32 {
            self.pending_count -= 32;
            self.bytes.extend(((self.pending >> self.pending_count) as u32).to_be_bytes());
        }
    }

    pub(super) fn put_magic(&mut self, magic: u64) {
        self.put(16, (magic >> 32) as u32);
        self.put(32, magic as u32);
    }

    pub(super) fn finish(mut self) -> Vec<u8> {
        let len = self.bytes.len() + self.pending_count.div_ceil(8) as usize;
        self.put(32, 0);
        self.bytes.truncate(len);
        self.bytes
    }
}
