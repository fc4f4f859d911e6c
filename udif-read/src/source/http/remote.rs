//! Opening a URL, and reading it by range requests that are merged and cached.

use std::collections::{HashMap, VecDeque};
use std::io::Read;
use std::ops::Range;
use std::sync::{Arc, Condvar, Mutex, PoisonError};

use udif_core::support::{Context, lock, read_in_pieces};
use udif_core::{Disk, Result};
use ureq::http::StatusCode;

use super::client::Client;
use super::download::{RemoteFile, save};
use super::version::Version;
use crate::options::OpenOptions;

/// The unit of fetching and caching, in bytes. The other sizes here count blocks.
const BLOCK: u64 = 16 << 10;
const LONGEST_REQUEST: u64 = (4 << 20) / BLOCK;
const CACHED_BLOCKS: usize = (24 << 20) / BLOCK as usize;
/// Reading ahead starts after this many blocks in a row, which is more than finding a file takes.
const SEQUENTIAL: u64 = (1 << 20) / BLOCK;

/// The content of a URL.
pub(crate) struct Opened {
    pub(crate) disk: Arc<dyn Disk>,
    /// The file behind `disk`, unless all of it had to be downloaded.
    pub(crate) remote: Option<Arc<RemoteFile>>,
}

enum FirstAnswer {
    Ranges { size: u64, version: Version },
    Downloaded(Arc<dyn Disk>),
}

pub(crate) fn open(url: &str, options: &OpenOptions) -> Result<Opened> {
    let client = Client::new(url, &options.monitor)?;
    Ok(match probe(&client, options)? {
        FirstAnswer::Downloaded(disk) => Opened { disk, remote: None },
        FirstAnswer::Ranges { size, version } => {
            let file = Arc::new(RemoteFile::new(client, size, version, options));
            let (cache, arrived) = (Mutex::default(), Condvar::new());
            let disk = Arc::new(CachedFile { file: Arc::clone(&file), cache, arrived });
            Opened { disk, remote: Some(file) }
        }
    })
}

/// Asks for one byte, to learn whether the server takes range requests.
fn probe(client: &Client, options: &OpenOptions) -> Result<FirstAnswer> {
    client.retry(|| {
        let mut response = client.get(Some(0..1))?;
        if response.status() != StatusCode::OK {
            let version = Version::of(&response);
            if let Some(size) = version.size {
                // A connection is used again only once its answer has been read.
                let _ = response.body_mut().as_reader().take(2).read_to_end(&mut Vec::new());
                return Ok(FirstAnswer::Ranges { size, version });
            }
            response = client.get(None)?;
        }
        save(response, &client.name, options).map(FirstAnswer::Downloaded)
    })
}

struct CachedFile {
    file: Arc<RemoteFile>,
    cache: Mutex<Cache>,
    /// Signalled when a request for blocks ends.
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
        if self.oldest_first.len() > CACHED_BLOCKS
            && let Some(oldest) = self.oldest_first.pop_front()
        {
            self.blocks.remove(&oldest);
        }
    }
}

impl CachedFile {
    fn fetch(&self, range: Range<u64>) -> Result<Vec<u8>> {
        let mut bytes = vec![0; (range.end - range.start) as usize];
        self.file.download(range).read_exact(&mut bytes)?;
        Ok(bytes)
    }

    /// Block `number`. If it must be fetched, so are the missing blocks after it, up to `end`.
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
                    let fetched = self.fetch(range);
                    cache = lock(&self.cache);
                    cache.blocks.retain(|number, _| !claimed.contains(number));
                    self.arrived.notify_all();
                    for (number, bytes) in claimed.zip(fetched?.chunks(BLOCK as usize)) {
                        cache.store(number, bytes);
                    }
                }
            }
        }
    }
}

impl Disk for CachedFile {
    fn size(&self) -> u64 {
        self.file.size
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
        .in_file(&self.file.client.name)
    }
}
