//! Handing out the blocks for files' and attributes' content.

use std::ops::Range;
use std::sync::Arc;

use udif_core::formats::apfs::{EXTENT_REFERENCE_RECORD, ExtentReference, key_head};
use udif_core::{Disk, Result};
use zerocopy::IntoBytes;

use super::btree::Builder;
use super::geometry::{self, MAX_BLOCKS};
use super::object::BLOCK_SIZE;

/// Longer content gets several extents, since nothing shows that macOS takes one of many gigabytes.
const LONGEST_EXTENT: u64 = (128 << 20) / BLOCK_SIZE;

/// Hands out blocks from front to back, and remembers what goes in them.
pub(super) struct Allocator {
    pub(super) next_block: u64,
    /// Each stream's content, in the order of their blocks.
    pub(super) contents: Vec<Arc<dyn Disk>>,
    /// The extent-reference tree, which has a record for each extent.
    pub(super) references: Builder,
}

impl Allocator {
    /// Puts content from block `content_start`, and records its extents in the tree `references`.
    pub(super) fn new(content_start: u64, references: Builder) -> Self {
        Self { next_block: content_start, contents: Vec::new(), references }
    }

    /// Gives the next blocks to `content`, which is the stream with this ID.
    pub(super) fn place(&mut self, stream_id: u64, content: &Arc<dyn Disk>) -> Result<Range<u64>> {
        let blocks = self.next_block..self.next_block + content.size().div_ceil(BLOCK_SIZE);
        if blocks.end > MAX_BLOCKS {
            return Err(geometry::too_large());
        }
        for extent in extents(blocks.clone()) {
            let key = key_head(extent.start, EXTENT_REFERENCE_RECORD);
            let reference = ExtentReference::new(extent.end - extent.start, stream_id);
            self.references.push(&[key.as_bytes()], &[reference.as_bytes()]);
        }
        self.contents.push(Arc::clone(content));
        self.next_block = blocks.end;
        Ok(blocks)
    }
}

/// The extents into which a stream's blocks are divided.
pub(super) fn extents(blocks: Range<u64>) -> impl Iterator<Item = Range<u64>> {
    let end = blocks.end;
    blocks.step_by(LONGEST_EXTENT as usize).map(move |start| start..end.min(start + LONGEST_EXTENT))
}
