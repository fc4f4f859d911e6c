//! A small cache of decoded blocks, shared between threads.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};

use udif_core::Result;
use udif_core::support::{Buffer, lock};

/// The most recently used blocks, up to a number of bytes.
///
/// Threads that want the same missing block wait for one of them to make it.
pub(crate) struct BlockCache {
    capacity: usize,
    /// Most recent first. There are few enough to search in order.
    entries: Mutex<VecDeque<Entry>>,
}

struct Entry {
    key: u64,
    len: usize,
    slot: Arc<Mutex<Slot>>,
}

#[derive(Default)]
struct Slot {
    bytes: Buffer,
    filled: bool,
}

const MAX_ENTRIES: usize = 512;

impl BlockCache {
    pub(crate) fn new(capacity: usize) -> Self {
        Self { capacity, entries: Mutex::default() }
    }

    /// Room for a few usual chunks for each thread, and for a volume's hottest metadata.
    pub(crate) fn for_chunks() -> Self {
        Self::new((12 + 2 * rayon::current_num_threads()) << 20)
    }

    /// Copies from block `key`, starting at `within`, to all of `output`. If the block is missing,
    /// `fill` must overwrite all `len` bytes of it.
    pub(crate) fn read(
        &self,
        key: u64,
        len: usize,
        within: usize,
        output: &mut [u8],
        fill: impl FnOnce(&mut [u8]) -> Result<()>,
    ) -> Result<()> {
        let slot = self.slot(key, len);
        let mut slot = lock(&slot);
        if !slot.filled {
            fill(slot.bytes.sized(len))?;
            slot.filled = true;
        }
        output.copy_from_slice(&slot.bytes[within..][..output.len()]);
        Ok(())
    }

    pub(crate) fn contains(&self, key: u64) -> bool {
        lock(&self.entries).iter().any(|entry| entry.key == key)
    }

    fn slot(&self, key: u64, len: usize) -> Arc<Mutex<Slot>> {
        let mut entries = lock(&self.entries);
        let found = entries.iter().position(|entry| entry.key == key);
        let entry = found.and_then(|index| entries.remove(index)).unwrap_or_else(|| {
            let bytes = self.make_room(&mut entries, len);
            Entry { key, len, slot: Arc::new(Mutex::new(Slot { bytes, filled: false })) }
        });
        let slot = Arc::clone(&entry.slot);
        entries.push_front(entry);
        slot
    }

    /// Drops old blocks until `len` more bytes fit, and returns a buffer to use again.
    fn make_room(&self, entries: &mut VecDeque<Entry>, len: usize) -> Buffer {
        let mut held: usize = entries.iter().map(|entry| entry.len).sum();
        let mut spare = Buffer::default();
        // One old block always stays, so that two large ones in turn are not decoded over and over.
        while entries.len() > 1 && (held + len > self.capacity || entries.len() >= MAX_ENTRIES) {
            let Some(oldest) = entries.pop_back() else { break };
            held -= oldest.len;
            if let (true, Some(slot)) = (oldest.len == len, Arc::into_inner(oldest.slot)) {
                spare = std::mem::take(&mut lock(&slot).bytes);
            }
        }
        spare
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fills_once_and_drops_the_least_recent() {
        let cache = BlockCache::new(8);
        let mut fills = Vec::new();
        for key in [1, 2, 1, 3, 1, 2] {
            let mut byte = [0];
            let fill = |block: &mut [u8]| {
                fills.push(key);
                block.fill(key as u8);
                Ok(())
            };
            cache.read(key, 4, 3, &mut byte, fill).unwrap();
            assert_eq!(byte, [key as u8]);
        }
        assert_eq!(fills, [1, 2, 3, 2]);
    }
}
