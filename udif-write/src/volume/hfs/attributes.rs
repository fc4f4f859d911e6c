//! The records of the attributes tree.

use udif_core::formats::hfs::btree::{BIG_KEYS, VARIABLE_INDEX_KEYS};
use udif_core::formats::hfs::names;
use udif_core::formats::hfs::volume::{
    AttributeHead, AttributeKey, FORK_ATTRIBUTE, INLINE_ATTRIBUTE, InlineValueHead,
};
use udif_core::support::read_vec;
use udif_core::{Disk, Result};
use zerocopy::{FromZeros, IntoBytes};

use super::allocator::Allocator;
use super::btree::{Builder, Shape};
use super::items::{Items, id_of};

const SHAPE: Shape = Shape {
    node_size: 8192,
    longest_key: 266,
    attributes: BIG_KEYS | VARIABLE_INDEX_KEYS,
    key_comparison: 0,
};
/// The longest value that macOS keeps within a node of this size.
const LONGEST_INLINE: u64 = 3802;

/// Builds the attributes tree, and allocates blocks for the values that are too long for it.
pub(super) fn build(items: &Items, allocator: &mut Allocator) -> Result<Builder> {
    let mut tree = Builder::new(SHAPE);
    let head = |kind: u32| AttributeHead { kind: kind.into(), ..AttributeHead::new_zeroed() };
    for (index, item) in items.all.iter().enumerate() {
        for (name, value) in &item.attributes {
            let key = AttributeKey {
                file_id: id_of(index).into(),
                name_len: (name.len() as u16).into(),
                ..AttributeKey::new_zeroed()
            };
            let key = [key.as_bytes(), &names::bytes_of(name)];
            if value.size() <= LONGEST_INLINE {
                let inline = InlineValueHead {
                    len: (value.size() as u32).into(),
                    ..InlineValueHead::new_zeroed()
                };
                tree.push(
                    &key,
                    &[
                        head(INLINE_ATTRIBUTE).as_bytes(),
                        inline.as_bytes(),
                        &read_vec(value, 0, value.size())?,
                    ],
                );
            } else {
                tree.push(
                    &key,
                    &[head(FORK_ATTRIBUTE).as_bytes(), allocator.place(value).to_fork().as_bytes()],
                );
            }
        }
    }
    Ok(tree)
}
