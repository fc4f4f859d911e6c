//! Block tables, with the names and numbers that hdiutil gives them.

use udif_core::formats::codec::Codec;
use udif_core::formats::udif::checksum::{ChecksumField, Summer};
use udif_core::formats::udif::table::{ChunkType, Table, TableEntry, WHOLE_DISK_DESCRIPTOR};
use udif_core::formats::udif::{PARTITION_LIST_RESOURCE, TABLE_RESOURCE};
use udif_core::{Checksum, Piece, Resource, SECTOR_SIZE, Scheme};

use super::chunks::Chunk;

/// The attributes of hdiutil's own resources.
const ATTRIBUTES: u16 = 0x0050;

/// Gathers the chunks of one piece.
pub(super) struct TableBuilder<'a> {
    piece: &'a Piece,
    table: Table,
    summer: Summer,
    sectors: u64,
    fork_end: u64,
    longest_compressed: u64,
}

impl<'a> TableBuilder<'a> {
    pub(super) fn new(piece: &'a Piece, summer: Summer) -> Self {
        Self {
            piece,
            table: Table::blank(),
            summer,
            sectors: 0,
            fork_end: 0,
            longest_compressed: 0,
        }
    }

    /// Adds the next chunk, whose `stored` bytes go at `position` in the data fork.
    pub(super) fn push(&mut self, chunk: &Chunk, stored: &[u8], position: u64) {
        let sectors = chunk.decoded.len / SECTOR_SIZE;
        match self.table.entries.last_mut() {
            Some(last) if !chunk.kind.is_stored() && last.kind == chunk.kind.code() => {
                last.sector_count += sectors;
            }
            _ => self.push_entry(chunk.kind, sectors, position, chunk.stored.len),
        }
        if chunk.kind != ChunkType::Free {
            // MD5 needs the bytes, and serves only where all are stored raw.
            self.summer.add_known(stored, chunk.decoded);
        }
        if let ChunkType::Compressed(_) = chunk.kind {
            self.longest_compressed = self.longest_compressed.max(chunk.stored.len);
        }
        self.sectors += sectors;
        self.fork_end = position + chunk.stored.len;
    }

    fn push_entry(&mut self, kind: ChunkType, sectors: u64, position: u64, stored_len: u64) {
        self.table.entries.push(TableEntry {
            kind: kind.code().into(),
            tag: 0.into(),
            first_sector: self.sectors.into(),
            sector_count: sectors.into(),
            offset: position.into(),
            stored_len: stored_len.into(),
        });
    }

    pub(super) fn finish(
        mut self,
        scheme: Scheme,
        codec: Option<Codec>,
        chunk_sectors: u32,
    ) -> (Resource, Checksum) {
        self.push_entry(ChunkType::Terminator, 0, self.fork_end, 0);
        let number = self.piece.number as i32;
        let (id, descriptor) = match scheme {
            Scheme::None => (0, WHOLE_DISK_DESCRIPTOR),
            Scheme::Apm => (number - 1, number - 1),
            _ => (number - 1, number),
        };
        let longest = self.longest_compressed.div_ceil(SECTOR_SIZE) as u32;
        let checksum = self.summer.finish();
        let head = &mut self.table.head;
        head.first_sector.set(self.piece.first_sector);
        head.sector_count.set(self.sectors);
        head.descriptor.set(descriptor);
        head.checksum = ChecksumField::new(checksum);
        head.buffers_needed.set(match codec.filter(|_| longest > 0) {
            None => 0,
            Some(Codec::Zlib) => chunk_sectors + 8,
            // Apple's rule for ADC is not known; this is above every value seen.
            Some(Codec::Adc) => chunk_sectors + chunk_sectors / 128 + 4,
            Some(_) => chunk_sectors + longest,
        });
        let mut resource = Resource::new(TABLE_RESOURCE, id, self.table.to_bytes());
        resource.attributes = ATTRIBUTES;
        resource.name = self.piece.to_string();
        (resource, checksum)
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
