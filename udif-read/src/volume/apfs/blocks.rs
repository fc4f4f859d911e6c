//! Reading a container's blocks: objects with their checksums, and encrypted content.

use std::ops::Range;
use std::sync::Arc;

use udif_core::formats::apfs::Object;
use udif_core::support::{Context, parse_at, read_in_pieces, read_vec};
use udif_core::{Disk, Error, Monitor, Result, SECTOR_SIZE};
use zerocopy::FromBytes;

/// Decrypts whole sectors in place, given the number under which the first was encrypted.
pub(super) type Decrypt = Arc<dyn Fn(u64, &mut [u8]) + Send + Sync>;

/// The blocks of a container.
#[derive(Clone)]
pub(super) struct Blocks {
    pub(super) disk: Arc<dyn Disk>,
    pub(super) block_size: u64,
}

impl Blocks {
    pub(super) fn offset_of(&self, block: u64) -> u64 {
        block.saturating_mul(self.block_size)
    }

    /// The number of a block's first sector, which is what the cipher counts.
    pub(super) fn sector_of(&self, block: u64) -> u64 {
        block.wrapping_mul(self.block_size / SECTOR_SIZE)
    }

    pub(super) fn read(&self, block: u64) -> Result<Vec<u8>> {
        read_vec(&self.disk, self.offset_of(block), self.block_size).at(|| format!("block {block}"))
    }

    /// The block of an object of this type, which must have the right checksum.
    pub(super) fn object(&self, block: u64, kind: u16) -> Result<Vec<u8>> {
        let bytes = self.read(block)?;
        check_object(&bytes, &[kind]).at(|| format!("block {block}"))?;
        Ok(bytes)
    }

    /// The structure that starts an object of this type.
    pub(super) fn parse<T: FromBytes>(&self, block: u64, kind: u16) -> Result<T> {
        parse_at(&self.object(block, kind)?, 0, "the object")
    }
}

/// Fails unless `bytes` is an object that has the right checksum and one of these types.
pub(super) fn check_object(bytes: &[u8], kinds: &[u16]) -> Result<()> {
    let object: Object = parse_at(bytes, 0, "the object")?;
    if !object.matches(bytes) {
        return Err(Error::damaged("its checksum is wrong"));
    }
    if !kinds.contains(&object.kind.get()) {
        return Err(Error::damaged(format!("it is of type {}, not {}", object.kind, kinds[0])));
    }
    Ok(())
}

/// An extent of an encrypted volume, as plain text.
pub(super) struct DecryptedExtent {
    pub(super) container: Arc<dyn Disk>,
    /// Where it is in the container. It starts with a sector, and may end within one.
    pub(super) bytes: Range<u64>,
    /// The number under which its first sector was encrypted.
    pub(super) first_sector: u64,
    pub(super) decrypt: Decrypt,
}

impl DecryptedExtent {
    fn read_sectors(&self, index: u64, sectors: &mut [u8]) -> Result<()> {
        self.container.read_at(self.bytes.start + index * SECTOR_SIZE, sectors)?;
        (self.decrypt)(self.first_sector.wrapping_add(index), sectors);
        Ok(())
    }
}

impl Disk for DecryptedExtent {
    fn size(&self) -> u64 {
        self.bytes.end - self.bytes.start
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        const SECTOR_LEN: usize = SECTOR_SIZE as usize;
        read_in_pieces(self, offset, buffer, |offset, buffer| {
            let (index, within) = (offset / SECTOR_SIZE, (offset % SECTOR_SIZE) as usize);
            if within == 0 && buffer.len() >= SECTOR_LEN {
                let len = buffer.len() - buffer.len() % SECTOR_LEN;
                self.read_sectors(index, &mut buffer[..len])?;
                return Ok(len);
            }
            let mut sector = [0; SECTOR_LEN];
            self.read_sectors(index, &mut sector)?;
            let len = buffer.len().min(SECTOR_LEN - within);
            buffer[..len].copy_from_slice(&sector[within..][..len]);
            Ok(len)
        })
    }

    fn check(&self, range: Range<u64>, monitor: &Monitor) -> Result<()> {
        self.container.check(self.bytes.start + range.start..self.bytes.start + range.end, monitor)
    }
}

/// The outcome of trying to open an encrypted volume.
#[cfg_attr(not(feature = "encryption"), allow(dead_code))]
pub(super) enum Unlocked {
    Key(Decrypt),
    /// No password could be had, for this reason.
    NoPassword(udif_core::Error),
}
