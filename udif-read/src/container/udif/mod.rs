//! UDIF images, read a chunk at a time.

mod index;
mod parts;
mod verify;

use std::cell::RefCell;
use std::ops::Range;
use std::sync::Arc;

use udif_core::formats::codec::Codec;
use udif_core::formats::crc::Crc;
use udif_core::formats::udif::table::ChunkType;
use udif_core::formats::udif::{LICENCE_RESOURCE, describes_storage};
use udif_core::support::{check_range, read_in_pieces};
use udif_core::{Checksum, Disk, Format, Limits, Monitor, Resource, Result, Span};

use self::index::{Block, Index, Sums};
use self::parts::Parts;
use super::{Container, Opened};
use crate::cache::BlockCache;
use crate::source::Source;
use crate::{Info, OpenOptions, Report, Table};

struct Udif {
    parts: Parts,
    index: Index,
    resources: Vec<Resource>,
    cache: BlockCache,
    limits: Limits,
}

pub(super) fn open(source: &Source, options: &OpenOptions) -> Opened {
    let Some(parts) = Parts::find(source)? else { return Ok(None) };
    let mut resources = parts.resources(&options.limits)?;
    let index = Index::new(&resources, &parts, &options.limits)?;
    if let Some(sector) = index.first_gap() {
        let name = &source.name;
        options.monitor.warn(format!("{name}: no table covers sector {sector}; it reads as zeros"));
    }
    resources.retain(|resource| !describes_storage(&resource.kind));
    let (cache, limits) = (BlockCache::for_chunks(), options.limits);
    Ok(Some(Arc::new(Udif { parts, index, resources, cache, limits })))
}

impl Udif {
    /// Decodes a stored block into all of `output`, and notes its CRCs for verifying.
    fn decode(&self, block: &Block, output: &mut [u8]) -> Result<()> {
        thread_local!(static STORED: RefCell<Vec<u8>> = const { RefCell::new(Vec::new()) });
        let fork = &self.parts.data_fork;
        let stored_crc = match block.kind {
            ChunkType::Compressed(codec) => {
                // Taken out, because the fork may itself lie within an image.
                let mut buffer = STORED.take();
                let len = block.stored_len as usize;
                buffer.resize(buffer.len().max(len), 0);
                fork.read_at(block.position, &mut buffer[..len])?;
                codec.decode(&buffer[..len], output, &self.limits)?;
                let crc = block.sums.get().is_none().then(|| Crc::of(&buffer[..len]).value);
                STORED.set(buffer);
                crc
            }
            _ => fork.read_at(block.position, output).map(|()| None)?,
        };
        block.sums.get_or_init(|| {
            let decoded = Crc::of(output).value;
            Sums { decoded, stored: stored_crc.unwrap_or(decoded) }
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
        } else if block.kind == ChunkType::Raw && block.is_barely_read(output.len()) {
            self.parts.data_fork.read_at(block.position + within, output)
        } else {
            let fill = |bytes: &mut [u8]| self.decode(block, bytes);
            self.cache.read(key, block.len as usize, within as usize, output, fill)
        };
        result.map_err(|error| self.index.place(block).locate(error))
    }

    fn format(&self) -> Format {
        let codec = self.index.blocks.iter().find_map(|block| match block.kind {
            ChunkType::Compressed(codec) => Some(codec),
            _ => None,
        });
        let is_md5 = matches!(self.parts.trailer.master_checksum.get(), Some(Checksum::Md5(_)));
        codec.map_or(if is_md5 { Format::Ufbi } else { Format::Udro }, Codec::format)
    }
}

impl Disk for Udif {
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

impl Container for Udif {
    fn info(&self) -> Info {
        Info {
            checksum: self.parts.trailer.master_checksum.get(),
            data_checksum: self.parts.trailer.data_checksum.get(),
            has_licence: self.resources.iter().any(|resource| resource.kind == LICENCE_RESOURCE),
            has_signature: self.parts.has_signature,
            ..Info::new(self.format(), self.parts.file.size())
        }
    }

    fn tables(&self) -> Vec<Table> {
        self.index.describe()
    }

    fn resources(&self) -> &[Resource] {
        &self.resources
    }

    fn verify(&self, range: Range<u64>, monitor: &Monitor) -> Result<Report> {
        verify::verify(self, range, monitor)
    }
}
