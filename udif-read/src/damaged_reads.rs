//! Reading a disk of which some parts cannot be read.

use std::ops::Range;

use udif_core::support::read_in_pieces;
use udif_core::{Disk, Error, ErrorKind, Result, Span};

/// The unit in which a failed read is tried again. Compressed files have blocks of this size.
const RETRY_LEN: u64 = 64 << 10;

/// Like [`Disk::read_at`], but puts zeros in place of what is damaged or cannot be decoded, and
/// passes each such range to `on_loss`.
pub(crate) fn read_around_damage(
    disk: &dyn Disk,
    offset: u64,
    buffer: &mut [u8],
    mut on_loss: impl FnMut(Range<u64>, Error),
) -> Result<()> {
    let is_loss = |error: &Error| {
        matches!(error.kind(), ErrorKind::Damaged | ErrorKind::Unsupported | ErrorKind::Limit)
    };
    match disk.read_at(offset, buffer) {
        Err(error) if is_loss(&error) => {}
        result => return result,
    }
    read_in_pieces(disk, offset, buffer, |offset, buffer| {
        // A span ends where a chunk does, so no sound byte is lost along with a bad neighbour.
        let span_len = disk.span_at(offset).map_or(u64::MAX, |span| span.size().max(1));
        let len = span_len.min(RETRY_LEN - offset % RETRY_LEN).min(buffer.len() as u64);
        let bytes = &mut buffer[..len as usize];
        match disk.read_at(offset, bytes) {
            Err(error) if is_loss(&error) => {
                bytes.fill(0);
                on_loss(offset..offset + len, error);
            }
            result => result?,
        }
        Ok(bytes.len())
    })
}

/// A disk whose damaged parts read as zeros.
pub(crate) struct ZeroFilled<D>(pub(crate) D);

impl<D: Disk> Disk for ZeroFilled<D> {
    fn size(&self) -> u64 {
        self.0.size()
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        read_around_damage(&self.0, offset, buffer, |_, _| {})
    }

    fn span_at(&self, offset: u64) -> Result<Span> {
        let unknown = Span::Data(RETRY_LEN).at_most(self.size().saturating_sub(offset));
        Ok(self.0.span_at(offset).unwrap_or(unknown))
    }
}
