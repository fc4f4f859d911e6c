//! The alias record, version 2, by which a window finds its picture.

use zerocopy::big_endian::{I16, U16, U32};
use zerocopy::{FromZeros, IntoBytes};

use crate::formats::hfs::names;
use crate::formats::mac_roman;
use crate::support::Fields;
use crate::{Error, Result};

const VERSION: u16 = 2;

// The tags of the fields after the fixed part.
const FOLDER_NAME: i16 = 0;
const FOLDER_IDS: i16 = 1;
const COLON_PATH: i16 = 2;
const FILE_NAME: i16 = 14;
const VOLUME_NAME: i16 = 15;
const VOLUME_DATE: i16 = 16;
const FILE_DATE: i16 = 17;
const PATH: i16 = 18;
const MOUNT_POINT: i16 = 19;
const END: i16 = -1;

on_disk! {
    /// The fixed part of Apple's `AliasRecord`. Tagged fields follow it.
    struct Head: 150 {
        /// `userType`.
        _application: [u8; 4],
        /// `aliasSize`: the length of the whole record.
        len: U16,
        version: U16,
        _kind: U16,
        volume_name: [u8; 28],
        volume_date: U32,
        /// The volume's signature, as in its header.
        file_system: [u8; 2],
        disk_type: U16,
        folder_id: U32,
        file_name: [u8; 64],
        file_id: U32,
        file_date: U32,
        _type_and_creator: [u8; 8],
        /// `nlvlFrom` and `nlvlTo`, which are -1 unless the alias is relative.
        levels: [I16; 2],
        volume_attributes: U32,
        file_system_id: [u8; 2],
        _reserved: [u8; 10],
    }
}

/// A file one folder below the root of a volume. Dates are in seconds from 1904.
#[derive(Clone, Copy, Debug)]
pub struct Target<'a> {
    /// Whether the volume is APFS rather than HFS+.
    pub is_apfs: bool,
    /// The volume's name.
    pub volume_name: &'a str,
    /// When the volume was made.
    pub volume_date: u32,
    /// The folder's name.
    pub folder_name: &'a str,
    /// The folder's catalog ID.
    pub folder_id: u32,
    /// The file's name.
    pub file_name: &'a str,
    /// The file's catalog ID.
    pub file_id: u32,
    /// When the file was made.
    pub file_date: u32,
}

/// An alias record for `target`, with the values and order that macOS uses.
pub fn build(target: &Target<'_>) -> Vec<u8> {
    let mut tail = Vec::new();
    for (tag, value) in tagged_fields(target) {
        tail.extend([&tag.to_be_bytes()[..], &(value.len() as u16).to_be_bytes(), &value].concat());
        tail.resize(tail.len().next_multiple_of(2), 0);
    }
    let (file_system, disk_type, volume_attributes, file_system_id) =
        if target.is_apfs { (*b"BD", 1, 0x0E02, *b"cu") } else { (*b"H+", 5, 0x0D02, [0; 2]) };
    let head = Head {
        len: ((size_of::<Head>() + tail.len()) as u16).into(),
        version: VERSION.into(),
        volume_name: counted_field(&String::from_utf16_lossy(&names::encode(target.volume_name))),
        volume_date: target.volume_date.into(),
        file_system,
        disk_type: U16::new(disk_type),
        folder_id: target.folder_id.into(),
        file_name: counted_field(target.file_name),
        file_id: target.file_id.into(),
        file_date: target.file_date.into(),
        levels: [(-1).into(); 2],
        volume_attributes: U32::new(volume_attributes),
        file_system_id,
        ..Head::new_zeroed()
    };
    [head.as_bytes(), &tail].concat()
}

fn tagged_fields(target: &Target<'_>) -> Vec<(i16, Vec<u8>)> {
    let Target { folder_name, file_name, .. } = *target;
    let stored_name = names::encode(target.volume_name);
    let volume_name = String::from_utf16_lossy(&stored_name);
    let counted = |units: &[u16]| names::bytes_of(&[&[units.len() as u16], units].concat());
    let with_fraction = |date: u32| (u64::from(date) << 16).to_be_bytes().to_vec();
    let mut fields = vec![(FOLDER_NAME, folder_name.into())];
    if target.is_apfs {
        let path = format!("/:Volumes:{volume_name}:{folder_name}:{file_name}");
        fields.push((COLON_PATH, path.into()));
    } else {
        fields.extend([
            (VOLUME_DATE, with_fraction(target.volume_date)),
            (FILE_DATE, with_fraction(target.file_date)),
            (FOLDER_IDS, target.folder_id.to_be_bytes().into()),
            (COLON_PATH, format!("{}:{folder_name}:\0{file_name}", cut(&volume_name, 27)).into()),
        ]);
    }
    fields.extend([
        (FILE_NAME, counted(&names::encode(file_name))),
        (VOLUME_NAME, counted(&stored_name)),
        (PATH, format!("/{folder_name}/{file_name}").into()),
        (MOUNT_POINT, format!("/Volumes/{}", names::decode(&stored_name)).into()),
        (END, Vec::new()),
    ]);
    fields
}

fn cut(text: &str, len: usize) -> &str {
    &text[..text.floor_char_boundary(len)]
}

/// A length byte, then as much of `text` as fits. It is in UTF-8, as dmgbuild and appdmg write it.
fn counted_field<const N: usize>(text: &str) -> [u8; N] {
    let text = cut(text, N - 1);
    let mut field = [0; N];
    field[0] = text.len() as u8;
    field[1..=text.len()].copy_from_slice(text.as_bytes());
    field
}

/// A record's fixed part, and the value of the field with this tag if it has one.
fn find_field(record: &[u8], wanted: i16) -> Result<(Head, Option<&[u8]>)> {
    let mut fields = Fields::new(record, "the alias");
    let head: Head = fields.take()?;
    if head.version != VERSION {
        return Err(Error::unsupported(format!("the alias is of version {}", head.version)));
    }
    while let Ok([tag, len]) = fields.take::<[I16; 2]>() {
        let len = usize::from(len.get() as u16);
        let value = fields.bytes(len)?;
        match tag.get() {
            END => break,
            tag if tag == wanted => return Ok((head, Some(value))),
            _ => fields.bytes(len % 2)?,
        };
    }
    Ok((head, None))
}

/// The path of a record's target within its volume, without a leading slash.
pub fn path(record: &[u8]) -> Result<String> {
    if let (_, Some(path)) = find_field(record, PATH)? {
        return Ok(String::from_utf8_lossy(path).trim_start_matches('/').into());
    }
    let (head, colon_path) = find_field(record, COLON_PATH)?;
    let Some(colon_path) = colon_path else {
        return Ok(mac_roman::decode_padded(&head.file_name[1..]));
    };
    let colon_path = mac_roman::decode(colon_path).replace('\0', "");
    let below_volume = colon_path.split(':').skip(1);
    Ok(below_volume.map(|name| name.replace('/', ":")).collect::<Vec<_>>().join("/"))
}

/// The name of the volume that holds a record's target, if the record gives it in full.
pub fn volume_name(record: &[u8]) -> Option<String> {
    let (head, full_name) = find_field(record, VOLUME_NAME).ok()?;
    if let Some(counted) = full_name {
        return Some(names::decode(&names::units_of(counted.get(2..)?)));
    }
    // The fixed field cuts a long name short, and its encoding is not recorded.
    let (&len, text) = head.volume_name.split_first()?;
    let name = text.get(..len.into()).filter(|name| name.len() < text.len() && name.is_ascii())?;
    Some(mac_roman::decode(name).replace('/', ":"))
}
