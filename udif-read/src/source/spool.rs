//! Keeping a stream in a temporary file, so that it can be read in any order.

use std::io::Read;
use std::ops::Range;
use std::sync::Arc;

use udif_core::support::{Context, Joined, Meter, is_zero};
use udif_core::{Disk, Result, Slice, Stage};

use super::temporary::TemporaryFile;
use super::write_behind::copy_blocks;
use crate::options::OpenOptions;

const BLOCK: usize = 256 << 10;
const DECODED_BLOCK: usize = 512 << 10;

/// Copies `stream` to a [`Spool`].
pub(crate) fn spool(
    stream: &mut dyn Read,
    name: &str,
    options: &OpenOptions,
) -> Result<Arc<dyn Disk>> {
    let mut spool = Spool::new(name, options)?;
    while stream.take(BLOCK as u64).read_to_end(&mut spool.block).in_file(name)? == BLOCK {
        spool.flush()?;
    }
    spool.finish()
}

/// Like [`spool`], but another thread does the writing.
pub(super) fn spool_in_parallel(
    stream: &mut dyn Read,
    name: &str,
    options: &OpenOptions,
) -> Result<Arc<dyn Disk>> {
    let mut spool = Spool::new(name, options)?;
    // `read_to_end` would start each block with short reads, which slow a decoder down.
    let fill = |block: &mut Vec<u8>| {
        block.resize(DECODED_BLOCK, 0);
        let mut filled = 0;
        while filled < block.len() {
            match stream.read(&mut block[filled..]).in_file(name)? {
                0 => block.truncate(filled),
                len => filled += len,
            }
        }
        Ok(())
    };
    copy_blocks(true, fill, |block| spool.write(block))?;
    spool.finish()
}

/// A file with no name that is written in order. Runs of zeros are left out.
pub(crate) struct Spool<'a> {
    file: TemporaryFile,
    meter: Meter<'a>,
    /// What has not been written yet.
    block: Vec<u8>,
    /// The parts of the content that are in the file, one after another.
    kept: Vec<Range<u64>>,
    /// Bytes of content before `block`, and how many of them are in the file.
    flushed: u64,
    stored: u64,
}

impl<'a> Spool<'a> {
    /// `name` is that of the input which is copied.
    pub(crate) fn new(name: &str, options: &'a OpenOptions) -> Result<Self> {
        Ok(Self {
            file: TemporaryFile::new(name, options)?,
            meter: Meter::new(&options.monitor, Stage::Receiving, None),
            block: Vec::with_capacity(BLOCK),
            kept: Vec::new(),
            flushed: 0,
            stored: 0,
        })
    }

    #[cfg(feature = "archives")]
    pub(crate) fn len(&self) -> u64 {
        self.flushed + self.block.len() as u64
    }

    pub(crate) fn write(&mut self, mut bytes: &[u8]) -> Result<()> {
        while let Some(filling) = bytes.split_off(..BLOCK - self.block.len()) {
            self.block.extend_from_slice(filling);
            self.flush()?;
        }
        self.block.extend_from_slice(bytes);
        Ok(())
    }

    fn flush(&mut self) -> Result<()> {
        let (start, len) = (self.flushed, self.block.len() as u64);
        if !is_zero(&self.block) {
            self.file.write_at(self.stored, &mut self.block)?;
            self.stored += len;
            match self.kept.last_mut() {
                Some(last) if last.end == start => last.end += len,
                _ => self.kept.push(start..start + len),
            }
        }
        self.flushed += len;
        self.block.clear();
        self.meter.advance(len)
    }

    /// All that was written, to be read in any order.
    pub(crate) fn finish(mut self) -> Result<Arc<dyn Disk>> {
        self.flush()?;
        let file = self.file.content;
        let (mut copy, mut position) = (Joined::default(), 0);
        for Range { start, end } in self.kept {
            copy.pad_to(start);
            copy.push(Slice::new(Arc::clone(&file), position..position + end - start));
            position += end - start;
        }
        copy.pad_to(self.flushed);
        Ok(Arc::new(copy))
    }
}
