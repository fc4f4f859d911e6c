//! The system use area of a directory record: Rock Ridge (IEEE P1281 and P1282) and Apple's fields.
//!
//! It is a list of entries. Each has two letters, a length, a version, and then its data.

use std::time::SystemTime;

use udif_core::formats::iso9660::Both32;
use udif_core::support::{Fields, parse_at, read_vec};
use udif_core::{Error, Result};

use super::records::{Record, Records};
use crate::calendar::time_of;

const HEAD_LEN: usize = 4;
/// Bounds on the continuation areas of one record. The count is Linux's.
const MAX_CONTINUATIONS: usize = 32;
const LONGEST_CONTINUATION: u32 = 4096;
/// Four times what Unix allows. Records can share continuations, so names could otherwise fill memory.
const LONGEST_NAME: usize = 1024;

/// What the extensions say of an item.
#[derive(Default)]
pub(super) struct Extensions {
    pub(super) name: Option<Vec<u8>>,
    /// Type and permissions.
    pub(super) mode: Option<u16>,
    pub(super) link_count: u32,
    pub(super) modified: Option<SystemTime>,
    pub(super) link: Option<LinkTarget>,
    /// The item stands for the folder at this block, which was moved because it lay too deep.
    pub(super) moved_to: Option<u32>,
    /// The item is such a folder, and is not to be shown where it is stored.
    pub(super) is_moved: bool,
    /// Why its content cannot be read.
    pub(super) refusal: Option<&'static str>,
    /// The first half of its Finder info.
    pub(super) finder_info: Option<[u8; 16]>,
}

#[derive(Default)]
pub(super) struct LinkTarget {
    pub(super) bytes: Vec<u8>,
    needs_slash: bool,
}

/// If the root's own record announces Rock Ridge, how many bytes of other records' areas to skip.
pub(super) fn rock_ridge_skip(root: &Record) -> Option<u8> {
    let area = without_xa(root.system_use());
    let [b'S', b'P', _, _, 0xBE, 0xEF, skip, ..] = *area else { return None };
    let is_rock_ridge = |entry: &[u8]| matches!(&entry[..2], b"RR" | b"PX" | b"ER" | b"CE");
    entries(area).any(is_rock_ridge).then_some(skip)
}

impl Extensions {
    /// Reads only Apple's fields, for a disc without Rock Ridge.
    pub(super) fn apple(record: &Record) -> Self {
        let area = without_xa(record.system_use());
        Self { finder_info: apple_finder_info(area), ..Self::default() }
    }

    /// Reads all fields, given what [`rock_ridge_skip`] returned.
    pub(super) fn rock_ridge(record: &Record, skip: u8, records: &Records) -> Result<Self> {
        let mut extensions = Self::apple(record);
        let mut area = match record.system_use() {
            // The skip does not apply to the record that states it.
            area if skip == 0 || area.starts_with(b"SP") => without_xa(area).to_vec(),
            area => area.get(skip.into()..).unwrap_or_default().to_vec(),
        };
        for _ in 0..=MAX_CONTINUATIONS {
            let mut continuation = None;
            for entry in entries(&area) {
                let mut data = Fields::new(&entry[HEAD_LEN..], "a Rock Ridge entry");
                match &entry[..2] {
                    b"CE" => continuation = Some(data.take::<[Both32; 3]>()?.map(Both32::get)),
                    _ => extensions.add(entry, data)?,
                }
            }
            let Some([block, offset, len]) = continuation else { return Ok(extensions) };
            if len > LONGEST_CONTINUATION {
                return Err(Error::damaged(format!("its Rock Ridge entries claim {len} bytes")));
            }
            let start = records.blocks.offset_of(block.into()) + u64::from(offset);
            area = read_vec(&records.pages, start, len.into())?;
        }
        Err(Error::damaged("its Rock Ridge entries have a loop, or too many continuations"))
    }

    fn add(&mut self, entry: &[u8], mut data: Fields<'_>) -> Result<()> {
        const SELF_OR_PARENT: u8 = 0x06;
        match &entry[..2] {
            b"NM" => {
                let flags: u8 = data.take()?;
                if flags & SELF_OR_PARENT == 0 {
                    self.name.get_or_insert_default().extend(data.rest());
                }
                if self.name.as_ref().is_some_and(|name| name.len() > LONGEST_NAME) {
                    return Err(Error::damaged("its Rock Ridge name is too long"));
                }
            }
            b"PX" => {
                let [mode, link_count] = data.take::<[Both32; 2]>()?;
                (self.mode, self.link_count) = (Some(mode.get() as u16), link_count.get());
            }
            b"SL" => self.link.get_or_insert_default().add_components(data)?,
            b"TF" => self.modified = modification_time(data)?.or(self.modified),
            b"CL" => self.moved_to = Some(data.take::<Both32>()?.get()),
            b"RE" => self.is_moved = true,
            b"ZF" | b"Z2" => self.refusal = Some("it is compressed with zisofs"),
            b"SF" => self.refusal = Some("it is a Rock Ridge sparse file"),
            b"AA" => self.finder_info = self.finder_info.or(apple_finder_info(entry)),
            _ => {}
        }
        Ok(())
    }
}

impl LinkTarget {
    fn add_components(&mut self, mut data: Fields<'_>) -> Result<()> {
        const CONTINUED: u8 = 0x01;
        const CURRENT: u8 = 0x02;
        const PARENT: u8 = 0x04;
        const ROOT: u8 = 0x08;
        let _entry_flags: u8 = data.take()?;
        while !data.rest().is_empty() {
            let [flags, len]: [u8; 2] = data.take()?;
            let text = data.bytes(len.into())?;
            if self.needs_slash {
                self.bytes.push(b'/');
            }
            self.bytes.extend(match flags & !CONTINUED {
                CURRENT => b".",
                PARENT => &b".."[..],
                ROOT => b"/",
                _ => text,
            });
            self.needs_slash = flags & (CONTINUED | ROOT) == 0;
        }
        Ok(())
    }
}

/// The entries of an area, up to its padding or its `ST` entry.
fn entries(mut area: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        let len = usize::from(*area.get(2)?);
        let (entry, rest) = area.split_at_checked(len)?;
        area = rest;
        (len >= HEAD_LEN && !entry.starts_with(b"ST")).then_some(entry)
    })
}

/// Drops the 14 bytes that CD-ROM XA discs put first, which are not in the form of an entry.
fn without_xa(area: &[u8]) -> &[u8] {
    match area.split_first_chunk::<14>() {
        Some((xa, rest)) if xa[6..8] == *b"XA" && !xa[0].is_ascii_uppercase() => rest,
        _ => area,
    }
}

/// Type, creator and flags, from an `AA` entry or from the older `BA` form, which has no length.
fn apple_finder_info(area: &[u8]) -> Option<[u8; 16]> {
    const HFS_ENTRY: u8 = 2;
    const HAS_BUNDLE: u8 = 0x20;
    let mut info = [0; 16];
    match area {
        [b'B', b'A', 6, rest @ ..] => info[..10].copy_from_slice(rest.get(..10)?),
        [b'B', b'A', kind @ 2..=5, rest @ ..] => {
            info[..8].copy_from_slice(rest.get(..8)?);
            info[8] = if matches!(kind, 3 | 5) { HAS_BUNDLE } else { 0 };
        }
        _ => {
            let entry =
                entries(area).find(|entry| matches!(entry, [b'A', b'A', _, HFS_ENTRY, ..]))?;
            info[..10].copy_from_slice(entry[HEAD_LEN..].get(..10)?);
        }
    }
    Some(info)
}

/// From a `TF` entry, which holds the times that its flags name, in the order of the flags.
fn modification_time(mut data: Fields<'_>) -> Result<Option<SystemTime>> {
    const CREATED: u8 = 0x01;
    const MODIFIED: u8 = 0x02;
    const LONG_FORM: u8 = 0x80;
    let flags: u8 = data.take()?;
    if flags & MODIFIED == 0 {
        return Ok(None);
    }
    let index = usize::from(flags & CREATED);
    if flags & LONG_FORM == 0 {
        return Ok(Some(short_time(parse_at(data.rest(), 7 * index, "a time")?)));
    }
    let text: [u8; 17] = parse_at(data.rest(), 17 * index, "a time")?;
    let number = |digits: &[u8]| str::from_utf8(digits).ok()?.parse().ok();
    let fields = [0..4, 4..6, 6..8, 8..10, 10..12, 12..14].map(|at| number(&text[at]).unwrap_or(0));
    Ok(Some(time_of(fields, text[16] as i8)))
}

/// A time in the seven-byte form of a directory record.
pub(super) fn short_time([fields @ .., zone]: [u8; 7]) -> SystemTime {
    let mut fields = fields.map(u32::from);
    fields[0] += 1900;
    time_of(fields, zone as i8)
}
