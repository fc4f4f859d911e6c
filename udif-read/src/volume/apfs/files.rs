//! The file-system tree of one APFS volume.

use std::sync::Arc;
use std::time::Duration;

use udif_core::formats::apfs::{
    ATTRIBUTE_IS_STREAM, ATTRIBUTE_RECORD, CASE_INSENSITIVE, FOLDER_ITEM_RECORD, Field,
    INODE_RECORD, Inode, LINK_ATTRIBUTE, NAME_LEN_MASK, NORMALISATION_INSENSITIVE, ROOT_INODE,
    STREAM_FIELD, Volume, names, split_key,
};
use udif_core::formats::posix;
use udif_core::support::{Context, Fields, parse_at, read_padded};
use udif_core::{Attribute, Disk, Entry, EntryKind, Error, Limits, Result, Slice, Tree};
use zerocopy::little_endian::{U16, U32, U64};

use super::blocks::{Blocks, Decrypt};
use super::btree::BTree;
use super::checkpoint::Checkpoint;
use super::streams::Streams;
use super::trees;
use crate::volume::compressed::Compressed;
use crate::volume::search::{SYSTEM_ATTRIBUTES, best_match};

/// The files of one volume.
pub(super) struct Files {
    blocks: Blocks,
    tree: BTree,
    sealed_extents: Option<BTree>,
    /// The volume's incompatible features, which hold its rules for names.
    features: u64,
    limits: Limits,
}

/// An inode, with the size of its data stream.
struct File {
    inode: Inode,
    size: u64,
}

impl File {
    fn kind(&self) -> EntryKind {
        posix::kind_of(self.inode.mode.get()).unwrap_or(EntryKind::File)
    }

    fn is_compressed(&self) -> bool {
        self.inode.bsd_flags.get() & posix::FLAG_COMPRESSED != 0 && self.kind() == EntryKind::File
    }
}

/// A stored name, without the NUL that ends it.
fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes.strip_suffix(b"\0").unwrap_or(bytes)).into()
}

impl Files {
    /// Opens a volume, and makes sure that its root can be read.
    pub(super) fn open(
        checkpoint: &Checkpoint,
        volume: &Volume,
        decrypt: Option<Decrypt>,
        limits: Limits,
    ) -> Result<Self> {
        let files = Self {
            blocks: checkpoint.blocks.clone(),
            tree: trees::file_system(checkpoint, volume, decrypt)?,
            sealed_extents: trees::extents(checkpoint, volume),
            features: volume.incompatible_features.get(),
            limits,
        };
        files.root()?;
        Ok(files)
    }

    fn streams(&self) -> Streams<'_> {
        Streams {
            blocks: &self.blocks,
            file_system: &self.tree,
            sealed_extents: self.sealed_extents.as_ref(),
            limits: &self.limits,
        }
    }

    /// Whether names are compared and hashed in a normal form. Early volumes compare their bytes.
    fn normalises_names(&self) -> bool {
        self.features & (CASE_INSENSITIVE | NORMALISATION_INSENSITIVE) != 0
    }

    /// Visits each record of one type under one ID, with what follows those in its key, and its value.
    fn records(
        &self,
        id: u64,
        kind: u8,
        mut visit: impl FnMut(Fields<'_>, Fields<'_>) -> Result<()>,
    ) -> Result<()> {
        let order_of =
            |key: &[u8]| parse_at::<U64>(key, 0, "a key").map(|head| split_key(head.get()));
        self.tree.scan((id, kind)..=(id, kind), order_of, |key, value| {
            let mut key = Fields::new(key, "a key");
            key.take::<U64>()?;
            visit(key, Fields::new(value, "a record"))
        })
    }

    fn file(&self, id: u64) -> Result<File> {
        let mut found = None;
        self.records(id, INODE_RECORD, |_, mut value| {
            let inode = value.take()?;
            found = Some(File { inode, size: stream_size(value)? });
            Ok(())
        })?;
        found.ok_or_else(|| Error::damaged(format!("inode {id} is missing")))
    }

    /// The name and inode of each item in a folder.
    fn items(&self, folder: u64) -> Result<Vec<(String, u64)>> {
        let mut items = Vec::new();
        self.records(folder, FOLDER_ITEM_RECORD, |mut key, mut value| {
            let len = if self.normalises_names() {
                key.take::<U32>()?.get() & NAME_LEN_MASK
            } else {
                key.take::<U16>()?.get().into()
            };
            items.push((text(key.bytes(len as usize)?), value.take::<U64>()?.get()));
            Ok(())
        })?;
        Ok(items)
    }

    /// All attributes, those that hold a target or compressed content included.
    fn stored_attributes(&self, id: u64) -> Result<Vec<Attribute>> {
        let mut all = Vec::new();
        self.records(id, ATTRIBUTE_RECORD, |mut key, mut value| {
            let name_len = key.take::<U16>()?.get();
            let name = text(key.bytes(name_len.into())?);
            let [flags, len] = value.take::<[U16; 2]>()?.map(U16::get);
            let data = value.bytes(len.into())?;
            all.push(if flags & ATTRIBUTE_IS_STREAM == 0 {
                Attribute::new(name, data.to_vec())
            } else {
                let [id, size] = parse_at::<[U64; 2]>(data, 0, "an attribute")?.map(U64::get);
                let value = self.streams().open(id, size);
                let value = value.at(|| format!("attribute {name}"))?;
                Attribute::new(name, value)
            });
            Ok(())
        })?;
        Ok(all)
    }

    /// A link's target, without the NUL that ends it.
    fn target(&self, id: u64) -> Result<Arc<dyn Disk>> {
        let found = self.stored_attributes(id)?.into_iter().find(|a| a.name == LINK_ATTRIBUTE);
        let value = found.ok_or_else(|| Error::damaged("the link has no target"))?.value;
        let last = value.size().saturating_sub(1);
        let len = if read_padded::<u8>(&value, last)? == 0 { last } else { value.size() };
        Ok(Arc::new(Slice::new(value, 0..len)))
    }

    fn entry(&self, (name, id): (String, u64)) -> Result<Entry> {
        let file = self.file(id).at(|| &name)?;
        let mut entry = Entry::new(name, file.kind(), id);
        entry.mode = file.inode.mode.get() & posix::PERMISSIONS;
        entry.modified = posix::unix_time(Duration::from_nanos(file.inode.modified.get()));
        entry.is_hidden = file.inode.bsd_flags.get() & posix::FLAG_HIDDEN != 0;
        if entry.kind == EntryKind::Folder {
            return Ok(entry);
        }
        entry.link_count = file.inode.link_count.get().max(1);
        // A fault here must not hide the rest of the folder; opening the item reports it.
        if entry.kind == EntryKind::Link {
            entry.size = self.target(id).map_or(0, |target| target.size());
        } else if file.is_compressed() {
            entry.size = self
                .stored_attributes(id)
                .and_then(|all| Ok(Compressed::new(&all)?.size()))
                .unwrap_or(0);
        } else if file.size > 0 {
            entry.size = file.size;
            let extents = self.streams().extents(file.inode.stream_id.get()).unwrap_or_default();
            entry.position =
                extents.first().map_or(0, |(_, first)| self.blocks.offset_of(first.block.get()));
        }
        Ok(entry)
    }
}

/// The file's size, from its inode's extended fields; 0 if they describe no stream.
fn stream_size(mut fields: Fields<'_>) -> Result<u64> {
    if fields.rest().is_empty() {
        return Ok(0);
    }
    let [count, _total_len] = fields.take::<[U16; 2]>()?;
    let descriptors: Vec<Field> = (0..count.get()).map(|_| fields.take()).collect::<Result<_>>()?;
    let Some(index) = descriptors.iter().position(|field| field.kind == STREAM_FIELD) else {
        return Ok(0);
    };
    let before =
        descriptors[..index].iter().map(|field| usize::from(field.len.get()).next_multiple_of(8));
    parse_at::<U64>(fields.rest(), before.sum(), "an inode").map(U64::get)
}

impl Tree for Files {
    fn root(&self) -> Result<Entry> {
        let root = self.entry((String::new(), ROOT_INODE))?;
        if root.kind != EntryKind::Folder {
            return Err(Error::damaged("the root is not a folder"));
        }
        Ok(root)
    }

    fn list(&self, folder: &Entry) -> Result<Vec<Entry>> {
        self.items(folder.id)?.into_iter().map(|item| self.entry(item)).collect()
    }

    fn find(&self, folder: &Entry, name: &str) -> Result<Option<Entry>> {
        best_match(self, self.items(folder.id)?, name).map(|item| self.entry(item)).transpose()
    }

    fn name_key(&self, name: &str) -> String {
        if self.normalises_names() {
            names::lookup_key(name, self.features & CASE_INSENSITIVE == 0)
        } else {
            name.into()
        }
    }

    fn open(&self, entry: &Entry) -> Result<Arc<dyn Disk>> {
        let file = self.file(entry.id)?;
        if file.kind() == EntryKind::Link {
            self.target(entry.id)
        } else if file.is_compressed() {
            Compressed::new(&self.stored_attributes(entry.id)?)?.open(&self.limits)
        } else {
            self.streams().open(file.inode.stream_id.get(), file.size)
        }
    }

    fn attributes(&self, entry: &Entry) -> Result<Vec<Attribute>> {
        let mut all = self.stored_attributes(entry.id)?;
        if self.file(entry.id)?.is_compressed() {
            all = Compressed::new(&all)?.other_attributes();
        }
        all.retain(|a| a.name != LINK_ATTRIBUTE && !a.name.starts_with(SYSTEM_ATTRIBUTES));
        Ok(all)
    }
}
