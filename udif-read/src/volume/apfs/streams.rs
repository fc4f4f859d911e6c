//! The content of files and long attributes, put together from their extents.

use std::sync::Arc;

use udif_core::formats::apfs::{EXTENT_RECORD, FileExtent, split_key};
use udif_core::support::{Joined, parse_at};
use udif_core::{Disk, Error, Limit, Limits, Result, Slice};
use zerocopy::little_endian::U64;

use super::blocks::{Blocks, DecryptedExtent};
use super::btree::BTree;

/// Finds the streams of one volume.
pub(super) struct Streams<'a> {
    pub(super) blocks: &'a Blocks,
    pub(super) file_system: &'a BTree,
    /// Where a sealed volume keeps the extents that others have in their file-system tree.
    pub(super) sealed_extents: Option<&'a BTree>,
    pub(super) limits: &'a Limits,
}

impl Streams<'_> {
    /// Each extent of a stream, with its offset in the stream.
    pub(super) fn extents(&self, id: u64) -> Result<Vec<(u64, FileExtent)>> {
        let mut extents = Vec::new();
        let mut add = |key: &[u8], extent| {
            extents.push((parse_at::<[U64; 2]>(key, 0, "a key")?[1].get(), extent));
            self.limits.check(Limit::TableEntries, extents.len() as u64)
        };
        let head = |key: &[u8]| parse_at::<U64>(key, 0, "a key").map(U64::get);
        if let Some(tree) = self.sealed_extents {
            tree.scan(id..=id, head, |key, value| {
                let [len_and_flags, block] = parse_at(value, 0, "an extent")?;
                add(key, FileExtent { len_and_flags, block, crypto_id: block })
            })?;
        } else {
            self.file_system.scan(
                (id, EXTENT_RECORD)..=(id, EXTENT_RECORD),
                |key| head(key).map(split_key),
                |key, value| add(key, parse_at(value, 0, "an extent")?),
            )?;
        }
        Ok(extents)
    }

    /// The first `size` bytes of a stream. What no extent covers is a hole.
    pub(super) fn open(&self, id: u64, size: u64) -> Result<Arc<dyn Disk>> {
        if i64::try_from(size).is_err() {
            return Err(Error::damaged(format!("its size, {size} bytes, is impossible")));
        }
        let mut joined = Joined::default();
        for (offset, extent) in self.extents(id)? {
            let len = extent.size().min(size.saturating_sub(offset));
            if extent.block == 0 || len == 0 {
                continue;
            }
            if offset < joined.size() {
                return Err(Error::damaged(format!("its extents overlap at byte {offset}")));
            }
            joined.pad_to(offset);
            joined.push(self.open_extent(&extent, len)?);
        }
        joined.pad_to(size);
        Ok(Arc::new(joined))
    }

    fn open_extent(&self, extent: &FileExtent, len: u64) -> Result<Box<dyn Disk>> {
        let start = self.blocks.offset_of(extent.block.get());
        let (container, bytes) = (Arc::clone(&self.blocks.disk), start..start.saturating_add(len));
        if bytes.end > container.size() {
            return Err(Error::damaged(format!(
                "its extent at block {} lies past the end of the container",
                extent.block
            )));
        }
        Ok(match self.file_system.decrypt.clone() {
            Some(decrypt) => {
                let first_sector = self.blocks.sector_of(extent.crypto_id.get());
                Box::new(DecryptedExtent { container, bytes, first_sector, decrypt })
            }
            None => Box::new(Slice::new(container, bytes)),
        })
    }
}
