//! Reading a UDIF image's disk by decoding its chunks.

use std::cell::RefCell;
use std::collections::HashMap;
use std::sync::Mutex;

use udif_core::formats::crc::Crc;
use udif_core::formats::udif::table::ChunkType;
use udif_core::support::{Buffer, check_range, lock, read_in_pieces};
use udif_core::{Disk, Error, ErrorKind, Limits, Result, Span};

use super::block::{Block, Crcs};
use super::index::Index;
use super::segments::Segments;
use crate::cache::BlockCache;
use crate::options::OpenOptions;

pub(super) struct ChunkReader {
    pub(super) segments: Segments,
    pub(super) index: Index,
    pub(super) limits: Limits,
    decodes_by_library: bool,
    cache: BlockCache,
    /// Why a block did not decode, by its first byte on the disk. Many files can share a block,
    /// and it is not decoded again for each.
    corrupt: Mutex<HashMap<u64, String>>,
}

impl ChunkReader {
    pub(super) fn new(segments: Segments, index: Index, options: &OpenOptions) -> Self {
        Self {
            segments,
            index,
            limits: options.limits,
            decodes_by_library: options.decodes_by_library,
            cache: BlockCache::for_chunks(),
            corrupt: Mutex::default(),
        }
    }

    /// Decodes a stored block into all of `output`, and notes its CRCs for verifying.
    pub(super) fn decode(&self, block: &Block, output: &mut [u8]) -> Result<()> {
        if let Some(cause) = lock(&self.corrupt).get(&block.start) {
            return Err(Error::damaged(cause));
        }
        self.decode_anew(block, output).inspect_err(|error| {
            if error.kind() == ErrorKind::Damaged {
                lock(&self.corrupt).insert(block.start, error.message().into());
            }
        })
    }

    fn decode_anew(&self, block: &Block, output: &mut [u8]) -> Result<()> {
        thread_local!(static STORED: RefCell<Buffer> = RefCell::default());
        let fork = &self.segments.data_fork;
        let stored_crc = match block.kind {
            ChunkType::Compressed(codec) => {
                // The buffer is taken, not borrowed: the fork may itself lie within an image, and
                // reading it would then come back here.
                let mut buffer = STORED.take();
                fork.read_at(block.position, buffer.sized(block.stored_len as usize))?;
                if self.decodes_by_library {
                    codec.decode_by_library(&buffer, output, &self.limits)?;
                } else {
                    codec.decode(&buffer, output, &self.limits)?;
                }
                let crc = block.crcs.get().is_none().then(|| Crc::of(&buffer).value);
                STORED.set(buffer);
                crc
            }
            _ => fork.read_at(block.position, output).map(|()| None)?,
        };
        block.crcs.get_or_init(|| {
            let decoded = Crc::of(output).value;
            Crcs { decoded, stored: stored_crc.unwrap_or(decoded) }
        });
        Ok(())
    }

    fn read_block(&self, number: usize, within: u64, output: &mut [u8]) -> Result<()> {
        let block = &self.index.blocks[number];
        let key = number as u64;
        if !block.kind.is_stored() {
            output.fill(0);
            return Ok(());
        }
        let result = if output.len() as u64 == block.len && !self.cache.contains(key) {
            self.decode(block, output)
        } else if block.kind == ChunkType::Raw && block.count_partial_read(output.len()) {
            self.segments.data_fork.read_at(block.position + within, output)
        } else {
            let fill = |bytes: &mut [u8]| self.decode(block, bytes);
            self.cache.read(key, block.len as usize, within as usize, output, fill)
        };
        result.map_err(|error| self.index.place(block).locate(error))
    }
}

impl Disk for ChunkReader {
    fn size(&self) -> u64 {
        self.index.size
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        read_in_pieces(self, offset, buffer, |offset, buffer| {
            let (number, rest) = self.index.locate(offset);
            let len = rest.min(buffer.len() as u64) as usize;
            match number {
                Some(number) => {
                    let within = offset - self.index.blocks[number].start;
                    self.read_block(number, within, &mut buffer[..len])?;
                }
                None => buffer[..len].fill(0),
            }
            Ok(len)
        })
    }

    fn span_at(&self, offset: u64) -> Result<Span> {
        check_range(self, offset, 1)?;
        let (number, rest) = self.index.locate(offset);
        let is_stored = number.is_some_and(|number| self.index.blocks[number].kind.is_stored());
        Ok(if is_stored { Span::Data(rest) } else { Span::Empty(rest) })
    }
}
