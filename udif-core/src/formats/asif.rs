//! ASIF, of macOS 26: a directory of tables, which map the disk's chunks to the file's.

use zerocopy::big_endian::{U16, U32, U64};

/// The magic number of an ASIF file.
pub const MAGIC: [u8; 4] = *b"shdw";

on_disk! {
    /// The start of the file.
    pub struct Header: 72 {
        /// [`MAGIC`].
        pub magic: [u8; 4],
        /// The format's version, which is 1.
        pub version: U32,
        _size_and_flags: [U32; 2],
        /// The file offsets of two directories: each a sequence number, then a chunk for each table.
        pub directories: [U64; 2],
        _uuid: [u8; 16],
        /// Blocks in the disk.
        pub block_count: U64,
        _most_blocks: U64,
        /// Bytes in a chunk.
        pub chunk_size: U32,
        /// Bytes in a block.
        pub block_size: U16,
        /// 0 in every image that is understood.
        pub segments: U16,
    }
}

/// How many blocks one byte of a bitmap describes. Each takes two bits.
pub const BLOCKS_PER_BITMAP_BYTE: u64 = 4;

/// What a table says of one chunk of the disk.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum State {
    /// Never written, or discarded.
    Empty,
    /// All of it is in the file.
    Whole,
    /// Only some blocks were written. Its group's bitmap says which.
    Partial,
}

/// The state and the file's chunk number in a table's entry.
pub fn split_entry(entry: u64) -> (State, u64) {
    let state = match entry >> 62 {
        0b01 => State::Whole,
        0b11 => State::Partial,
        _ => State::Empty,
    };
    (state, entry & ((1 << 55) - 1))
}
