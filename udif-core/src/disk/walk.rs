//! Common ways of reading a disk.

use zerocopy::{FromBytes, IntoBytes};

use crate::{Disk, Error, Limit, Limits, Result, Span};

/// Fails unless `len` bytes from `offset` lie within the disk.
pub fn check_range(disk: &(impl Disk + ?Sized), offset: u64, len: u64) -> Result<()> {
    let size = disk.size();
    if offset.checked_add(len).is_some_and(|end| end <= size) {
        return Ok(());
    }
    Err(Error::damaged(format!("{len} bytes at offset {offset} lie past the end, at {size}")))
}

/// Reads into a new vector. The caller bounds `len` where the disk's size does not.
pub fn read_vec(disk: &(impl Disk + ?Sized), offset: u64, len: u64) -> Result<Vec<u8>> {
    check_range(disk, offset, len)?;
    let len = usize::try_from(len).map_err(|_| Error::unsupported("too large for memory"))?;
    let mut bytes = vec![0; len];
    disk.read_at(offset, &mut bytes)?;
    Ok(bytes)
}

/// Reads all of a file or attribute whose size is not to be trusted.
pub fn read_whole(disk: &(impl Disk + ?Sized), limits: &Limits) -> Result<Vec<u8>> {
    limits.check(Limit::FileInMemory, disk.size())?;
    read_vec(disk, 0, disk.size())
}

/// Reads one on-disk structure.
pub fn read_struct<T>(disk: &(impl Disk + ?Sized), offset: u64) -> Result<T>
where
    T: FromBytes + IntoBytes,
{
    let mut value = T::new_zeroed();
    disk.read_at(offset, value.as_mut_bytes())?;
    Ok(value)
}

/// Reads one on-disk structure as if zeros followed the end of the disk, to probe for a format.
pub fn read_padded<T>(disk: &(impl Disk + ?Sized), offset: u64) -> Result<T>
where
    T: FromBytes + IntoBytes,
{
    let mut value = T::new_zeroed();
    let len = disk.size().saturating_sub(offset).min(size_of::<T>() as u64) as usize;
    if len > 0 {
        disk.read_at(offset, &mut value.as_mut_bytes()[..len])?;
    }
    Ok(value)
}

/// The loop behind `read_at` for a disk made of pieces. `read_piece` fills the front of what it
/// is given, up to the end of the piece at that offset, and returns how much that was.
pub fn read_in_pieces(
    disk: &(impl Disk + ?Sized),
    mut offset: u64,
    mut buffer: &mut [u8],
    mut read_piece: impl FnMut(u64, &mut [u8]) -> Result<usize>,
) -> Result<()> {
    check_range(disk, offset, buffer.len() as u64)?;
    while !buffer.is_empty() {
        let len = read_piece(offset, buffer)?;
        debug_assert_ne!(len, 0);
        offset += len as u64;
        buffer = &mut buffer[len..];
    }
    Ok(())
}

/// How many bytes from `offset`, and before `end`, are known to be zeros.
pub fn empty_len(disk: &(impl Disk + ?Sized), offset: u64, end: u64) -> Result<u64> {
    let mut position = offset;
    while position < end {
        match disk.span_at(position)?.at_most(end - position) {
            Span::Empty(len) if len > 0 => position += len,
            _ => break,
        }
    }
    Ok(position - offset)
}

/// Whether every byte is zero.
pub fn is_zero(bytes: &[u8]) -> bool {
    // Whole blocks without an early exit vectorise.
    bytes.chunks(256).all(|block| block.iter().fold(0, |bits, byte| bits | byte) == 0)
}
