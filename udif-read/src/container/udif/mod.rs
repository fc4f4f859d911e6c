//! UDIF images, read a chunk at a time.

mod index;
mod parts;
mod segments;
mod verify;

use std::cell::RefCell;
use std::ops::Range;
use std::sync::Arc;

use udif_core::formats::codec::Codec;
use udif_core::formats::crc::Crc;
use udif_core::formats::udif::stored::StoredParts;
use udif_core::formats::udif::table::ChunkType;
use udif_core::formats::udif::{LICENCE_RESOURCE, describes_storage};
use udif_core::support::{Buffer, check_range, read_in_pieces};
use udif_core::{
    Checksum, Disk, Error, Format, Limits, Monitor, Resource, Result, SECTOR_SIZE, Span,
};

use self::index::{Block, Index, Sums};
use self::parts::Parts;
use self::segments::Segments;
use super::{Container, Opened, Plain, SignedBytes, Unreadable};
use crate::cache::BlockCache;
use crate::source::{Source, places_searched};
use crate::{Info, OpenOptions, Report, Table};

struct Udif {
    segments: Segments,
    index: Index,
    /// The resources that describe how the sectors are stored.
    storage: Vec<Resource>,
    resources: Vec<Resource>,
    cache: BlockCache,
    limits: Limits,
}

pub(super) fn open(source: &Source, options: &OpenOptions) -> Opened {
    let Some(parts) = Parts::find(source)? else { return Ok(None) };
    let segments = Segments::gather(parts, options)?;
    let Some(resources) = segments.first.resources(&options.limits)? else {
        return without_tables(&segments.first, options).map(Some);
    };
    let index = Index::new(&resources, &segments, &options.limits)?;
    if let Some(sector) = index.first_gap() {
        let name = &source.name;
        options.monitor.warn(format!("{name}: no table covers sector {sector}; it reads as zeros"));
    }
    let (storage, resources) =
        resources.into_iter().partition(|resource| describes_storage(&resource.kind));
    let (cache, limits) = (BlockCache::for_chunks(), options.limits);
    Ok(Some(Arc::new(Udif { segments, index, storage, resources, cache, limits })))
}

fn without_tables(parts: &Parts, options: &OpenOptions) -> Result<Arc<dyn Container>> {
    let (source, size) =
        (&parts.source, parts.trailer.sector_count.get().saturating_mul(SECTOR_SIZE));
    match parts.data_fork.size() {
        0 if options.only_describes => {
            let checksum = parts.trailer.master_checksum.get();
            Ok(Unreadable::stub(Info { checksum, ..Info::new(Format::Stub, source) }, size))
        }
        0 => Err(Error::unsupported(Unreadable::STUB)),
        // The disk itself, with a trailer after it.
        len if len == size => {
            Ok(Plain::unchecked(Arc::clone(&parts.data_fork), Info::new(Format::Udrw, source)))
        }
        _ => Err(Error::unsupported(format!(
            "its block tables were in a resource fork, which is lost ({})",
            places_searched(source)
        ))
        .with_hint(
            "get it again in a form that keeps the fork, such as .bin, .hqx or a zip made on a Mac",
        )),
    }
}

impl Udif {
    /// Decodes a stored block into all of `output`, and notes its CRCs for verifying.
    fn decode(&self, block: &Block, output: &mut [u8]) -> Result<()> {
        thread_local!(static STORED: RefCell<Buffer> = RefCell::default());
        let fork = &self.segments.data_fork;
        let stored_crc = match block.kind {
            ChunkType::Compressed(codec) => {
                // Taken out, because the fork may itself lie within an image.
                let mut buffer = STORED.take();
                fork.read_at(block.position, buffer.sized(block.stored_len as usize))?;
                codec.decode(&buffer, output, &self.limits)?;
                let crc = block.sums.get().is_none().then(|| Crc::of(&buffer).value);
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
            self.segments.data_fork.read_at(block.position + within, output)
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
        let is_md5 =
            matches!(self.segments.first.trailer.master_checksum.get(), Some(Checksum::Md5(_)));
        match (codec, self.segments.first.is_obsolete) {
            (Some(Codec::Adc), true) => Format::ObsoleteUdco,
            (Some(codec), _) => codec.format(),
            (None, _) if is_md5 => Format::Ufbi,
            (None, true) => Format::ObsoleteUdro,
            (None, false) => Format::Udro,
        }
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
            checksum: self.segments.first.trailer.master_checksum.get(),
            data_checksum: self.segments.first.trailer.data_checksum.get(),
            has_licence: self.resources.iter().any(|resource| resource.kind == LICENCE_RESOURCE),
            has_signature: self.segments.first.has_signature,
            file_size: self.segments.total_size,
            segments: self.segments.stretches.len() as u32,
            ..Info::new(self.format(), &self.segments.first.source)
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

    fn signed_bytes(&self) -> Option<SignedBytes> {
        Some(self.segments.first.signed_bytes())
    }

    fn stored(&self, disk: Arc<dyn Disk>) -> Option<StoredParts> {
        let (data_fork, trailer) =
            (Arc::clone(&self.segments.data_fork), self.segments.first.trailer);
        Some(StoredParts { data_fork, tables: self.storage.clone(), trailer, disk })
    }
}
