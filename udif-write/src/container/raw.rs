//! The disk's bytes and nothing else.

use udif_core::support::{Meter, is_zero};
use udif_core::{Disk, Monitor, Result, Span, Stage};

use crate::output::Sink;
use crate::pipeline;

const STEP: u64 = 1 << 20;
/// Shorter runs of zeros are written: a hole for each would cost more than it saves.
const SMALLEST_HOLE: usize = 32 << 10;

pub(super) fn write(disk: &dyn Disk, sink: &mut dyn Sink, monitor: &Monitor) -> Result<()> {
    let meter = Meter::new(monitor, Stage::Writing, Some(disk.size()));
    read_in_order(disk, |span, bytes| {
        match span {
            Span::Empty(len) => sink.write_zeros(len)?,
            Span::Data(_) => write_sparse(sink, bytes)?,
        }
        meter.advance(span.size())
    })?;
    super::check_source(disk, monitor)
}

/// Reads the whole disk in parallel, and hands over its spans in order, with the bytes of those
/// that are not empty. Reads follow the disk's own chunks.
pub(super) fn read_in_order(
    disk: &dyn Disk,
    deliver: impl FnMut(Span, &[u8]) -> Result<()> + Send,
) -> Result<()> {
    let mut position = 0;
    let spans = std::iter::from_fn(|| {
        let (offset, rest) = (position, disk.size() - position);
        (rest > 0).then(|| {
            let span = match disk.span_at(offset)?.at_most(rest) {
                Span::Empty(len) if len > 0 => Span::Empty(len),
                span => Span::Data(span.size().clamp(1, STEP)),
            };
            position += span.size();
            Ok((offset, span))
        })
    });
    let read = |(): &mut (), (offset, span), buffer: &mut Vec<u8>| {
        if let Span::Data(len) = span {
            buffer.resize(len as usize, 0);
            disk.read_at(offset, buffer)?;
        }
        Ok(span)
    };
    pipeline::run(spans, || (), read, deliver)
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
