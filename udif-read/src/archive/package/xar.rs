//! The xar format: a header, a table of contents in compressed XML, and a heap of data.

use std::io::Read;
use std::ops::Range;
use std::sync::Arc;

use udif_core::support::{Context, join_path, read_padded, read_vec};
use udif_core::{Disk, Error, Limit, Limits, Result, Slice, on_disk};
use zerocopy::big_endian::{U16, U32, U64};
use zerocopy::{IntoBytes, little_endian};

pub(crate) use super::heap::Hash;
use super::heap::{Heap, cut_short};
use super::xml::Element;
use crate::archive::builder::path_text;
use crate::wrapper::compression::Compression;

const MAGIC: [u8; 5] = *b"xar!\0";
const VERSION: u16 = 1;
/// The file that makes a folder one component of a package.
pub(crate) const PACKAGE_INFO: &str = "PackageInfo";
/// The file that lists the components of a product.
pub(crate) const DISTRIBUTION: &str = "Distribution";
pub(crate) const SCRIPTS: &str = "Scripts";

on_disk! {
    /// `xar_header`.
    struct Header: 28 {
        magic: [u8; 4],
        header_len: U16,
        version: U16,
        stored_table_len: U64,
        table_len: U64,
        /// The hash of the table: none, SHA-1, MD5, or for higher numbers one that the table names.
        checksum_kind: U32,
    }
}

const TRAILER_MAGIC: [u8; 4] = *b"t8lr";

on_disk! {
    /// What `stapler` writes after a ticket, and with no content before it.
    struct Trailer: 16 {
        magic: [u8; 4],
        version: little_endian::U16,
        kind: little_endian::U16,
        /// The length of what comes before.
        len: little_endian::U32,
        unused: [u8; 4],
    }
}

impl Trailer {
    const FIRST: u16 = 1;
    const TICKET: u16 = 2;

    fn new(kind: u16, len: u32) -> Self {
        let (version, kind, len) = (VERSION.into(), kind.into(), len.into());
        Self { magic: TRAILER_MAGIC, version, kind, len, unused: [0; 4] }
    }
}

pub(crate) fn is_start(head: &[u8]) -> bool {
    head.starts_with(&MAGIC)
}

/// Whether `file` starts as a xar archive does.
pub(crate) fn is_xar(file: &dyn Disk) -> Result<bool> {
    Ok(is_start(&read_padded::<[u8; MAGIC.len()]>(file, 0)?))
}

/// An archive whose table of contents has passed its checksum.
pub(crate) struct Xar {
    root: Element,
    /// The table as it is stored, which is what a signature covers.
    pub(crate) stored_table: Vec<u8>,
    /// The hash function of the table's checksum, and its value.
    pub(crate) checksum: Option<(Hash, Vec<u8>)>,
    pub(crate) heap: Heap,
}

/// One `<file>` of the table, which may be a folder or a link.
pub(crate) struct Item<'a> {
    pub(crate) path: String,
    pub(crate) element: &'a Element,
    /// Whether it lies beside a `PackageInfo` or a `Distribution`.
    pub(crate) is_part_of_package: bool,
}

impl Xar {
    pub(crate) fn open(file: &Arc<dyn Disk>, limits: &Limits) -> Result<Self> {
        let header: Header = read_padded(file, 0)?;
        let start = u64::from(header.header_len.get());
        let end = start.saturating_add(header.stored_table_len.get());
        if end.max(size_of::<Header>() as u64) > file.size() {
            return Err(cut_short().at("the table of contents"));
        }
        if start < size_of::<Header>() as u64 || header.version.get() != VERSION {
            return Err(Error::damaged("its xar header has a wrong length or version"));
        }
        limits.check(Limit::XmlSize, end - start)?;
        let stored_table = read_vec(file, start, end - start)?;
        let root = decode_table(&stored_table, header.table_len.get(), limits)
            .at(|| "the table of contents")?;
        let heap = Heap::new(Slice::new(Arc::clone(file), end..file.size()), limits);
        let mut xar = Self { root, stored_table, checksum: None, heap };
        xar.checksum = xar.verify_table(header.checksum_kind.get())?;
        Ok(xar)
    }

    /// The `<toc>` element.
    pub(crate) fn table(&self) -> &Element {
        self.root.child("toc").unwrap_or(&self.root)
    }

    fn verify_table(&self, kind: u32) -> Result<Option<(Hash, Vec<u8>)>> {
        let element = self.table().child("checksum");
        let hash = element.map(Hash::named_by).transpose()?.flatten();
        let fits_header = match hash {
            None => kind == 0,
            Some(Hash::Sha1) => kind == 1,
            Some(Hash::Md5) => kind == 2,
            Some(Hash::Sha256) => kind == 3,
            // Apple's xar gives it a number of its own.
            Some(Hash::Sha512) => kind == 3 || kind == 4,
        };
        if !fits_header {
            return Err(Error::damaged("its header and its table name different checksums"));
        }
        let (Some(element), Some(hash)) = (element, hash) else { return Ok(None) };
        let stored = self.heap.small_part(element)?;
        let mut hasher = hash.hasher();
        hasher.update(&self.stored_table);
        if *hasher.finalize() != *stored {
            return Err(Error::damaged("the checksum of its table of contents is wrong"));
        }
        Ok(Some((hash, stored)))
    }

    /// Every item, each folder before what it holds.
    pub(crate) fn items(&self, limits: &Limits) -> Result<Vec<Item<'_>>> {
        let (mut items, mut path_bytes) = (Vec::new(), 0);
        let mut folders = vec![(String::new(), self.table())];
        while let Some((folder_path, folder)) = folders.pop() {
            let is_part_of_package = folder
                .children("file")
                .any(|file| matches!(file.value("name"), Some(PACKAGE_INFO | DISTRIBUTION)));
            for element in folder.children("file") {
                let path = join_path(&folder_path, &name_of(element).at(|| &folder_path)?);
                path_bytes += path.len() as u64;
                limits.check(Limit::XmlSize, path_bytes)?;
                folders.push((path.clone(), element));
                items.push(Item { path, element, is_part_of_package });
            }
        }
        Ok(items)
    }

    /// The notarisation ticket, if one is stapled after all that the table lists.
    pub(crate) fn ticket(&self, items: &[Item]) -> Result<Option<Vec<u8>>> {
        const LEN: usize = size_of::<Trailer>();
        let tail = self.tail(items)?;
        let head: [u8; 4] = read_padded(&self.heap.bytes, tail.start)?;
        let last: Trailer = read_padded(&self.heap.bytes, tail.end.saturating_sub(LEN as u64))?;
        let is_stapled = last.magic == TRAILER_MAGIC || head[0] == TRAILER_MAGIC[0];
        if tail.is_empty() || !is_stapled {
            return Ok(None);
        }
        let bytes = self.heap.read_small(tail)?;
        let ticket = bytes
            .strip_suffix(Trailer::new(Trailer::TICKET, last.len.get()).as_bytes())
            .and_then(|rest| {
                rest.split_at_checked(rest.len().checked_sub(last.len.get() as usize)?)
            })
            .filter(|(before, _)| before.ends_with(Trailer::new(Trailer::FIRST, 0).as_bytes()));
        let (_, ticket) = ticket.ok_or_else(|| {
            Error::damaged("its stapled ticket is cut short or changed")
                .with_hint("download or copy the file again")
        })?;
        Ok(Some(ticket.into()))
    }

    /// The part of the heap that follows all that the table lists.
    fn tail(&self, items: &[Item]) -> Result<Range<u64>> {
        let mut end = 0;
        for name in ["checksum", "signature", "x-signature"] {
            for element in self.table().children(name) {
                end = end.max(self.heap.range_of(element, "size")?.end);
            }
        }
        for data in items.iter().flat_map(Item::data_and_attributes) {
            end = end.max(self.heap.range_of(data, "length")?.end);
        }
        if end > self.heap.bytes.size() {
            return Err(cut_short());
        }
        Ok(end..self.heap.bytes.size())
    }
}

impl Item<'_> {
    pub(crate) fn name(&self) -> &str {
        self.path.rsplit('/').next().unwrap_or_default()
    }

    /// The elements that each describe some bytes of the heap.
    pub(crate) fn data_and_attributes(&self) -> impl Iterator<Item = &Element> {
        self.element.children("data").chain(self.element.children("ea"))
    }
}

fn decode_table(stored: &[u8], len: u64, limits: &Limits) -> Result<Element> {
    let mut table = Vec::new();
    let most = len.min(limits.get(Limit::XmlSize)).saturating_add(1);
    Compression::Zlib.decoder(stored, limits)?.take(most).read_to_end(&mut table)?;
    limits.check(Limit::XmlSize, table.len() as u64)?;
    if table.len() as u64 != len {
        return Err(Error::damaged(format!("it does not have its stated {len} bytes")));
    }
    Element::parse(&table, limits)
}

/// The name of a `<file>` or an `<ea>`.
pub(super) fn name_of(element: &Element) -> Result<String> {
    let name = element.child("name").ok_or_else(|| Error::damaged("an item has no name"))?;
    match name.attribute("enctype") {
        Some("base64") => path_text(&name.decoded()?),
        _ => Ok(name.text.clone()),
    }
}
