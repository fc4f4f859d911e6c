//! NDIF images: chunks in the data fork, and their map in the resource fork.

use std::ops::Range;
use std::sync::Arc;

use udif_core::formats::codec::{Codec, ken};
use udif_core::formats::disk_copy::{
    ADC_CHUNK, CRC28_MASK, CRC28_START, END_CHUNK, KEN_CHUNK, MAP_RESOURCE, MapEntry, MapHead,
    RAW_CHUNK, ZERO_CHUNK, crc28,
};
use udif_core::support::{Context, Fields, Joined, Meter, read_vec};
use udif_core::{
    Checksum, Disk, Error, ErrorKind, Format, Limit, Limits, Monitor, Result, SECTOR_SIZE, Slice,
    Span, Stage,
};

use super::interface::{Container, Opened};
use crate::cache::BlockCache;
use crate::info::Info;
use crate::options::Opening;
use crate::report::{Effect, Problem, Report};
use crate::source::Source;

const STEP: u64 = 1 << 20;

struct Ndif {
    disk: Joined<Arc<dyn Disk>>,
    info: Info,
    limits: Limits,
    /// Whether some chunks are missing, so that the checksum cannot be right.
    is_cut_short: bool,
}

pub(super) fn open(source: &Source, opening: &Opening) -> Opened {
    let resources = source.optional_outer_resources(opening)?;
    let Some(map) = resources.iter().find(|resource| resource.kind == MAP_RESOURCE) else {
        return Ok(None);
    };
    let mut fields = Fields::new(&map.data, "the NDIF map");
    let head: MapHead = fields.take()?;
    if !(10..=12).contains(&head.version.get()) || head.is_segmented != 0 || head.is_encrypted != 0
    {
        return Err(Error::unsupported(
            "NDIF that is segmented, encrypted or older than Disk Copy 6 cannot be read",
        ));
    }
    let entries: Vec<MapEntry> =
        (0..head.entry_count.get()).map(|_| fields.take()).collect::<Result<_>>()?;
    let disk = join_chunks(source, &head, &entries, opening)?;

    let has = |kind| entries.iter().any(|entry| entry.kind == kind);
    let checksum = (head.checksum != 0).then(|| Checksum::Crc28(head.checksum.get() & CRC28_MASK));
    let format = match checksum {
        _ if has(KEN_CHUNK) => Format::NdifKenCode,
        _ if has(ADC_CHUNK) => Format::NdifAdc,
        Some(_) => Format::NdifReadOnly,
        None => Format::NdifWritable,
    };
    Ok(Some(Arc::new(Ndif {
        disk,
        info: Info { checksum, ..source.info(format) },
        limits: opening.limits,
        is_cut_short: opening.has_tolerated(),
    })))
}

/// The disk that the map's entries describe.
fn join_chunks(
    source: &Source,
    head: &MapHead,
    entries: &[MapEntry],
    opening: &Opening,
) -> Result<Joined<Arc<dyn Disk>>> {
    let size = u64::from(head.sector_count.get()) * SECTOR_SIZE;
    let entries = entries.split(|entry| entry.kind == END_CHUNK).next().unwrap_or_default();
    let cache = Arc::new(BlockCache::for_chunks());
    let mut disk = Joined::<Arc<dyn Disk>>::default();
    for (number, entry) in entries.iter().enumerate() {
        let place = || format!("NDIF chunk {number}");
        let start = entry.first_sector() * SECTOR_SIZE;
        let end = entries.get(number + 1).map_or(size, |next| next.first_sector() * SECTOR_SIZE);
        if start != disk.size() || !(start..=size).contains(&end) {
            let cause = "its sectors are out of order, or past the end of the disk";
            return Err(Error::damaged(cause).at(place()));
        }
        let len = end - start;
        let offset = u64::from(head.data_offset.get()) + u64::from(entry.offset.get());
        let stored_len = if entry.kind == RAW_CHUNK { len } else { entry.stored_len.get().into() };
        let stored = Slice::new(Arc::clone(&source.disk), offset..offset + stored_len);
        match entry.kind {
            ZERO_CHUNK => {}
            RAW_CHUNK | ADC_CHUNK | KEN_CHUNK if offset + stored_len > source.disk.size() => {
                let error = Error::damaged("the file is cut short").at(place());
                opening.tolerate(error, Effect::Lost(start..end))?;
            }
            RAW_CHUNK => disk.push(Arc::new(stored)),
            kind @ (ADC_CHUNK | KEN_CHUNK) => {
                opening.limits.check(Limit::ChunkSize, len.max(stored_len)).at(place)?;
                let cache = Arc::clone(&cache);
                disk.push(Arc::new(Compressed { stored, kind, len, number, cache }));
            }
            kind => {
                let cause = format!("its type, {kind:#04X}, cannot be read");
                return Err(Error::unsupported(cause).at(place()));
            }
        }
        disk.pad_to(end);
    }
    if disk.size() != size {
        return Err(Error::damaged("the NDIF map does not cover the disk"));
    }
    Ok(disk)
}

/// A compressed chunk, as a disk of its decoded bytes.
struct Compressed {
    stored: Slice<Arc<dyn Disk>>,
    kind: u8,
    len: u64,
    number: usize,
    cache: Arc<BlockCache>,
}

impl Disk for Compressed {
    fn size(&self) -> u64 {
        self.len
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        let decode = |output: &mut [u8]| {
            let input = read_vec(&self.stored, 0, self.stored.size())?;
            if self.kind == KEN_CHUNK {
                ken::decode(&input, output)
            } else {
                Codec::Adc.decode(&input, output, &Limits::default())
            }
        };
        self.cache
            .read(self.number as u64, self.len as usize, offset as usize, buffer, decode)
            .at(|| format!("NDIF chunk {}", self.number))
    }
}

impl Disk for Ndif {
    fn size(&self) -> u64 {
        self.disk.size()
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        self.disk.read_at(offset, buffer)
    }

    fn span_at(&self, offset: u64) -> Result<Span> {
        self.disk.span_at(offset)
    }
}

impl Container for Ndif {
    fn info(&self) -> Info {
        self.info.clone()
    }

    /// One checksum covers the whole disk, zeros included.
    fn verify(&self, _: Range<u64>, monitor: &Monitor) -> Result<Report> {
        let mut report = Report::default();
        if self.info.format == Format::NdifWritable {
            return Ok(report);
        }
        self.limits.check(Limit::HashedZeros, self.size().saturating_sub(self.info.file_size))?;
        let meter = Meter::new(monitor, Stage::Verifying, Some(self.size()));
        let (mut crc, mut offset) = (CRC28_START, 0);
        while offset < self.size() {
            let span = self.span_at(offset)?.size();
            let mut len = span.min(STEP);
            match read_vec(self, offset, len) {
                Ok(bytes) => crc = crc28(crc, &bytes),
                Err(error) if error.kind() == ErrorKind::Damaged => {
                    let effect = Effect::Lost(offset..offset + span);
                    report.problems.push(Problem::from_error(&error, effect));
                    len = span;
                }
                Err(error) => return Err(error),
            }
            meter.advance(len)?;
            offset += len;
        }
        if let Some(stored) = self.info.checksum
            && report.is_sound()
            && !self.is_cut_short
        {
            report.compare(
                "the checksum",
                Problem { effect: Effect::all_suspect(), ..Problem::default() },
                stored,
                Checksum::Crc28(crc & CRC28_MASK),
            );
        }
        Ok(report)
    }
}
