//! Turning a fork's extents into a disk.

use std::sync::Arc;

use udif_core::formats::hfs::volume::{Extent, ExtentKey, Extents, Fork};
use udif_core::support::{Joined, parse_at};
use udif_core::{Disk, Error, Result, Slice};

use super::btree::BTree;

/// The blocks of a volume.
pub(super) struct Blocks {
    pub(super) disk: Arc<dyn Disk>,
    pub(super) block_size: u64,
    /// The extents tree, once it has been opened itself.
    pub(super) overflow: Option<BTree>,
}

impl Blocks {
    /// A fork of the file `file_id`.
    pub(super) fn open(&self, fork: &Fork, file_id: u32, fork_type: u8) -> Result<Arc<dyn Disk>> {
        let mut extents = fork.extents.to_vec();
        let blocks: u64 = extents.iter().map(|extent| u64::from(extent.count.get())).sum();
        if let Some(tree) =
            self.overflow.as_ref().filter(|_| blocks * self.block_size < fork.size.get())
        {
            let group_of = |key: &[u8]| {
                parse_at::<ExtentKey>(key, 0, "a key").map(|key| (key.file_id.get(), key.fork))
            };
            let mut reached = blocks;
            tree.scan(&(file_id, fork_type), group_of, |record| {
                let key: ExtentKey = parse_at(record.key, 0, "a key")?;
                if u64::from(key.first_block.get()) != reached {
                    return Err(Error::damaged(format!(
                        "the extents from block {reached} are missing"
                    )));
                }
                let more: Extents = parse_at(record.value, 0, "a record")?;
                reached += more.iter().map(|extent| u64::from(extent.count.get())).sum::<u64>();
                extents.extend(more);
                Ok(())
            })?;
        }
        self.join(&extents, fork.size.get())
    }

    /// The first `size` bytes of `extents`.
    pub(super) fn join(&self, extents: &[Extent], size: u64) -> Result<Arc<dyn Disk>> {
        // There are no holes or clones, so only extents that overlap could add up to more.
        if size > self.disk.size() {
            return Err(Error::damaged(format!("its {size} bytes are more than the volume has")));
        }
        let mut joined = Joined::default();
        for extent in extents {
            let start = u64::from(extent.start.get()) * self.block_size;
            let len = (u64::from(extent.count.get()) * self.block_size).min(size - joined.size());
            if len > 0 && start + len > self.disk.size() {
                let cause =
                    format!("its extent at block {} lies past the end of the volume", extent.start);
                return Err(Error::damaged(cause));
            }
            joined.push(Slice::new(Arc::clone(&self.disk), start..start + len));
        }
        if joined.size() < size {
            return Err(Error::damaged(format!(
                "its extents hold {} of its {size} bytes",
                joined.size()
            )));
        }
        Ok(Arc::new(joined))
    }
}
