//! Reading a zip member that is too large to keep in memory.
//!
//! Compressed data can only be decoded in order. The threads that write an image ask for it almost
//! in order, so one stream serves them all: whoever is early keeps the bytes that it passes over
//! for the others.

use std::collections::BTreeMap;
use std::sync::Arc;

use udif_core::{Limits, Result};

use super::stream::{Encoded, Stream};

#[derive(Default)]
pub(super) struct LargeMember {
    stream: Option<Stream>,
    /// Bytes that the stream has passed and nobody has read yet, by offset.
    skipped: BTreeMap<u64, Vec<u8>>,
}

impl LargeMember {
    /// Reads from `encoded`, which is the same in every call, unless the read is too far out of
    /// order. Returns whether it did.
    pub(super) fn read_in_order(
        &mut self,
        encoded: &Arc<Encoded>,
        offset: u64,
        buffer: &mut [u8],
        limits: &Limits,
    ) -> Result<bool> {
        if self.take_skipped(offset, buffer) {
            return Ok(true);
        }
        // Taking the stream out means that one which fails is not used again.
        let mut stream = self.stream.take().map_or_else(|| Stream::new(encoded, limits), Ok)?;
        let held: u64 = self.skipped.values().map(|bytes| bytes.len() as u64).sum();
        let gap = offset.checked_sub(stream.position()).filter(|gap| held + gap <= most_skipped());
        let Some(gap) = gap else { return Ok(false) };
        if gap > 0 {
            let mut bytes = vec![0; gap as usize];
            stream.fill(&mut bytes)?;
            self.skipped.insert(offset - gap, bytes);
        }
        stream.fill(buffer)?;
        self.stream = Some(stream);
        Ok(true)
    }

    /// Moves skipped bytes to `buffer`, if they are all there.
    fn take_skipped(&mut self, offset: u64, buffer: &mut [u8]) -> bool {
        let Some((&start, bytes)) = self.skipped.range_mut(..=offset).next_back() else {
            return false;
        };
        let end = offset + buffer.len() as u64;
        if end > start + bytes.len() as u64 {
            return false;
        }
        let after = bytes.split_off((end - start) as usize);
        buffer.copy_from_slice(&bytes[(offset - start) as usize..]);
        bytes.truncate((offset - start) as usize);
        bytes.shrink_to_fit();
        if !after.is_empty() {
            self.skipped.insert(end, after);
        }
        self.skipped.retain(|_, bytes| !bytes.is_empty());
        true
    }
}

/// Room for every other thread to be late with the 4 MiB that it extracts at a time.
fn most_skipped() -> u64 {
    (4 * rayon::current_num_threads() as u64) << 20
}
