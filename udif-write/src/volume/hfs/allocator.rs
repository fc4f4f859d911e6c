//! Handing out an HFS+ volume's blocks.

use std::sync::Arc;

use udif_core::Disk;
use udif_core::formats::hfs::volume::Fork;
use zerocopy::FromZeros;

/// Hands out blocks from front to back, and remembers what goes in them.
pub(super) struct Allocator {
    pub(super) block_size: u64,
    pub(super) next_block: u64,
    /// Each fork's first block and content, in rising order.
    pub(super) contents: Vec<(u64, Arc<dyn Disk>)>,
}

/// The one extent of a fork.
#[derive(Clone, Copy, FromZeros)]
pub(super) struct ForkExtent {
    /// Bytes of content.
    size: u64,
    first_block: u32,
    block_count: u32,
}

impl Allocator {
    pub(super) fn new(block_size: u64, next_block: u64) -> Self {
        Self { block_size, next_block, contents: Vec::new() }
    }

    /// Gives `content` the next blocks.
    pub(super) fn place(&mut self, content: &Arc<dyn Disk>) -> ForkExtent {
        self.place_padded(Arc::clone(content), content.size())
    }

    /// Gives the next blocks to a fork of `size` bytes: `content`, and then zeros.
    pub(super) fn place_padded(&mut self, content: Arc<dyn Disk>, size: u64) -> ForkExtent {
        if size == 0 {
            return ForkExtent::new_zeroed();
        }
        let (first_block, block_count) = (self.next_block, size.div_ceil(self.block_size));
        self.next_block = first_block.saturating_add(block_count);
        self.contents.push((first_block, content));
        ForkExtent { size, first_block: first_block as u32, block_count: block_count as u32 }
    }
}

impl ForkExtent {
    pub(super) fn to_fork(self) -> Fork {
        let mut fork = Fork::new_zeroed();
        fork.size.set(self.size);
        fork.total_blocks.set(self.block_count);
        fork.extents[0].start.set(self.first_block);
        fork.extents[0].count.set(self.block_count);
        fork
    }
}

/// An HFS+ bitmap whose first `count` bits are set. Each byte starts with its highest bit.
pub(super) fn leading_ones(count: u64) -> Vec<u8> {
    let mut bits = vec![0xFF; (count / 8) as usize];
    if !count.is_multiple_of(8) {
        bits.push(!(0xFF >> (count % 8)));
    }
    bits
}
