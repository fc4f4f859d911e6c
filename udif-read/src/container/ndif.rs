//! NDIF images: chunks in the data fork, and their map in the resource fork.

use std::ops::Range;
use std::sync::Arc;

use udif_core::formats::codec::{Codec, ken};
use udif_core::formats::disk_copy::{
    ADC_CHUNK, CRC28_MASK, CRC28_START, END_CHUNK, KEN_CHUNK, MAP_RESOURCE, MapEntry, MapHead,
    RAW_CHUNK, ZERO_CHUNK, crc28,
};
use udif_core::support::{Context, Fields, Joined, Meter, check_range, read_vec};
use udif_core::{
    Checksum, Disk, Error, ErrorKind, Format, Limit, Limits, Monitor, Result, SECTOR_SIZE, Slice,
    Span, Stage,
};

use super::{Container, Opened};
use crate::cache::BlockCache;
use crate::source::Source;
use crate::{Info, OpenOptions, Problem, Report};

const STEP: u64 = 1 << 20;

struct Ndif {
    disk: Joined<Arc<dyn Disk>>,
    info: Info,
    limits: Limits,
}

pub(super) fn open(source: &Source, options: &OpenOptions) -> Opened {
    // Whatever lies beside a raw disk must not stop it from opening.
    let resources = match source.outer_resources(&options.limits) {
        Err(error) if source.resource_fork.is_none() => {
            options.monitor.warn(error);
            None
        }
        resources => resources?,
    };
    let Some(map) = resources.into_iter().flatten().find(|resource| resource.kind == MAP_RESOURCE)
    else {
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
    let size = u64::from(head.sector_count.get()) * SECTOR_SIZE;
    let cache = Arc::new(BlockCache::for_chunks());
    let mut disk = Joined::<Arc<dyn Disk>>::default();
    for (number, entry) in
        entries.iter().enumerate().take_while(|(_, entry)| entry.kind != END_CHUNK)
    {
        let end = entries
            .get(number + 1)
            .filter(|next| next.kind != END_CHUNK)
            .map_or(size, |next| next.first_sector() * SECTOR_SIZE);
        let mut add = || {
            if entry.first_sector() * SECTOR_SIZE != disk.size()
                || !(disk.size()..=size).contains(&end)
            {
                return Err(Error::damaged(
                    "its sectors are out of order, or past the end of the disk",
                ));
            }
            let (start, len) = (
                u64::from(head.data_offset.get()) + u64::from(entry.offset.get()),
                end - disk.size(),
            );
            let stored_len =
                if entry.kind == RAW_CHUNK { len } else { entry.stored_len.get().into() };
            let stored = Slice::new(Arc::clone(&source.disk), start..start + stored_len);
            match entry.kind {
                ZERO_CHUNK => disk.pad_to(end),
                RAW_CHUNK => disk.push(Arc::new(stored)),
                kind @ (ADC_CHUNK | KEN_CHUNK) => {
                    options.limits.check(Limit::ChunkSize, len.max(stored_len))?;
                    disk.push(Arc::new(Compressed {
                        stored,
                        kind,
                        len,
                        number,
                        cache: Arc::clone(&cache),
                    }));
                }
                kind => {
                    return Err(Error::unsupported(format!(
                        "its type, {kind:#04X}, cannot be read"
                    )));
                }
            }
            let fits =
                entry.kind == ZERO_CHUNK || check_range(&source.disk, start, stored_len).is_ok();
            if fits { Ok(()) } else { Err(Error::damaged("the file is cut short")) }
        };
        add().at(|| format!("NDIF chunk {number}"))?;
    }
    if disk.size() != size {
        return Err(Error::damaged("the NDIF map does not cover the disk"));
    }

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
        info: Info { checksum, ..Info::new(format, source) },
        limits: options.limits,
    })))
}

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
        let Some(stored) = self.info.checksum else { return Ok(report) };
        self.limits.check(Limit::HashedZeros, self.size().saturating_sub(self.info.file_size))?;
        let meter = Meter::new(monitor, Stage::Verifying, Some(self.size()));
        let (mut crc, mut offset) = (CRC28_START, 0);
        while offset < self.size() {
            let span = self.span_at(offset)?.size();
            let mut len = span.min(STEP);
            match read_vec(self, offset, len) {
                Ok(bytes) => crc = crc28(crc, &bytes),
                Err(error) if error.kind() == ErrorKind::Damaged => {
                    report
                        .problems
                        .push(Problem { message: error.to_string(), ..Problem::default() });
                    len = span;
                }
                Err(error) => return Err(error),
            }
            meter.advance(len)?;
            offset += len;
        }
        if report.is_sound() {
            report.compare(
                "the checksum",
                Problem::default(),
                stored,
                Checksum::Crc28(crc & CRC28_MASK),
            );
        }
        Ok(report)
    }
}
