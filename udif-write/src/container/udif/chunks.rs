//! Cutting a disk into chunks, and compressing each.

use std::ops::Range;

use udif_core::formats::codec::{Codec, Encoder};
use udif_core::formats::crc::Crc;
use udif_core::formats::udif::table::ChunkType;
use udif_core::support::{Buffer, empty_len, is_zero};
use udif_core::{Disk, Piece, Result, SECTOR_SIZE};

/// Chunks lie on a fixed grid from each piece's start, so the output does not depend on which of
/// its zeros the source knew about.
pub(super) struct Chunker<'a> {
    pub(super) disk: &'a dyn Disk,
    pub(super) pieces: &'a [Piece],
    pub(super) chunk_len: u64,
    /// Whether chunks of zeros are stored like any other, as they are in UFBI.
    pub(super) stores_zeros: bool,
}

/// One chunk to read, or any number that are known to be empty.
pub(super) struct Task {
    piece: usize,
    extent: Range<u64>,
    is_empty: bool,
}

/// The result of a [`Task`].
pub(super) struct Encoded {
    /// The number of the piece, and so of the block table.
    pub(super) piece: usize,
    /// How many bytes of the disk it stands for.
    pub(super) len: u64,
    /// Nothing if they are all zeros.
    pub(super) chunk: Option<Chunk>,
}

/// A chunk to store. Its bytes are at the front of the buffer that travels with it.
pub(super) struct Chunk {
    pub(super) kind: ChunkType,
    pub(super) decoded: Crc,
    pub(super) stored: Crc,
    /// How many zero bytes it starts with, which lengthen a run of zeros before it.
    pub(super) leading_zeros: u64,
    /// How many zero bytes it ends with.
    pub(super) trailing_zeros: u64,
}

impl Chunker<'_> {
    pub(super) fn tasks(&self) -> impl Iterator<Item = Result<Task>> + Send {
        self.pieces.iter().flat_map(move |piece| {
            let mut rest = piece.range();
            std::iter::from_fn(move || (!rest.is_empty()).then(|| self.take(piece, &mut rest)))
        })
    }

    /// Takes the next task from the front of `rest`.
    fn take(&self, piece: &Piece, rest: &mut Range<u64>) -> Result<Task> {
        let Range { start, end } = *rest;
        let mut empty = if self.stores_zeros { 0 } else { empty_len(self.disk, start, end)? };
        if start + empty < end {
            empty -= empty % self.chunk_len;
        }
        rest.start += if empty > 0 { empty } else { self.chunk_len.min(end - start) };
        Ok(Task { piece: piece.number, extent: start..rest.start, is_empty: empty > 0 })
    }

    /// Leaves the bytes to store in `buffer`. `scratch` and `buffer` may be swapped.
    pub(super) fn encode(
        &self,
        task: Task,
        encoder: Option<&mut (Codec, Encoder)>,
        scratch: &mut Buffer,
        buffer: &mut Buffer,
    ) -> Result<Encoded> {
        let (piece, len) = (task.piece, task.extent.end - task.extent.start);
        if !task.is_empty {
            self.disk.read_at(task.extent.start, scratch.sized(len as usize))?;
        }
        if task.is_empty || (!self.stores_zeros && is_zero(scratch)) {
            return Ok(Encoded { piece, len, chunk: None });
        }
        let decoded = Crc::of(scratch);
        let sectors = || scratch.chunks(SECTOR_SIZE as usize);
        let mut chunk = Chunk {
            kind: ChunkType::Raw,
            decoded,
            stored: decoded,
            leading_zeros: zero_bytes(sectors()),
            trailing_zeros: zero_bytes(sectors().rev()),
        };
        if let Some((codec, encoder)) = encoder
            && let Some(stored_len) = encoder.encode(scratch, buffer.sized(scratch.len()))?
        {
            chunk.kind = ChunkType::Compressed(*codec);
            chunk.stored = Crc::of(&buffer[..stored_len]);
        } else {
            std::mem::swap(scratch, buffer);
        }
        Ok(Encoded { piece, len, chunk: Some(chunk) })
    }
}

/// The bytes in the first of `sectors`, up to one that is not all zeros.
fn zero_bytes<'a>(sectors: impl Iterator<Item = &'a [u8]>) -> u64 {
    sectors.take_while(|sector| is_zero(sector)).map(|sector| sector.len() as u64).sum()
}
