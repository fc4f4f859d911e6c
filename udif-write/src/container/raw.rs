//! The disk's bytes and nothing else.

use udif_core::support::{Buffer, Meter, is_zero};
use udif_core::{Checksum, Disk, Monitor, Result, Span, Stage};

use super::settings::Settings;
use crate::output::Sink;
use crate::pipeline;

const LONGEST_READ: u64 = 1 << 20;
/// Shorter runs of zeros are written: a hole for each would cost more than it saves.
const SMALLEST_HOLE: usize = 32 << 10;

pub(crate) fn write(
    settings: &Settings,
    disk: &dyn Disk,
    sink: &mut dyn Sink,
) -> Result<Option<Checksum>> {
    read_in_order(disk, &settings.monitor, |_, span, bytes| match span {
        Span::Empty(len) => sink.write_zeros(len),
        Span::Data(_) => write_sparse(sink, bytes),
    })?;
    Ok(None)
}

/// Calls `write`, in order, for each extent of the disk that has data. It gets the number of the
/// band, the offset within the band, and the bytes, which never start or end with a zero.
pub(super) fn write_bands(
    disk: &dyn Disk,
    band_len: u64,
    monitor: &Monitor,
    mut write: impl FnMut(u64, u64, &[u8]) -> Result<()> + Send,
) -> Result<()> {
    read_in_order(disk, monitor, |mut offset, _, mut bytes| {
        while !bytes.is_empty() {
            let (in_band, rest) =
                bytes.split_at(bytes.len().min((band_len - offset % band_len) as usize));
            if !is_zero(in_band) {
                let start = in_band.iter().position(|&byte| byte != 0).unwrap_or(0);
                let end =
                    in_band.iter().rposition(|&byte| byte != 0).map_or(start, |last| last + 1);
                write(offset / band_len, offset % band_len + start as u64, &in_band[start..end])?;
            }
            (offset, bytes) = (offset + in_band.len() as u64, rest);
        }
        Ok(())
    })
}

/// Reads the whole disk in parallel, then checks its checksums. Reads end where the disk's own
/// chunks do. `deliver` gets each span in order, with its offset and, unless it is empty, its
/// bytes.
pub(super) fn read_in_order(
    disk: &dyn Disk,
    monitor: &Monitor,
    mut deliver: impl FnMut(u64, Span, &[u8]) -> Result<()> + Send,
) -> Result<()> {
    let mut position = 0;
    let spans = std::iter::from_fn(|| {
        let (offset, rest) = (position, disk.size() - position);
        (rest > 0).then(|| {
            let span = match disk.span_at(offset)?.at_most(rest) {
                Span::Empty(len) if len > 0 => Span::Empty(len),
                span => Span::Data(span.size().clamp(1, LONGEST_READ)),
            };
            position += span.size();
            Ok((offset, span))
        })
    });
    let read = |(): &mut (), (offset, span), buffer: &mut Buffer| {
        let len = if let Span::Data(len) = span { len as usize } else { 0 };
        disk.read_at(offset, buffer.sized(len)).map(|()| (offset, span))
    };
    let meter = Meter::new(monitor, Stage::Writing, Some(disk.size()));
    pipeline::run(
        spans,
        || (),
        read,
        |(offset, span), bytes| {
            deliver(offset, span, bytes)?;
            meter.advance(span.size())
        },
    )?;
    disk.check(0..disk.size(), monitor)
}

/// Writes `bytes`, with holes for long runs of zeros.
pub(super) fn write_sparse(sink: &mut dyn Sink, mut bytes: &[u8]) -> Result<()> {
    let mut zeros = true;
    while !bytes.is_empty() {
        let blocks = bytes.chunks(SMALLEST_HOLE).take_while(|block| is_zero(block) == zeros);
        let (run, rest) = bytes.split_at(blocks.map(<[u8]>::len).sum());
        if zeros { sink.write_zeros(run.len() as u64) } else { sink.write(run) }?;
        (bytes, zeros) = (rest, !zeros);
    }
    Ok(())
}
