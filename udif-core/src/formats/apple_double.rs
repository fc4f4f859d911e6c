//! AppleDouble and AppleSingle: a file's Mac metadata, kept in an ordinary file.

use std::sync::Arc;

use zerocopy::big_endian::{U16, U32};
use zerocopy::{FromZeros, IntoBytes};

use super::finder_info::FinderInfo;
use crate::support::{Fields, Joined, check_range, read_padded, read_struct, read_vec};
use crate::{Attribute, Disk, Error, Result, Slice};

/// The AppleDouble file of `name` is called `._name`.
pub const PREFIX: &str = "._";
/// The folder in which a zip archive from a Mac keeps its AppleDouble files. It mirrors the
/// archive's other folders.
pub const ZIP_FOLDER: &str = "__MACOSX";

const SINGLE_MAGIC: u32 = 0x0005_1600;
const DOUBLE_MAGIC: u32 = 0x0005_1607;
const VERSION: u32 = 0x0002_0000;
const DATA_FORK: u32 = 1;
const RESOURCE_FORK: u32 = 2;
const FINDER_INFO: u32 = 9;
const ATTRIBUTES_MAGIC: [u8; 4] = *b"ATTR";
/// macOS keeps the list of attributes within this many bytes.
const LONGEST_LIST: u64 = 64 << 10;
const BLANK_FORK_LEN: u64 = 286;
const BLANK_FORK_TEXT: &[u8] = b"This resource fork intentionally left blank";

on_disk! {
    /// The start of the file (`apple_double_header_t`). The descriptors follow it.
    struct Header: 26 {
        magic: U32,
        version: U32,
        filler: [u8; 16],
        entry_count: U16,
    }
}

on_disk! {
    /// Where one entry, such as the resource fork, lies in the file (`apple_double_entry_t`).
    struct Descriptor: 12 {
        id: U32,
        offset: U32,
        len: U32,
    }
}

on_disk! {
    /// Starts the list of attributes, which follows the Finder info in its entry (`attr_header_t`).
    struct AttributesHead: 38 {
        _pad: [u8; 2],
        magic: [u8; 4],
        _debug_tag: U32,
        end: U32,
        values_offset: U32,
        values_len: U32,
        _reserved: [u8; 14],
        count: U16,
    }
}

on_disk! {
    /// One item of the list of attributes (`attr_entry_t`). Its name follows it.
    struct AttributeHead: 11 {
        offset: U32,
        len: U32,
        _flags: U16,
        name_len: u8,
    }
}

/// What an AppleDouble or AppleSingle file holds.
pub struct Contents {
    /// The file's own bytes, if this is AppleSingle.
    pub data_fork: Option<Arc<dyn Disk>>,
    /// Its attributes, Finder info and resource fork.
    pub attributes: Vec<Attribute>,
}

/// Parses `file`, if it has the magic. Values are read only when they are asked for.
pub fn parse(file: &Arc<dyn Disk>) -> Result<Option<Contents>> {
    let header: Header = read_padded(file, 0)?;
    if ![SINGLE_MAGIC, DOUBLE_MAGIC].contains(&header.magic.get()) {
        return Ok(None);
    }
    let mut contents = Contents { data_fork: None, attributes: Vec::new() };
    let table_len = u64::from(header.entry_count.get()) * size_of::<Descriptor>() as u64;
    let table = read_vec(file, size_of::<Header>() as u64, table_len)?;
    let mut table = Fields::new(&table, "the AppleDouble header");
    let descriptors: Vec<Descriptor> =
        (0..header.entry_count.get()).map(|_| table.take()).collect::<Result<_>>()?;
    let find = |id: u32| descriptors.iter().find(|entry| entry.id == id && entry.len != 0);
    if header.magic == SINGLE_MAGIC {
        let (offset, len) = find(DATA_FORK).map_or((U32::ZERO, U32::ZERO), |p| (p.offset, p.len));
        contents.data_fork = Some(Arc::new(slice_of(file, offset, len)?));
    }
    if let Some(entry) = find(FINDER_INFO) {
        contents.attributes = read_attributes(file, &slice_of(file, entry.offset, entry.len)?)?;
    }
    if let Some(entry) = find(RESOURCE_FORK) {
        let fork = slice_of(file, entry.offset, entry.len)?;
        let is_blank = fork.size() == BLANK_FORK_LEN
            && memchr::memmem::find(&read_vec(&fork, 0, BLANK_FORK_LEN)?, BLANK_FORK_TEXT)
                .is_some();
        contents
            .attributes
            .extend((!is_blank).then(|| Attribute::new(Attribute::RESOURCE_FORK, fork)));
    }
    Ok(Some(contents))
}

fn slice_of(file: &Arc<dyn Disk>, offset: U32, len: U32) -> Result<Slice<Arc<dyn Disk>>> {
    let (offset, len) = (if len == 0 { 0 } else { offset.get().into() }, u64::from(len.get()));
    check_range(file, offset, len)?;
    Ok(Slice::new(Arc::clone(file), offset..offset + len))
}

fn read_attributes(file: &Arc<dyn Disk>, entry: &dyn Disk) -> Result<Vec<Attribute>> {
    let finder_info = read_struct::<FinderInfo>(entry, 0)?.shown();
    let mut attributes =
        Vec::from_iter(finder_info.map(|info| Attribute::new(Attribute::FINDER_INFO, info)));
    let head: AttributesHead = read_padded(entry, size_of::<FinderInfo>() as u64)?;
    if head.magic != ATTRIBUTES_MAGIC {
        return Ok(attributes);
    }
    let start = (size_of::<FinderInfo>() + size_of::<AttributesHead>()) as u64;
    let list = read_vec(entry, start, entry.size().saturating_sub(start).min(LONGEST_LIST))?;
    let mut list = Fields::new(&list, "the list of attributes");
    for _ in 0..head.count.get() {
        let item: AttributeHead = list.take()?;
        let name = list.bytes(item.name_len.into())?;
        list.bytes(padding(name.len()).min(list.rest().len()))?;
        let name = String::from_utf8_lossy(name.strip_suffix(b"\0").unwrap_or(name));
        attributes.push(Attribute::new(name, slice_of(file, item.offset, item.len)?));
    }
    Ok(attributes)
}

/// How many zeros follow a name of `len` bytes, so that its list item ends on a multiple of four.
fn padding(len: usize) -> usize {
    let unpadded = size_of::<AttributeHead>() + len;
    unpadded.next_multiple_of(4) - unpadded
}

/// An AppleDouble file that holds `attributes`, laid out as macOS lays it out.
pub fn build(attributes: &[Attribute]) -> Result<Joined<Arc<dyn Disk>>> {
    let named = |name: &str| attributes.iter().find(|attribute| attribute.name == name);
    let is_ordinary =
        |a: &&Attribute| ![Attribute::FINDER_INFO, Attribute::RESOURCE_FORK].contains(&&*a.name);
    let ordinary: Vec<&Attribute> = attributes.iter().filter(is_ordinary).collect();
    let too_large = || Error::unsupported("its attributes do not fit in an AppleDouble file");
    let number = |value: u64| u32::try_from(value).map(U32::new).map_err(|_| too_large());

    let finder_offset = size_of::<Header>() + 2 * size_of::<Descriptor>();
    let item_len =
        |a: &&Attribute| size_of::<AttributeHead>() + a.name.len() + 1 + padding(a.name.len() + 1);
    let list_len: usize = ordinary.iter().map(item_len).sum();
    let values_offset =
        (finder_offset + size_of::<FinderInfo>() + size_of::<AttributesHead>() + list_len) as u64;
    if values_offset > LONGEST_LIST {
        return Err(too_large());
    }
    let (mut list, mut end) = (Vec::new(), values_offset);
    for attribute in &ordinary {
        let name_len = u8::try_from(attribute.name.len() + 1).map_err(|_| too_large())?;
        let (offset, len) = (number(end)?, number(attribute.value.size())?);
        list.extend(AttributeHead { offset, len, _flags: U16::ZERO, name_len }.as_bytes());
        list.extend(
            attribute.name.bytes().chain(std::iter::repeat_n(0, 1 + padding(name_len.into()))),
        );
        end += attribute.value.size();
    }

    let fork = named(Attribute::RESOURCE_FORK).map(|fork| Arc::clone(&fork.value));
    let header = Header {
        magic: DOUBLE_MAGIC.into(),
        version: VERSION.into(),
        filler: *b"Mac OS X        ",
        entry_count: 2.into(),
    };
    let descriptors = [
        Descriptor {
            id: FINDER_INFO.into(),
            offset: number(finder_offset as u64)?,
            len: number(end - finder_offset as u64)?,
        },
        Descriptor {
            id: RESOURCE_FORK.into(),
            offset: number(end)?,
            len: number(fork.as_ref().map_or(0, Disk::size))?,
        },
    ];
    let finder_info = match named(Attribute::FINDER_INFO) {
        Some(attribute) => read_padded(&attribute.value, 0)?,
        None => FinderInfo::new_zeroed(),
    };
    let head = AttributesHead {
        magic: ATTRIBUTES_MAGIC,
        end: number(end)?,
        values_offset: number(values_offset)?,
        values_len: number(end - values_offset)?,
        count: (ordinary.len() as u16).into(),
        ..AttributesHead::new_zeroed()
    };
    let front =
        [header.as_bytes(), descriptors.as_bytes(), finder_info.as_bytes(), head.as_bytes(), &list]
            .concat();
    let mut file = Joined::<Arc<dyn Disk>>::default();
    file.push(Arc::new(front));
    ordinary
        .iter()
        .map(|attribute| Arc::clone(&attribute.value))
        .chain(fork)
        .for_each(|value| file.push(value));
    Ok(file)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn attributes_lie_where_macos_looks_and_read_back() {
        let mut finder_info = vec![0; 32];
        finder_info[..4].copy_from_slice(b"TEXT");
        let values = [
            (Attribute::FINDER_INFO, finder_info),
            ("com.apple.a", b"one".to_vec()),
            ("empty", Vec::new()),
            (Attribute::RESOURCE_FORK, vec![7; 300]),
        ];
        let file = build(&values.clone().map(|(name, value)| Attribute::new(name, value))).unwrap();
        let bytes = read_vec(&file, 0, file.size()).unwrap();
        assert_eq!(
            (&bytes[50..54], &bytes[84..88], &bytes[118..120]),
            (&b"TEXT"[..], &b"ATTR"[..], &[0, 2][..])
        );

        let parsed = parse(&(Arc::new(bytes) as _)).unwrap().unwrap().attributes;
        let parsed =
            parsed.iter().map(|a| (&*a.name, read_vec(&a.value, 0, a.value.size()).unwrap()));
        assert_eq!(Vec::from_iter(parsed), values);
    }
}
