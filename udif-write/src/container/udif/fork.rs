//! Compressing a disk into a data fork and its block tables.

use udif_core::formats::codec::{Codec, Encoder};
use udif_core::formats::probe;
use udif_core::formats::udif::checksum::{ChecksumField, Checksummer};
use udif_core::formats::udif::trailer::{Extent, Trailer, VARIANT_DEVICE, VARIANT_VOLUME};
use udif_core::support::{Buffer, Meter};
use udif_core::{
    Checksum, Disk, Format, Monitor, PartitionMap, Result, SECTOR_SIZE, Scheme, Stage, Warning,
    WarningKind,
};

use super::chunks::{Chunker, Encoded};
use super::files::Description;
use super::tables::{TableBuilder, partition_list};
use crate::container::raw::write_sparse;
use crate::container::settings::Settings;
use crate::output::Sink;
use udif_core::support::pipeline;

/// Writes an image of one file, and returns its checksum.
pub(crate) fn write(
    settings: &Settings,
    disk: &dyn Disk,
    sink: &mut dyn Sink,
) -> Result<Option<Checksum>> {
    let description = write_fork(settings, disk, sink)?;
    description.write_after_fork(&settings.resources, sink)?;
    Ok(description.trailer.master_checksum.get())
}

/// Compresses `disk` into a data fork.
pub(crate) fn write_fork(
    settings: &Settings,
    disk: &dyn Disk,
    sink: &mut dyn Sink,
) -> Result<Description> {
    let map = pieces_for_tables(disk, &settings.monitor)?;
    let codec = Codec::of(settings.format);
    let is_entire_device = settings.format == Format::Ufbi;
    let checksummer = if is_entire_device { Checksummer::md5() } else { Checksummer::crc32() };
    let chunker = Chunker {
        disk,
        pieces: &map.pieces,
        chunk_len: u64::from(settings.chunk_sectors) * SECTOR_SIZE,
        stores_zeros: is_entire_device,
    };

    let free_space = disk.free_space();
    let new_table =
        |piece| TableBuilder::new(piece, settings.chunk_sectors, &free_space, checksummer.clone());
    let mut tables: Vec<TableBuilder> = map.pieces.iter().map(new_table).collect();
    let mut fork_checksummer = checksummer.clone();
    let mut fork_len = 0;
    let meter = Meter::new(&settings.monitor, Stage::Writing, Some(disk.size()));
    pipeline::run(
        chunker.tasks(),
        || (codec.map(|codec| (codec, Encoder::new(codec, settings.level))), Buffer::default()),
        |(encoder, scratch), task, buffer| chunker.encode(task, encoder.as_mut(), scratch, buffer),
        |Encoded { piece, len, chunk }, buffer| {
            match chunk {
                None => tables[piece].push_zeros(len, fork_len),
                Some(chunk) => {
                    let stored = &buffer[..chunk.stored.len as usize];
                    tables[piece].push(&chunk, stored, fork_len);
                    fork_checksummer.add_known(stored, chunk.stored);
                    fork_len += chunk.stored.len;
                    write_sparse(sink, stored)?;
                }
            }
            meter.advance(len)
        },
    )?;
    disk.check(0..disk.size(), &settings.monitor)?;

    let (mut resources, checksums): (Vec<_>, Vec<_>) =
        tables.into_iter().map(|table| table.finish(map.scheme, codec)).unzip();
    resources.push(partition_list());

    let mut trailer = Trailer::blank();
    trailer.data_fork = Extent::new(0, fork_len);
    trailer.data_checksum = ChecksumField::new(fork_checksummer.finish());
    trailer.master_checksum = ChecksumField::new(checksummer.master(checksums));
    trailer.variant.set(if map.scheme == Scheme::None { VARIANT_VOLUME } else { VARIANT_DEVICE });
    trailer.sector_count.set(disk.size() / SECTOR_SIZE);
    Ok(Description { tables: resources, trailer })
}

/// Divides the disk into the pieces that get a block table each.
fn pieces_for_tables(disk: &dyn Disk, monitor: &Monitor) -> Result<PartitionMap> {
    if probe::is_disc(disk)? {
        return PartitionMap::whole(disk);
    }
    let map = PartitionMap::read(disk)?;
    let Some(fault) = &map.fault else { return Ok(map) };
    let message = format!("{fault}; the disk is stored whole, in one table");
    monitor.report(Warning::new(WarningKind::Irregular, message));
    PartitionMap::whole(disk)
}
