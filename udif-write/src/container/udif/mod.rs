//! UDIF images, laid out as `hdiutil convert` lays them out.

mod chunks;
mod files;
mod tables;

use udif_core::formats::codec::{Codec, Encoder};
use udif_core::formats::probe;
use udif_core::formats::udif::checksum::{ChecksumField, Summer};
use udif_core::formats::udif::trailer::{Extent, Trailer, VARIANT_DEVICE, VARIANT_VOLUME};
use udif_core::support::{Buffer, Meter};
use udif_core::{Disk, Format, Monitor, PartitionMap, Result, SECTOR_SIZE, Scheme, Stage};

use self::chunks::{Chunk, Chunker};
pub(crate) use self::files::{Description, Split};
use self::tables::TableBuilder;
use super::raw::write_sparse;
use crate::output::Sink;
use crate::{ImageWriter, pipeline};

/// Compresses `disk` into a data fork.
pub(crate) fn write_fork(
    settings: &ImageWriter,
    disk: &dyn Disk,
    sink: &mut dyn Sink,
) -> Result<Description> {
    let map = table_layout(disk, &settings.monitor)?;
    let codec = Codec::of(settings.format);
    let is_entire_device = settings.format == Format::Ufbi;
    let summer = if is_entire_device { Summer::md5() } else { Summer::crc32() };
    let chunker = Chunker {
        disk,
        pieces: &map.pieces,
        chunk_len: u64::from(settings.chunk_sectors) * SECTOR_SIZE,
        stores_zeros: is_entire_device,
    };

    let mut tables: Vec<TableBuilder> =
        map.pieces.iter().map(|piece| TableBuilder::new(piece, summer.clone())).collect();
    let mut fork_summer = summer.clone();
    let mut fork_len = 0;
    let meter = Meter::new(&settings.monitor, Stage::Writing, Some(disk.size()));
    pipeline::run(
        chunker.jobs(),
        || (codec.map(|codec| (codec, Encoder::new(codec, settings.level))), Buffer::default()),
        |(encoder, scratch), job, buffer| chunker.encode(job, encoder.as_mut(), scratch, buffer),
        |chunk: Chunk, buffer| {
            let stored = &buffer[..chunk.stored.len as usize];
            tables[chunk.piece].push(&chunk, stored, fork_len);
            fork_summer.add_known(stored, chunk.stored);
            fork_len += chunk.stored.len;
            write_sparse(sink, stored)?;
            meter.advance(chunk.decoded.len)
        },
    )?;
    disk.check(0..disk.size(), &settings.monitor)?;

    let (mut resources, checksums): (Vec<_>, Vec<_>) = tables
        .into_iter()
        .map(|table| table.finish(map.scheme, codec, settings.chunk_sectors))
        .unzip();
    resources.push(tables::partition_list());

    let mut trailer = Trailer::blank();
    trailer.data_fork = Extent::new(0, fork_len);
    trailer.data_checksum = ChecksumField::new(fork_summer.finish());
    trailer.master_checksum = ChecksumField::new(summer.master(checksums));
    trailer.variant.set(if map.scheme == Scheme::None { VARIANT_VOLUME } else { VARIANT_DEVICE });
    trailer.sector_count.set(disk.size() / SECTOR_SIZE);
    Ok(Description { tables: resources, trailer })
}

/// The pieces that get a table each.
fn table_layout(disk: &dyn Disk, monitor: &Monitor) -> Result<PartitionMap> {
    if probe::is_disc(disk)? {
        return PartitionMap::whole(disk);
    }
    let map = PartitionMap::read(disk)?;
    let Some(fault) = &map.fault else { return Ok(map) };
    monitor.warn(format!("{fault}; the disk is stored whole, in one table"));
    PartitionMap::whole(disk)
}
