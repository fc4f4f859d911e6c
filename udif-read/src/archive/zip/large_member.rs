//! Reading a zip member that is too large to keep in memory.
//!
//! Compressed data can only be decoded in order. The threads that write an image ask for it almost
//! in order, so one stream serves them all: whoever is early keeps the bytes that it passes over
//! for the others. Any other pattern of reads falls back on a temporary copy.

use std::collections::BTreeMap;
use std::sync::Arc;

use udif_core::{Disk, Result};

use super::stream::{Encoded, Stream};
use crate::options::OpenOptions;
use crate::source::spool;

/// Checking, writing and comparing each read a member once. More passes than this mean that the
/// reads are not in order.
const MAX_PASSES: u64 = 4;

#[derive(Default)]
pub(super) struct LargeMember {
    stream: Option<Stream>,
    /// Bytes that the stream has passed and nobody has read yet, by offset.
    skipped: BTreeMap<u64, Vec<u8>>,
    /// Bytes decoded by all streams so far.
    decoded: u64,
    temporary_copy: Option<Arc<dyn Disk>>,
}

impl LargeMember {
    /// Reads from `encoded`, which is the same in every call. `name` is the archive's.
    pub(super) fn read_at(
        &mut self,
        encoded: &Arc<Encoded>,
        offset: u64,
        buffer: &mut [u8],
        name: &str,
        options: &OpenOptions,
    ) -> Result<()> {
        if let Some(copy) = &self.temporary_copy {
            return copy.read_at(offset, buffer);
        }
        if self.take_skipped(offset, buffer) {
            return Ok(());
        }
        // Taking the stream out means that one which fails is not used again.
        let mut stream = match self.stream.take() {
            Some(stream) if stream.position() <= offset => stream,
            _ => {
                self.skipped.clear();
                Stream::new(encoded, &options.limits)?
            }
        };
        let gap = offset - stream.position();
        let held: u64 = self.skipped.values().map(|bytes| bytes.len() as u64).sum();
        if held + gap > most_skipped() || self.decoded / MAX_PASSES >= encoded.size {
            self.skipped.clear();
            let copy = spool(&mut Stream::new(encoded, &options.limits)?, name, options)?;
            return self.temporary_copy.insert(copy).read_at(offset, buffer);
        }
        self.decoded += gap + buffer.len() as u64;
        if gap > 0 {
            let mut bytes = vec![0; gap as usize];
            stream.fill(&mut bytes)?;
            self.skipped.insert(offset - gap, bytes);
        }
        stream.fill(buffer)?;
        self.stream = Some(stream);
        Ok(())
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

/// Room for every other thread to be late with a chunk of twice the usual size.
fn most_skipped() -> u64 {
    (2 * rayon::current_num_threads() as u64 + 2) << 20
}
