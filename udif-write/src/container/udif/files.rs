//! Putting a data fork, resources and trailers into one file, or into segments.

use std::ops::Range;
use std::path::Path;

use udif_core::formats::identifier::Fingerprint;
use udif_core::formats::udif::checksum::{ChecksumField, Checksummer};
use udif_core::formats::udif::trailer::{Extent, TRAILER_LEN, Trailer};
use udif_core::formats::udif::{MAX_SEGMENTS, describes_storage, segment_path, xml};
use udif_core::{Disk, Error, Monitor, Resource, Result, SECTOR_SIZE, Slice, Span};
use zerocopy::IntoBytes;

use super::tables::partition_list;
use crate::container::raw::write_sparse;
use crate::container::settings::{Settings, Split};
use crate::output::Sink;
use udif_core::support::pipeline::read_in_order;

/// The block tables and trailer that describe a data fork.
pub(crate) struct Description {
    pub(crate) tables: Vec<Resource>,
    /// Only these fields are set: the fork's length, the checksums, the variant and the disk's
    /// size.
    pub(crate) trailer: Trailer,
}

impl Description {
    fn xml(&self, resources: &[Resource]) -> String {
        let others = resources.iter().filter(|resource| !describes_storage(&resource.kind));
        xml::to_xml(&self.tables.iter().chain(others).cloned().collect::<Vec<_>>())
    }

    /// A trailer with nothing left over from another file, such as a signature.
    fn fresh_trailer(&self, xml: &str) -> Trailer {
        let mut fingerprint = Fingerprint::default();
        fingerprint.add(xml.as_bytes());
        let mut trailer = Trailer::blank();
        trailer.segment_set = fingerprint.uuid("segment set").into_bytes();
        trailer.data_checksum = self.trailer.data_checksum;
        trailer.master_checksum = self.trailer.master_checksum;
        trailer.variant = self.trailer.variant;
        trailer.sector_count = self.trailer.sector_count;
        trailer
    }

    /// Completes a file into which the fork has just been written.
    pub(crate) fn write_after_fork(
        &self,
        resources: &[Resource],
        sink: &mut dyn Sink,
    ) -> Result<()> {
        let xml = self.xml(resources);
        end_file(sink, self.trailer.data_fork.len.get(), &xml, self.fresh_trailer(&xml))
    }

    /// Writes the whole of one file, from a fork that is already compressed.
    pub(crate) fn write_with_fork(
        &self,
        fork: &dyn Disk,
        settings: &Settings,
        sink: &mut dyn Sink,
    ) -> Result<()> {
        let Settings { resources, monitor, .. } = settings;
        let xml = self.xml(resources);
        let data_checksum = self.copy_fork(fork, sink, monitor)?;
        let mut trailer = self.fresh_trailer(&xml);
        trailer.data_checksum = data_checksum;
        end_file(sink, fork.size(), &xml, trailer)
    }

    /// Writes the segment at `first` and the others beside it. Returns their total size.
    pub(crate) fn write_segments(
        &self,
        fork: &dyn Disk,
        settings: &Settings,
        first: &Path,
        split: Split,
        create: impl Fn(&Path) -> Result<Box<dyn Sink>>,
    ) -> Result<u64> {
        let Settings { resources, monitor, .. } = settings;
        let (first_xml, later_xml) = (self.xml(resources), xml::to_xml(&[partition_list()]));
        let ranges = match split {
            Split::Size(room) => by_size(fork.size(), room, [&first_xml, &later_xml])?,
            Split::Count(count) => by_count(fork.size(), count)?,
        };
        let mut trailer = self.fresh_trailer(&first_xml);
        trailer.segment_count.set(ranges.len() as u32);
        let mut total = 0;
        for (range, number) in ranges.into_iter().zip(1..) {
            let mut sink =
                create(&if number == 1 { first.into() } else { segment_path(first, number) })?;
            trailer.segment_number.set(number);
            trailer.running_offset.set(range.start);
            let share = Slice::new(fork, range);
            trailer.data_checksum = self.copy_fork(&share, &mut *sink, monitor)?;
            end_file(
                &mut *sink,
                share.size(),
                if number == 1 { &first_xml } else { &later_xml },
                trailer,
            )?;
            total += sink.finish()?;
        }
        Ok(total)
    }

    /// Copies the stored bytes, and returns their checksum.
    fn copy_fork(
        &self,
        fork: &dyn Disk,
        sink: &mut dyn Sink,
        monitor: &Monitor,
    ) -> Result<ChecksumField> {
        let mut checksummer = self
            .trailer
            .master_checksum
            .get()
            .and_then(Checksummer::like)
            .unwrap_or_else(Checksummer::crc32);
        read_in_order(fork, monitor, |_, span, bytes| {
            if let Span::Empty(len) = span {
                checksummer.add_zeros(len);
                return sink.write_zeros(len);
            }
            checksummer.add(bytes);
            write_sparse(sink, bytes)
        })?;
        Ok(ChecksumField::new(checksummer.finish()))
    }
}

fn end_file(sink: &mut dyn Sink, fork_len: u64, xml: &str, mut trailer: Trailer) -> Result<()> {
    trailer.data_fork = Extent::new(0, fork_len);
    trailer.xml = Extent::new(fork_len, xml.len() as u64);
    sink.write(xml.as_bytes())?;
    sink.write(trailer.as_bytes())
}

/// The extent of the fork that each segment holds, if a file has `room` bytes. `lists` are the
/// property lists of the first segment and of each later one.
fn by_size(fork_len: u64, room: u64, lists: [&str; 2]) -> Result<Vec<Range<u64>>> {
    let overheads = lists.map(|xml| xml.len() as u64 + TRAILER_LEN);
    let [first, later] =
        overheads.map(|overhead| room.saturating_sub(overhead) / SECTOR_SIZE * SECTOR_SIZE);
    if first == 0
        || later == 0
        || fork_len.saturating_sub(first).div_ceil(later) >= MAX_SEGMENTS.into()
    {
        return Err(Error::invalid_input(format!(
            "the segments are too small: the first must hold {} bytes of tables, and {MAX_SEGMENTS} must hold {fork_len} bytes of data",
            overheads[0]
        )));
    }
    let rest =
        (first..fork_len).step_by(later as usize).map(|start| start..fork_len.min(start + later));
    Ok(std::iter::once(0..first.min(fork_len)).chain(rest).collect())
}

fn by_count(fork_len: u64, count: u32) -> Result<Vec<Range<u64>>> {
    if !(1..=MAX_SEGMENTS).contains(&count) {
        return Err(Error::invalid_input(format!(
            "an image has 1 to {MAX_SEGMENTS} segments, not {count}"
        )));
    }
    let count = u64::from(count);
    let edge = |number: u64| fork_len.min(number * fork_len.div_ceil(count));
    Ok((0..count).map(|number| edge(number)..edge(number + 1)).collect())
}
