//! The records of the file-system tree, made in the order of their keys: by ID, then by type.

use std::ops::Range;
use std::sync::Arc;

use udif_core::formats::apfs::{
    self, AttributeStream, Field, FileExtent, FolderItem, Inode, Stream, key_head,
};
use udif_core::formats::finder_info::INVISIBLE;
use udif_core::formats::hfs::catalog::SECURITY_ATTRIBUTE;
use udif_core::formats::posix;
use udif_core::support::{Context, is_zero, read_vec};
use udif_core::{Attribute, Disk, EntryKind, Monitor, Result};
use zerocopy::little_endian::U16;
use zerocopy::{FromZeros, IntoBytes};

use super::allocator::{self, Allocator};
use super::btree::{Builder, Nodes};
use super::items::{Items, timestamp};
use super::object::BLOCK_SIZE;
use crate::volume::inventory::{Item, ROOT, UNKNOWN_OWNER};

/// The longest attribute that macOS keeps in its record.
const LONGEST_INLINE: u64 = 3800;
const ROOT_NAME: &str = "root";
const PRIVATE_FOLDER_NAME: &str = "private-dir";
/// Ends every name and every link's target.
const NUL: &[u8] = &[0];

/// Fills the file-system `tree`, and allocates blocks for all content. Also returns the first ID
/// that no inode, sibling or stream has.
pub(super) fn build(
    items: &Items,
    tree: Builder,
    allocator: &mut Allocator,
    monitor: &Monitor,
) -> Result<(Nodes, u64)> {
    let mut records = Records { items, allocator, tree, attribute_streams: Vec::new() };
    records.push_top_listings();
    for (index, item) in items.inodes() {
        monitor.check_cancelled()?;
        records.push_item(index, item).at(|| items.inventory.path_of(index))?;
        if index == ROOT {
            records.push_private_folder();
        }
    }
    records.push_sibling_maps();
    let next_id = records.next_stream_id();
    let streams = std::mem::take(&mut records.attribute_streams);
    for (blocks, id) in streams.into_iter().zip(items.first_stream_id()..) {
        records.push_extents(id, blocks);
    }
    Ok((records.tree.finish(), next_id))
}

struct Records<'a> {
    items: &'a Items,
    allocator: &'a mut Allocator,
    tree: Builder,
    /// The blocks of each attribute that is stored as a stream. Their records come last.
    attribute_streams: Vec<Range<u64>>,
}

impl Records<'_> {
    fn item(&self, index: usize) -> &Item {
        &self.items.inventory.items[index]
    }

    fn next_stream_id(&self) -> u64 {
        self.items.first_stream_id() + self.attribute_streams.len() as u64
    }

    /// Lists the two folders that every volume has. Without them, macOS does not mount it.
    fn push_top_listings(&mut self) {
        let folders =
            [(PRIVATE_FOLDER_NAME, apfs::PRIVATE_FOLDER_INODE), (ROOT_NAME, apfs::ROOT_INODE)];
        for (name, inode) in folders {
            let value = folder_item(inode, self.item(ROOT));
            let hash = apfs::names::hash(name, true);
            self.push_listing(apfs::ROOT_PARENT, hash, name, &[value.as_bytes()]);
        }
    }

    fn push_private_folder(&mut self) {
        let mode = posix::mode_of(EntryKind::Folder, 0o644);
        let inode = inode(apfs::PRIVATE_FOLDER_INODE, apfs::ROOT_PARENT, mode, self.item(ROOT));
        self.push_inode(&inode, PRIVATE_FOLDER_NAME, None);
    }

    /// Adds all the records that are filed under an item's inode.
    fn push_item(&mut self, index: usize, item: &Item) -> Result<()> {
        let items = self.items;
        let id = items.inode_of(index);
        let (parent, name) = match index {
            ROOT => (apfs::ROOT_PARENT, ROOT_NAME),
            _ => (items.inode_of(item.parent), item.name.as_str()),
        };
        let attributes = stored_attributes(item)?;
        let content =
            item.data.as_ref().filter(|data| item.kind == EntryKind::File && data.size() > 0);
        let (listings, hard_links) = (items.listings_of(index), items.hard_links_of(index));

        let mut inode = inode(id, parent, posix::mode_of(item.kind, item.mode), item);
        let count = match item.kind {
            EntryKind::Folder => listings.len(),
            _ => hard_links.len().max(1),
        };
        inode.link_count.set(count as u32);
        inode.flags.set(inode_flags(&attributes));
        inode.owner.set(UNKNOWN_OWNER);
        inode.group.set(UNKNOWN_OWNER);
        if item.is_hidden || item.finder_info.flags.get() & INVISIBLE != 0 {
            inode.bsd_flags.set(posix::FLAG_HIDDEN);
        }
        self.push_inode(&inode, name, content.map(|content| stream(content.size())));

        for attribute in &attributes {
            self.push_attribute(id, attribute)?;
        }
        for &link in hard_links {
            self.push_sibling(id, link);
        }
        if let Some(content) = content {
            let user_count = 1u32.to_le_bytes();
            self.tree.push(&[key_head(id, apfs::STREAM_RECORD).as_bytes()], &[&user_count]);
            let blocks = self.allocator.place(id, content)?;
            self.push_extents(id, blocks);
        }
        for listing in listings {
            let child = &items.inventory.items[listing.index];
            let value = folder_item(items.inode_of(listing.index), child);
            let fields = items.sibling_id(listing.index).map_or_else(Vec::new, |sibling| {
                extended_fields(&[(apfs::SIBLING_FIELD, &sibling.to_le_bytes())])
            });
            self.push_listing(id, listing.name_hash, &child.name, &[value.as_bytes(), &fields]);
        }
        Ok(())
    }

    fn push_inode(&mut self, inode: &Inode, name: &str, stream: Option<Stream>) {
        let name = [name.as_bytes(), NUL].concat();
        let mut fields = vec![(apfs::NAME_FIELD, name.as_slice())];
        if let Some(stream) = &stream {
            fields.push((apfs::STREAM_FIELD, stream.as_bytes()));
        }
        let key = key_head(inode.stream_id.get(), apfs::INODE_RECORD);
        self.tree.push(&[key.as_bytes()], &[inode.as_bytes(), &extended_fields(&fields)]);
    }

    fn push_attribute(&mut self, id: u64, Attribute { name, value, .. }: &Attribute) -> Result<()> {
        // `fsck_apfs` refuses a resource fork that is inline, however small.
        let (flags, data) = if value.size() > LONGEST_INLINE || name == Attribute::RESOURCE_FORK {
            let stream_id = self.next_stream_id();
            self.attribute_streams.push(self.allocator.place(stream_id, value)?);
            let data =
                AttributeStream { stream_id: stream_id.into(), stream: stream(value.size()) };
            (apfs::ATTRIBUTE_IS_STREAM, data.as_bytes().to_vec())
        } else {
            let system = if name == apfs::LINK_ATTRIBUTE { apfs::ATTRIBUTE_IS_SYSTEM } else { 0 };
            (apfs::ATTRIBUTE_IS_INLINE | system, read_vec(value, 0, value.size())?)
        };
        self.tree.push(
            &[key_head(id, apfs::ATTRIBUTE_RECORD).as_bytes(), &counted_name(name)],
            &[[flags, data.len() as u16].map(U16::new).as_bytes(), &data],
        );
        Ok(())
    }

    /// Records that the file with this inode has the name with index `link`.
    fn push_sibling(&mut self, inode: u64, link: usize) {
        let Some(sibling) = self.items.sibling_id(link) else { return };
        let parent = self.items.inode_of(self.item(link).parent);
        let name = counted_name(&self.item(link).name);
        self.tree.push(
            &[key_head(inode, apfs::SIBLING_RECORD).as_bytes(), &sibling.to_le_bytes()],
            &[&parent.to_le_bytes(), &name],
        );
    }

    fn push_sibling_maps(&mut self) {
        for &link in self.items.inventory.hard_links.iter().flatten() {
            let Some(sibling) = self.items.sibling_id(link) else { continue };
            let key = key_head(sibling, apfs::SIBLING_MAP_RECORD);
            self.tree.push(&[key.as_bytes()], &[&self.items.inode_of(link).to_le_bytes()]);
        }
    }

    fn push_extents(&mut self, stream_id: u64, blocks: Range<u64>) {
        let key = key_head(stream_id, apfs::EXTENT_RECORD);
        for extent in allocator::extents(blocks.clone()) {
            let offset = (extent.start - blocks.start) * BLOCK_SIZE;
            let value = FileExtent {
                len_and_flags: ((extent.end - extent.start) * BLOCK_SIZE).into(),
                block: extent.start.into(),
                crypto_id: 0.into(),
            };
            self.tree.push(&[key.as_bytes(), &offset.to_le_bytes()], &[value.as_bytes()]);
        }
    }

    fn push_listing(&mut self, folder: u64, name_hash: u32, name: &str, value: &[&[u8]]) {
        let head = key_head(folder, apfs::FOLDER_ITEM_RECORD);
        let hash_and_len = name_hash << apfs::NAME_LEN_BITS | (name.len() + NUL.len()) as u32;
        let key = [head.as_bytes(), &hash_and_len.to_le_bytes(), name.as_bytes(), NUL];
        self.tree.push(&key, value);
    }
}

/// All of an item's attributes in the order of their records. On APFS, those include its Finder
/// info, its resource fork and a link's target.
fn stored_attributes(item: &Item) -> Result<Vec<Attribute>> {
    let mut all = item.attributes.clone();
    if !is_zero(item.finder_info.as_bytes()) {
        all.push(Attribute::new(Attribute::FINDER_INFO, item.finder_info.as_bytes().to_vec()));
    }
    if let Some(fork) = item.resource_fork.as_ref().filter(|fork| fork.size() > 0) {
        all.push(Attribute::new(Attribute::RESOURCE_FORK, Arc::clone(fork)));
    }
    if let (EntryKind::Link, Some(target)) = (item.kind, &item.data) {
        let target = read_vec(target, 0, target.size())?;
        all.push(Attribute::new(apfs::LINK_ATTRIBUTE, [&target, NUL].concat()));
    }
    all.sort_by(|a, b| a.name.cmp(&b.name));
    Ok(all)
}

/// The flags by which an inode says which of the well-known attributes it has.
fn inode_flags(attributes: &[Attribute]) -> u64 {
    let mut flags = 0;
    for attribute in attributes {
        flags |= match attribute.name.as_str() {
            Attribute::FINDER_INFO => apfs::INODE_HAS_FINDER_INFO,
            Attribute::RESOURCE_FORK => apfs::INODE_HAS_RESOURCE_FORK,
            SECURITY_ATTRIBUTE => apfs::INODE_HAS_SECURITY,
            _ => 0,
        };
    }
    if flags & apfs::INODE_HAS_RESOURCE_FORK == 0 {
        flags |= apfs::INODE_HAS_NO_RESOURCE_FORK;
    }
    flags
}

/// An inode that belongs to root, has no attributes, and has the date of `dated`.
fn inode(id: u64, parent: u64, mode: u16, dated: &Item) -> Inode {
    let time = timestamp(dated.modified).into();
    Inode {
        parent: parent.into(),
        stream_id: id.into(),
        created: time,
        modified: time,
        changed: time,
        accessed: time,
        flags: apfs::INODE_HAS_NO_RESOURCE_FORK.into(),
        write_count: 1.into(),
        mode: mode.into(),
        ..Inode::new_zeroed()
    }
}

fn folder_item(inode: u64, item: &Item) -> FolderItem {
    let kind = posix::mode_of(item.kind, 0) >> 12;
    FolderItem { inode: inode.into(), added: timestamp(item.modified).into(), kind: kind.into() }
}

fn stream(size: u64) -> Stream {
    let allocated = size.div_ceil(BLOCK_SIZE).saturating_mul(BLOCK_SIZE).into();
    Stream { size: size.into(), allocated, written: size.into(), ..Stream::new_zeroed() }
}

/// A name after its 16-bit length, which counts the NUL that ends it.
fn counted_name(name: &str) -> Vec<u8> {
    let len = (name.len() + NUL.len()) as u16;
    [&len.to_le_bytes(), name.as_bytes(), NUL].concat()
}

/// The extended fields that end an inode or a folder item, from their types and values.
fn extended_fields(fields: &[(u8, &[u8])]) -> Vec<u8> {
    let (mut descriptors, mut values) = (Vec::new(), Vec::new());
    for &(kind, value) in fields {
        let flags = match kind {
            apfs::STREAM_FIELD => apfs::FIELD_IS_SYSTEM,
            _ => apfs::FIELD_IS_NOT_COPIED,
        };
        descriptors.push(Field { kind, flags, len: (value.len() as u16).into() });
        values.extend_from_slice(value);
        values.resize(values.len().next_multiple_of(8), 0);
    }
    let counts = [fields.len() as u16, values.len() as u16].map(U16::new);
    [counts.as_bytes(), descriptors.as_bytes(), &values].concat()
}
