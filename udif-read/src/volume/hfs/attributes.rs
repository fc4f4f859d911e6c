//! The attributes tree.

use udif_core::formats::hfs::names;
use udif_core::formats::hfs::volume::{
    ATTRIBUTE_EXTENTS, AttributeHead, AttributeKey, Extent, Extents, FORK_ATTRIBUTE, Fork,
    INLINE_ATTRIBUTE, InlineValueHead,
};
use udif_core::support::{Context, Fields, parse_at};
use udif_core::{Attribute, Result};

use super::btree::BTree;
use super::forks::widen;
use crate::volume::blocks::Blocks;

/// The attributes that `tree` holds for one item.
pub(super) fn read(tree: &BTree, blocks: &Blocks, id: u32) -> Result<Vec<Attribute>> {
    let mut attributes = Vec::new();
    let mut in_forks: Vec<(String, u64, Vec<Extent>)> = Vec::new();
    let group_of =
        |key: &[u8]| parse_at::<AttributeKey>(key, 0, "a key").map(|key| key.file_id.get());
    tree.scan(&id, group_of, |record| {
        let mut key = Fields::new(record.key, "a key");
        let name_len = usize::from(key.take::<AttributeKey>()?.name_len.get());
        let name = String::from_utf16_lossy(&names::units_of(key.bytes(2 * name_len)?));
        let mut value = Fields::new(record.value, "an attribute");
        match (value.take::<AttributeHead>()?.kind.get(), in_forks.last_mut()) {
            (INLINE_ATTRIBUTE, _) => {
                let len = value.take::<InlineValueHead>()?.len.get();
                attributes.push(Attribute::new(name, value.bytes(len as usize)?.to_vec()));
            }
            (FORK_ATTRIBUTE, _) => {
                let fork: Fork = value.take()?;
                in_forks.push((name, fork.size.get(), fork.extents.to_vec()));
            }
            (ATTRIBUTE_EXTENTS, Some((last, _, extents))) if *last == name => {
                extents.extend(value.take::<Extents>()?);
            }
            _ => {}
        }
        Ok(())
    })?;
    for (name, size, extents) in in_forks {
        let value =
            blocks.join(extents.into_iter().map(widen), size).at(|| format!("attribute {name}"))?;
        attributes.push(Attribute::new(name, value));
    }
    Ok(attributes)
}
