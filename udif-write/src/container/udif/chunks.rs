//! Cutting a disk into chunks, and choosing how to store each.

use udif_core::formats::codec::{Codec, Encoder};
use udif_core::formats::crc::Crc;
use udif_core::formats::udif::table::ChunkType;
use udif_core::support::{Buffer, empty_len, is_zero};
use udif_core::{Disk, Piece, PieceRole, Result};

/// Chunks lie on a fixed grid from each piece's start, so the output depends on the disk's bytes
/// alone, and not on which of its zeros the source knew about.
pub(super) struct Chunker<'a> {
    pub(super) disk: &'a dyn Disk,
    pub(super) pieces: &'a [Piece],
    pub(super) chunk_len: u64,
    /// UFBI holds every sector.
    pub(super) stores_zeros: bool,
}

/// One chunk to read, or any number that are known to be empty.
pub(super) struct Job {
    piece: usize,
    offset: u64,
    len: u64,
    is_empty: bool,
}

/// An encoded chunk. Its stored bytes are at the front of the buffer that travels with it.
pub(super) struct Chunk {
    pub(super) piece: usize,
    pub(super) kind: ChunkType,
    pub(super) decoded: Crc,
    pub(super) stored: Crc,
}

impl Chunker<'_> {
    pub(super) fn jobs(&self) -> impl Iterator<Item = Result<Job>> + Send {
        self.pieces.iter().flat_map(move |piece| {
            let mut rest = piece.range();
            std::iter::from_fn(move || {
                (!rest.is_empty()).then(|| {
                    let job = self.next_job(piece.number, rest.start, rest.end)?;
                    rest.start += job.len;
                    Ok(job)
                })
            })
        })
    }

    fn next_job(&self, piece: usize, offset: u64, end: u64) -> Result<Job> {
        let mut empty = if self.stores_zeros { 0 } else { empty_len(self.disk, offset, end)? };
        if offset + empty < end {
            empty -= empty % self.chunk_len;
        }
        let len = if empty > 0 { empty } else { self.chunk_len.min(end - offset) };
        Ok(Job { piece, offset, len, is_empty: empty > 0 })
    }

    /// Leaves the bytes to store in `buffer`. `scratch` and `buffer` may be swapped.
    pub(super) fn encode(
        &self,
        job: Job,
        encoder: Option<&mut (Codec, Encoder)>,
        scratch: &mut Buffer,
        buffer: &mut Buffer,
    ) -> Result<Chunk> {
        let piece = job.piece;
        if !job.is_empty {
            self.disk.read_at(job.offset, scratch.sized(job.len as usize))?;
        }
        if job.is_empty || (!self.stores_zeros && is_zero(scratch)) {
            // Restoring an image may skip free space, so zeros that are data must not pass for it.
            let is_gap = self.pieces[piece].role == PieceRole::Gap;
            let kind = if is_gap { ChunkType::Free } else { ChunkType::Zero };
            return Ok(Chunk {
                piece,
                kind,
                decoded: Crc::of_zeros(job.len),
                stored: Crc::default(),
            });
        }
        let decoded = Crc::of(scratch);
        if let Some((codec, encoder)) = encoder
            && let Some(len) = encoder.encode(scratch, buffer.sized(scratch.len()))?
        {
            let stored = Crc::of(&buffer[..len]);
            return Ok(Chunk { piece, kind: ChunkType::Compressed(*codec), decoded, stored });
        }
        std::mem::swap(scratch, buffer);
        Ok(Chunk { piece, kind: ChunkType::Raw, decoded, stored: decoded })
    }
}
