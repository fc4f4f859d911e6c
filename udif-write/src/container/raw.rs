//! The disk's bytes and nothing else.

use udif_core::support::is_zero;
use udif_core::support::pipeline::read_in_order;
use udif_core::{Checksum, Disk, Monitor, Result, Span};

use super::settings::Settings;
use crate::output::Sink;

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
