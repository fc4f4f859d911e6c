//! A URL as a disk, read by range requests that are merged and cached.

mod agent;
mod client;

use std::collections::{HashMap, VecDeque};
use std::ops::Range;
use std::sync::{Arc, Condvar, Mutex, PoisonError};

use udif_core::support::{Context, lock, read_in_pieces};
use udif_core::{Disk, Result};

use self::client::{Client, Opened};
use super::{Origin, Source};
use crate::OpenOptions;

const BLOCK: u64 = 16 << 10;
const LONGEST_REQUEST: u64 = (4 << 20) / BLOCK;
const CACHED_BLOCKS: usize = (24 << 20) / BLOCK as usize;
/// Reading ahead starts after this many blocks in a row, which no lookup of one file comes to.
const SEQUENTIAL: u64 = (1 << 20) / BLOCK;

pub(crate) fn open(url: &str, options: &OpenOptions) -> Result<Source> {
    let name = client::without_secrets(url);
    let client = Client::new(url, &options.monitor).in_file(&name)?;
    let disk: Arc<dyn Disk> = match client.open(&name, options).in_file(&name)? {
        Opened::Downloaded(disk) => disk,
        Opened::Ranges(version) => {
            let (name, cache, arrived) = (name.clone(), Mutex::default(), Condvar::new());
            Arc::new(Remote { client, version, name, cache, arrived })
        }
    };
    Ok(Source { origin: Origin::Url(url.into()), ..Source::new(disk, &name) })
}

struct Remote {
    client: Client,
    version: client::Version,
    name: String,
    cache: Mutex<Cache>,
    arrived: Condvar,
}

#[derive(Default)]
struct Cache {
    /// A block that some thread is fetching has an entry, but no bytes yet.
    blocks: HashMap<u64, Option<Arc<[u8]>>>,
    oldest_first: VecDeque<u64>,
}

impl Cache {
    /// Claims the missing blocks from `first`: up to `end`, and further if reading is in order.
    fn claim(&mut self, first: u64, end: u64, block_count: u64) -> Range<u64> {
        let before = (0..first).rev().take(2 * LONGEST_REQUEST as usize);
        let streak = before.take_while(|number| self.blocks.contains_key(number)).count() as u64;
        let ahead = if streak >= SEQUENTIAL { streak / 2 } else { 0 };
        let end = (end + ahead).min(first + LONGEST_REQUEST).min(block_count);
        let end = (first..end).find(|number| self.blocks.contains_key(number)).unwrap_or(end);
        self.blocks.extend((first..end).map(|number| (number, None)));
        first..end
    }

    fn store(&mut self, number: u64, bytes: &[u8]) {
        self.blocks.insert(number, Some(bytes.into()));
        self.oldest_first.push_back(number);
        if self.oldest_first.len() > CACHED_BLOCKS {
            self.oldest_first.pop_front().map(|oldest| self.blocks.remove(&oldest));
        }
    }
}

impl Remote {
    /// Block `number`, fetched if need be with those after it up to `end`.
    fn block(&self, number: u64, end: u64) -> Result<Arc<[u8]>> {
        let mut cache = lock(&self.cache);
        loop {
            match cache.blocks.get(&number) {
                Some(Some(bytes)) => return Ok(Arc::clone(bytes)),
                Some(None) => {
                    cache = self.arrived.wait(cache).unwrap_or_else(PoisonError::into_inner)
                }
                None => {
                    let claimed = cache.claim(number, end, self.size().div_ceil(BLOCK));
                    drop(cache);
                    let range = claimed.start * BLOCK..self.size().min(claimed.end * BLOCK);
                    let fetched = self.client.fetch(range, &self.version);
                    cache = lock(&self.cache);
                    cache.blocks.retain(|number, _| !claimed.contains(number));
                    self.arrived.notify_all();
                    claimed
                        .zip(fetched?.chunks(BLOCK as usize))
                        .for_each(|(n, bytes)| cache.store(n, bytes));
                }
            }
        }
    }
}

impl Disk for Remote {
    fn size(&self) -> u64 {
        self.version.size
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        read_in_pieces(self, offset, buffer, |offset, buffer| {
            let block =
                self.block(offset / BLOCK, (offset + buffer.len() as u64).div_ceil(BLOCK))?;
            let bytes = &block[(offset % BLOCK) as usize..];
            let len = bytes.len().min(buffer.len());
            buffer[..len].copy_from_slice(&bytes[..len]);
            Ok(len)
        })
        .in_file(&self.name)
    }
}
