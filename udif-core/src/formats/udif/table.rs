//! The `mish` block table: which chunks make up one piece of the disk.

use zerocopy::big_endian::{I32, U32, U64};
use zerocopy::{FromBytes, FromZeros, IntoBytes};

use super::checksum::ChecksumField;
use crate::formats::codec::Codec;
use crate::support::Fields;
use crate::{Error, Result};

const MAGIC: [u8; 4] = *b"mish";
const VERSION: u32 = 1;

/// The descriptor of the one table of a disk with no partition map.
pub const WHOLE_DISK_DESCRIPTOR: i32 = -2;

/// What a table entry stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ChunkType {
    /// Type 0, zero-fill: zeros that count in the table's checksum.
    Zero,
    /// Sectors stored as they are.
    Raw,
    /// Type 2, free space: reads as zeros, and is left out of the checksum.
    Free,
    /// One complete stream of a codec.
    Compressed(Codec),
    /// A marker with no sectors.
    Comment,
    /// The last entry.
    Terminator,
}

const CODES: [(u32, ChunkType); 10] = [
    (0x0000_0000, ChunkType::Zero),
    (0x0000_0001, ChunkType::Raw),
    (0x0000_0002, ChunkType::Free),
    (0x8000_0004, ChunkType::Compressed(Codec::Adc)),
    (0x8000_0005, ChunkType::Compressed(Codec::Zlib)),
    (0x8000_0006, ChunkType::Compressed(Codec::Bzip2)),
    (0x8000_0007, ChunkType::Compressed(Codec::Lzfse)),
    (0x8000_0008, ChunkType::Compressed(Codec::Lzma)),
    (0x7FFF_FFFE, ChunkType::Comment),
    (0xFFFF_FFFF, ChunkType::Terminator),
];

impl ChunkType {
    /// The type that a stored number means.
    pub fn from_code(code: u32) -> Option<Self> {
        CODES.iter().find(|(known, _)| *known == code).map(|(_, kind)| *kind)
    }

    /// The number to store.
    pub fn code(self) -> u32 {
        CODES.iter().find(|(_, kind)| *kind == self).expect("every type has a code").0
    }

    /// Its name in messages and JSON.
    pub fn name(self) -> &'static str {
        match self {
            ChunkType::Zero => "zero",
            ChunkType::Raw => "raw",
            ChunkType::Free => "free",
            ChunkType::Compressed(codec) => codec.name(),
            ChunkType::Comment => "comment",
            ChunkType::Terminator => "terminator",
        }
    }

    /// Whether the chunk has bytes in the data fork.
    pub fn is_stored(self) -> bool {
        matches!(self, ChunkType::Raw | ChunkType::Compressed(_))
    }
}

on_disk! {
    /// `BLKXTable`: the fields before a table's entries.
    pub struct TableHead: 204 {
        magic: [u8; 4],
        version: U32,
        /// `SectorNumber`: first sector on the disk.
        pub first_sector: U64,
        /// `SectorCount`: sectors that the entries cover.
        pub sector_count: U64,
        /// `DataOffset`: added to every entry's offset.
        pub data_offset: U64,
        /// `BuffersNeeded`: work space that macOS's decoder needs, in sectors.
        pub buffers_needed: U32,
        /// `BlockDescriptors`: which partition this is.
        pub descriptor: I32,
        _reserved: [u8; 24],
        /// Checksum of the decoded sectors, free space left out.
        pub checksum: ChecksumField,
        entry_count: U32,
    }
}

on_disk! {
    /// `BLKXChunkEntry`: one chunk.
    pub struct TableEntry: 40 {
        /// `EntryType`: the code of a [`ChunkType`].
        pub kind: U32,
        /// `Comment`: a comment's tag; otherwise meaningless.
        pub tag: U32,
        /// `SectorNumber`: first sector, counted from the table's.
        pub first_sector: U64,
        /// `SectorCount`: sectors that it decodes to.
        pub sector_count: U64,
        /// `CompressedOffset`: position in the data fork, less the table's data offset.
        pub offset: U64,
        /// `CompressedLength`: bytes stored there.
        pub stored_len: U64,
    }
}

/// A block table, as stored.
#[derive(Clone, Debug)]
pub struct Table {
    /// The fields before the entries.
    pub head: TableHead,
    /// The entries, comments and terminator included.
    pub entries: Vec<TableEntry>,
}

impl Table {
    /// A table with no entries.
    pub fn blank() -> Self {
        let head = TableHead { magic: MAGIC, version: VERSION.into(), ..TableHead::new_zeroed() };
        Self { head, entries: Vec::new() }
    }

    /// Parses the data of a `blkx` resource. The entries' values are not checked.
    pub fn parse(bytes: &[u8]) -> Result<Self> {
        let mut fields = Fields::new(bytes, "the block table");
        let head: TableHead = fields.take()?;
        if head.magic != MAGIC {
            return Err(Error::damaged("the block table does not start with `mish`"));
        }
        let count = head.entry_count.get() as usize;
        let (entries, _) = <[TableEntry]>::ref_from_prefix_with_elems(fields.rest(), count)
            .map_err(|_| {
                Error::damaged(format!("the block table is too short for {count} entries"))
            })?;
        Ok(Self { head, entries: entries.to_vec() })
    }

    /// The data of its `blkx` resource.
    pub fn to_bytes(&self) -> Vec<u8> {
        let head = TableHead { entry_count: (self.entries.len() as u32).into(), ..self.head };
        [head.as_bytes(), self.entries.as_bytes()].concat()
    }
}
