//! The alias record, version 2, by which a window finds its picture.

use zerocopy::big_endian::{I16, U16, U32};
use zerocopy::{FromZeros, IntoBytes};

use crate::formats::hfs::names;
use crate::formats::mac_roman;
use crate::support::Fields;
use crate::{Error, Result};

const VERSION: u16 = 2;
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
    struct Head: 150 {
        _application: [u8; 4],
        len: U16,
        version: U16,
        _kind: U16,
        volume_name: [u8; 28],
        volume_date: U32,
        file_system: [u8; 2],
        disk_type: U16,
        folder_id: U32,
        file_name: [u8; 64],
        file_id: U32,
        file_date: U32,
        _type_and_creator: [u8; 8],
        levels: [I16; 2],
        volume_attributes: U32,
        _rest: [u8; 12],
    }
}

/// A file one folder below the root of an HFS+ volume. Dates are as the volume stores them.
#[derive(Clone, Copy, Debug)]
pub struct Target<'a> {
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

/// The record, with the values and order that macOS uses.
pub fn build(target: &Target<'_>) -> Vec<u8> {
    const EJECTABLE: u16 = 5;
    const IMAGE_ATTRIBUTES: u32 = 0x0D02;
    let Target { volume_date, folder_name, folder_id, file_name, file_id, file_date, .. } = *target;
    let stored_name = names::encode(target.volume_name);
    let volume_name = String::from_utf16_lossy(&stored_name);
    let counted = |units: &[u16]| names::bytes_of(&[&[units.len() as u16], units].concat());
    let precise = |date: u32| (u64::from(date) << 16).to_be_bytes().to_vec();
    let fields = [
        (FOLDER_NAME, folder_name.into()),
        (VOLUME_DATE, precise(volume_date)),
        (FILE_DATE, precise(file_date)),
        (FOLDER_IDS, folder_id.to_be_bytes().into()),
        (COLON_PATH, format!("{}:{folder_name}:\0{file_name}", cut(&volume_name, 27)).into()),
        (FILE_NAME, counted(&names::encode(file_name))),
        (VOLUME_NAME, counted(&stored_name)),
        (PATH, format!("/{folder_name}/{file_name}").into()),
        (MOUNT_POINT, format!("/Volumes/{}", names::decode(&stored_name)).into()),
        (END, Vec::new()),
    ];
    let mut tail = Vec::new();
    for (tag, value) in fields {
        tail.extend([&tag.to_be_bytes()[..], &(value.len() as u16).to_be_bytes(), &value].concat());
        tail.resize(tail.len().next_multiple_of(2), 0);
    }
    let head = Head {
        len: ((size_of::<Head>() + tail.len()) as u16).into(),
        version: VERSION.into(),
        volume_name: counted_field(&volume_name),
        volume_date: volume_date.into(),
        file_system: *b"H+",
        disk_type: EJECTABLE.into(),
        folder_id: folder_id.into(),
        file_name: counted_field(file_name),
        file_id: file_id.into(),
        file_date: file_date.into(),
        levels: [(-1).into(); 2],
        volume_attributes: IMAGE_ATTRIBUTES.into(),
        ..Head::new_zeroed()
    };
    [head.as_bytes(), &tail].concat()
}

fn cut(text: &str, len: usize) -> &str {
    &text[..text.floor_char_boundary(len)]
}

/// A length byte and as much text as fits: in UTF-8, as dmgbuild and appdmg write it.
fn counted_field<const N: usize>(text: &str) -> [u8; N] {
    let text = cut(text, N - 1);
    let mut field = [0; N];
    field[0] = text.len() as u8;
    field[1..=text.len()].copy_from_slice(text.as_bytes());
    field
}

/// The path that a record gives, within its volume.
pub fn path(record: &[u8]) -> Result<String> {
    let mut fields = Fields::new(record, "the alias");
    let head: Head = fields.take()?;
    if head.version != VERSION {
        return Err(Error::unsupported(format!("the alias is of version {}", head.version)));
    }
    let mut colon_path = None;
    while let Ok([tag, len]) = fields.take::<[I16; 2]>() {
        let len = usize::from(len.get() as u16);
        match (tag.get(), fields.bytes(len)?) {
            (END, _) => break,
            (PATH, path) => {
                return Ok(String::from_utf8_lossy(path).trim_start_matches('/').into());
            }
            (COLON_PATH, path) => colon_path = Some(mac_roman::decode(path).replace('\0', "")),
            _ => {}
        }
        fields.bytes(len % 2)?;
    }
    Ok(match colon_path {
        Some(path) => {
            path.split(':').skip(1).map(|name| name.replace('/', ":")).collect::<Vec<_>>().join("/")
        }
        None => mac_roman::decode_padded(&head.file_name[1..]),
    })
}
