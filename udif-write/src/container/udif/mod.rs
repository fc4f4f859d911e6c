//! UDIF images, laid out as `hdiutil convert` lays them out.

mod chunks;
mod tables;

use udif_core::formats::codec::{Codec, Encoder};
use udif_core::formats::identifier::Fingerprint;
use udif_core::formats::probe;
use udif_core::formats::udif::checksum::{ChecksumField, Summer};
use udif_core::formats::udif::trailer::{Extent, Trailer, VARIANT_DEVICE, VARIANT_VOLUME};
use udif_core::formats::udif::{describes_storage, xml};
use udif_core::support::Meter;
use udif_core::{
    Checksum, Disk, Format, Monitor, PartitionMap, Result, SECTOR_SIZE, Scheme, Stage,
};
use zerocopy::IntoBytes;

use self::chunks::{Chunk, Chunker};
use self::tables::TableBuilder;
use super::raw::write_sparse;
use crate::output::Sink;
use crate::{ImageWriter, pipeline};

pub(super) fn write(
    settings: &ImageWriter,
    disk: &dyn Disk,
    sink: &mut dyn Sink,
) -> Result<Checksum> {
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
        || (codec.map(|codec| (codec, Encoder::new(codec, settings.level))), Vec::new()),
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
    super::check_source(disk, &settings.monitor)?;

    let (mut resources, checksums): (Vec<_>, Vec<_>) = tables
        .into_iter()
        .map(|table| table.finish(map.scheme, codec, settings.chunk_sectors))
        .unzip();
    resources.push(tables::partition_list());
    resources.extend(settings.resources.iter().filter(|r| !describes_storage(&r.kind)).cloned());
    let xml = xml::to_xml(&resources);
    let mut fingerprint = Fingerprint::default();
    fingerprint.add(xml.as_bytes());

    let master = summer.master(checksums);
    let mut trailer = Trailer::blank();
    trailer.data_fork = Extent::new(0, fork_len);
    trailer.xml = Extent::new(fork_len, xml.len() as u64);
    trailer.segment_set = fingerprint.uuid("segment set").into_bytes();
    trailer.data_checksum = ChecksumField::new(fork_summer.finish());
    trailer.master_checksum = ChecksumField::new(master);
    trailer.variant.set(if map.scheme == Scheme::None { VARIANT_VOLUME } else { VARIANT_DEVICE });
    trailer.sector_count.set(disk.size() / SECTOR_SIZE);
    sink.write(xml.as_bytes())?;
    sink.write(trailer.as_bytes())?;
    Ok(master)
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
