//! One member of a zip archive, as a disk.

use std::collections::VecDeque;
use std::io::Read;
use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, OnceLock};

use udif_core::support::{Context, check_range, lock, without_progress};
use udif_core::{Disk, Monitor, Result};

use super::copies::Copies;
use super::large_member::LargeMember;
use super::stream::{Encoded, Method, Stream};
use crate::archive::builder::Member;
use crate::cache::BlockCache;
use crate::options::OpenOptions;

/// Members up to this size are decoded whole.
const LARGEST_CACHED: u64 = 2 << 20;
/// A read within this many bytes of the start is usually a look at the file's type, and does not
/// make the rest worth decoding.
const HEAD_LEN: u64 = 4096;
const VERIFY_STEP: u64 = 256 << 10;

/// What all members of one archive share.
pub(super) struct Shared {
    archive_name: String,
    options: OpenOptions,
    small_members: BlockCache,
    /// Made when the caller asks, or once a large member is read out of order or again. A caller
    /// who does that, as a check does, reads the other members more than once too.
    copies: OnceLock<Copies>,
    /// The large members that were read last, by number, the most recent first.
    large_members: Mutex<VecDeque<(u64, Arc<Mutex<LargeMember>>)>>,
}

impl Shared {
    pub(super) fn new(archive_name: &str, options: &OpenOptions) -> Arc<Self> {
        Arc::new(Self {
            archive_name: archive_name.into(),
            // Members are read during other stages, which report their own progress.
            options: options.clone().monitor(without_progress(&options.monitor)),
            small_members: BlockCache::for_chunks(),
            copies: OnceLock::new(),
            large_members: Mutex::default(),
        })
    }

    fn copies(&self) -> Result<&Copies> {
        if let Some(copies) = self.copies.get() {
            return Ok(copies);
        }
        let copies = Copies::new(&self.archive_name, &self.options)?;
        lock(&self.large_members).clear();
        Ok(self.copies.get_or_init(|| copies))
    }

    fn large_member(&self, number: u64) -> Arc<Mutex<LargeMember>> {
        let mut recent = lock(&self.large_members);
        let place = recent.iter().position(|(other, _)| *other == number);
        let (_, member) = place.and_then(|place| recent.remove(place)).unwrap_or_default();
        recent.push_front((number, Arc::clone(&member)));
        recent.truncate(rayon::current_num_threads() + 2);
        member
    }
}

/// A file or a link's target in a zip archive.
pub(super) struct ZipMember {
    pub(super) shared: Arc<Shared>,
    /// Its place in the directory.
    pub(super) number: u64,
    pub(super) path: String,
    pub(super) encoded: Arc<Encoded>,
    /// Whether a stored member has passed its checksum, which reading it in parts does not test.
    pub(super) verdict: OnceLock<Result<()>>,
}

impl ZipMember {
    /// Decodes the member to test its size and CRC-32, unless a read has already done so.
    fn verify(&self, monitor: &Monitor) -> Result<()> {
        if self.encoded.is_verified.load(Relaxed) {
            return Ok(());
        }
        let mut stream = self.stream()?;
        let mut buffer = vec![0; self.size().min(VERIFY_STEP) as usize];
        loop {
            monitor.check_cancelled()?;
            let len = stream.remaining().min(VERIFY_STEP) as usize;
            stream.fill(&mut buffer[..len])?;
            if stream.position() == self.size() {
                return Ok(());
            }
        }
    }

    fn stream(&self) -> Result<Stream> {
        Stream::new(&self.encoded, &self.shared.options.limits)
    }

    fn read(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        let (size, len) = (self.size(), buffer.len() as u64);
        check_range(self, offset, len)?;
        let Shared { options, small_members, copies, .. } = &*self.shared;
        let is_stored = self.encoded.method == Method::Stored;
        let is_head = offset == 0 && len <= HEAD_LEN;
        if len == 0 {
            Ok(())
        } else if is_stored && len < size {
            if offset + len > HEAD_LEN && !options.allows_damage {
                self.verdict.get_or_init(|| self.verify(&options.monitor)).clone()?;
            }
            self.encoded.bytes.read_at(offset, buffer)
        } else if copies.get().is_some() && !is_stored && !is_head {
            self.read_copy(offset, buffer)
        } else if is_head || len == size {
            self.stream()?.fill(buffer)
        } else if size > LARGEST_CACHED {
            let member = self.shared.large_member(self.number);
            let is_read =
                lock(&member).read_in_order(&self.encoded, offset, buffer, &options.limits)?;
            if is_read { Ok(()) } else { self.read_copy(offset, buffer) }
        } else {
            let decode = |whole: &mut [u8]| self.stream()?.fill(whole);
            small_members.read(self.number, size as usize, offset as usize, buffer, decode)
        }
    }

    fn read_copy(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        let member = (self.number, &self.encoded);
        self.shared.copies()?.read_at(member, offset, buffer, &self.shared.options)
    }

    fn locate_error(&self, result: Result<()>) -> Result<()> {
        result.at(|| &self.path).in_file(&self.shared.archive_name)
    }
}

impl Member for ZipMember {
    fn stream(&self) -> Result<Box<dyn Read>> {
        Ok(Box::new(self.stream()?))
    }

    fn keep_all_decoded(&self) {
        // It only saves time. A read that cannot do without the copies reports why there are none.
        let _ = self.shared.copies();
    }
}

impl Disk for ZipMember {
    fn size(&self) -> u64 {
        self.encoded.size
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        self.locate_error(self.read(offset, buffer))
    }

    fn check(&self, _range: Range<u64>, monitor: &Monitor) -> Result<()> {
        self.locate_error(self.verify(monitor))
    }
}
