//! Block tables, with the names and numbers that hdiutil gives them.

use std::ops::Range;

use udif_core::formats::codec::Codec;
use udif_core::formats::udif::checksum::{ChecksumField, Checksummer};
use udif_core::formats::udif::table::{ChunkType, Table, TableEntry, WHOLE_DISK_DESCRIPTOR};
use udif_core::formats::udif::{PARTITION_LIST_RESOURCE, TABLE_RESOURCE};
use udif_core::{Checksum, Piece, PieceRole, Resource, SECTOR_SIZE, Scheme};

use super::chunks::Chunk;

/// The attributes of hdiutil's own resources.
const ATTRIBUTES: u16 = 0x0050;
/// A run of zeros this long is stored as free space, in one entry. Shorter ones may be data, which
/// must not be marked so: restoring an image to a device can skip free space.
const SHORTEST_FREE_RUN: u64 = 1 << 30;

/// Gathers the chunks of one piece of the disk into a block table.
pub(super) struct TableBuilder<'a> {
    piece: &'a Piece,
    chunk_sectors: u32,
    /// The extents of the disk that its file system does not use.
    free_space: &'a [Range<u64>],
    table: Table,
    checksummer: Checksummer,
    /// The sectors that the entries cover so far.
    sectors: u64,
    /// Where the last chunk ended in the data fork.
    fork_end: u64,
    longest_compressed: u64,
    /// Zero bytes that have no entries yet, since their type depends on where the run ends.
    pending_zeros: u64,
    /// Zero bytes at the end of the last stored chunk.
    trailing_zeros: u64,
}

impl<'a> TableBuilder<'a> {
    pub(super) fn new(
        piece: &'a Piece,
        chunk_sectors: u32,
        free_space: &'a [Range<u64>],
        checksummer: Checksummer,
    ) -> Self {
        Self {
            piece,
            chunk_sectors,
            free_space,
            table: Table::blank(),
            checksummer,
            sectors: 0,
            fork_end: 0,
            longest_compressed: 0,
            pending_zeros: 0,
            trailing_zeros: 0,
        }
    }

    /// Adds whole chunks of zeros. The data fork has reached `position`.
    pub(super) fn push_zeros(&mut self, len: u64, position: u64) {
        self.pending_zeros += len;
        self.fork_end = position;
    }

    /// Adds the next chunk, whose `stored` bytes go at `position` in the data fork.
    pub(super) fn push(&mut self, chunk: &Chunk, stored: &[u8], position: u64) {
        self.fork_end = position;
        self.end_zero_run(chunk.leading_zeros);
        self.push_entry(chunk.kind, chunk.decoded.len, chunk.stored.len);
        // MD5 needs the bytes. It is used only where every chunk is stored raw.
        self.checksummer.add_known(stored, chunk.decoded);
        if let ChunkType::Compressed(_) = chunk.kind {
            self.longest_compressed = self.longest_compressed.max(chunk.stored.len);
        }
        self.trailing_zeros = chunk.trailing_zeros;
    }

    /// Writes the entries for the pending zeros, whose run goes on for `more` bytes in the next
    /// chunk. As in Apple's images, only an entry for free space is ever longer than a chunk.
    fn end_zero_run(&mut self, more: u64) {
        let len = std::mem::take(&mut self.pending_zeros);
        if len == 0 {
            return;
        }
        let is_long = self.trailing_zeros + len + more >= SHORTEST_FREE_RUN;
        if is_long || self.piece.role == PieceRole::Gap {
            return self.push_entry(ChunkType::Free, len, 0);
        }
        let chunk_len = u64::from(self.chunk_sectors) * SECTOR_SIZE;
        let first = (self.piece.first_sector + self.sectors) * SECTOR_SIZE;
        for start in (first..first + len).step_by(chunk_len as usize) {
            let end = (start + chunk_len).min(first + len);
            if self.free_space.iter().any(|free| free.start <= start && end <= free.end) {
                self.push_entry(ChunkType::Free, end - start, 0);
            } else {
                self.push_entry(ChunkType::Zero, end - start, 0);
                self.checksummer.add_zeros(end - start);
            }
        }
    }

    /// Adds an entry for the next `len` bytes of the disk. Neighbouring free space shares one.
    fn push_entry(&mut self, kind: ChunkType, len: u64, stored_len: u64) {
        let sectors = len / SECTOR_SIZE;
        match self.table.entries.last_mut() {
            Some(last) if kind == ChunkType::Free && last.kind == kind.code() => {
                last.sector_count += sectors;
            }
            _ => self.table.entries.push(TableEntry {
                kind: kind.code().into(),
                tag: 0.into(),
                first_sector: self.sectors.into(),
                sector_count: sectors.into(),
                offset: self.fork_end.into(),
                stored_len: stored_len.into(),
            }),
        }
        self.sectors += sectors;
        self.fork_end += stored_len;
    }

    /// The table as a `blkx` resource, and its checksum.
    pub(super) fn finish(mut self, scheme: Scheme, codec: Option<Codec>) -> (Resource, Checksum) {
        self.end_zero_run(0);
        self.push_entry(ChunkType::Terminator, 0, 0);
        let number = self.piece.number as i32;
        let (id, descriptor) = match scheme {
            Scheme::None => (0, WHOLE_DISK_DESCRIPTOR),
            Scheme::Apm => (number - 1, number - 1),
            _ => (number - 1, number),
        };
        let buffers_needed = self.buffers_needed(codec);
        let checksum = self.checksummer.finish();
        let head = &mut self.table.head;
        head.first_sector.set(self.piece.first_sector);
        head.sector_count.set(self.sectors);
        head.descriptor.set(descriptor);
        head.checksum = ChecksumField::new(checksum);
        head.buffers_needed.set(buffers_needed);
        let mut resource = Resource::new(TABLE_RESOURCE, id, self.table.to_bytes());
        resource.attributes = ATTRIBUTES;
        resource.name = self.piece.to_string();
        (resource, checksum)
    }

    /// The sectors of a buffer in which any chunk can be read into the end and decoded to the
    /// front, which is what Apple's values suggest that macOS does.
    fn buffers_needed(&self, codec: Option<Codec>) -> u32 {
        /// Apple always gives zlib this margin. libdeflate's longer blocks can need far more.
        const LEAST_ZLIB_MARGIN: u32 = 8;
        let longest = self.longest_compressed.div_ceil(SECTOR_SIZE) as u32;
        let margin = match codec.filter(|_| longest > 0) {
            None => return 0,
            Some(Codec::Zlib) => longest.max(LEAST_ZLIB_MARGIN),
            // ADC adds at most one byte to every 128.
            Some(Codec::Adc) => self.chunk_sectors / 128 + 4,
            Some(_) => longest,
        };
        self.chunk_sectors + margin
    }
}

/// The `plst` resource, which is the same in every image that hdiutil writes today.
pub(super) fn partition_list() -> Resource {
    const LEN: usize = 1032;
    const ONES: [usize; 2] = [517, 519];
    let data = (0..LEN).map(|offset| u8::from(ONES.contains(&offset))).collect();
    let mut resource = Resource::new(PARTITION_LIST_RESOURCE, 0, data);
    resource.attributes = ATTRIBUTES;
    resource
}
