//! The constants and small algorithms that bzip2's encoder and decoder share.

pub(super) const STREAM_MAGIC: &[u8; 3] = b"BZh";
pub(super) const BLOCK_MAGIC: u64 = 0x3141_5926_5359;
pub(super) const END_MAGIC: u64 = 0x1772_4538_5090;
/// Each level adds this many bytes to the block size.
pub(super) const LEVEL_BYTES: usize = 100_000;
/// Symbols coded with one table before the next is chosen.
pub(super) const GROUP: usize = 50;
pub(super) const MAX_TABLES: usize = 6;
/// After this many equal bytes comes a count of further ones.
pub(super) const RUN: usize = 4;

/// bzip2's CRC is zlib's with every bit order reversed, so the hardware can do it.
pub(super) fn block_crc(bytes: &[u8]) -> u32 {
    let mut hasher = crc32fast::Hasher::new();
    let mut reversed = [0; 4096];
    for piece in bytes.chunks(reversed.len()) {
        reversed.iter_mut().zip(piece).for_each(|(to, from)| *to = from.reverse_bits());
        hasher.update(&reversed[..piece.len()]);
    }
    hasher.finalize().reverse_bits()
}

pub(super) fn add_to_stream_crc(stream_crc: u32, block_crc: u32) -> u32 {
    stream_crc.rotate_left(1) ^ block_crc
}

/// Moves the item at `index` to the front, and returns it.
#[inline]
pub(super) fn move_to_front(list: &mut [u8; 256], index: u8) -> u8 {
    const HEAD: usize = size_of::<u128>();
    let index = usize::from(index);
    let item = list[index];
    match list.first_chunk_mut::<HEAD>() {
        // Most moves are short, and are a shift within one number.
        Some(head) if index < HEAD - 1 => {
            let old = u128::from_le_bytes(*head);
            let moved = (1u128 << (8 * (index + 1))) - 1;
            *head = (old & !moved | old << 8 & moved | u128::from(item)).to_le_bytes();
        }
        _ => {
            list.copy_within(..index, 1);
            list[0] = item;
        }
    }
    item
}
