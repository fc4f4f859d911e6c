//! One record of a zip archive's central directory.

use std::io::{self, Read};
use std::time::{Duration, SystemTime};

use udif_core::formats::crc::Crc;
use udif_core::formats::{code_page, posix};
use udif_core::support::{Fields, parse_at};
use udif_core::{EntryKind, Result};
use zerocopy::little_endian::{U16, U32, U64};
use zerocopy::{FromBytes, FromZeros, IntoBytes};

use crate::calendar::dos_time;

const SIGNATURE: [u8; 4] = *b"PK\x01\x02";
/// Systems, in "version made by", whose paths may use `\`: FAT, HPFS, NTFS (twice) and VFAT.
const WINDOWS_SYSTEMS: [u8; 5] = [0, 6, 10, 11, 14];
const UNIX_SYSTEMS: [u8; 2] = [3, 19];

/// The extra field "Zip64 extended information".
const ZIP64: u16 = 0x0001;
/// The extra field "Info-ZIP Unicode Path", for a name that is in the system's own code page.
const UNICODE_PATH: u16 = 0x7075;
/// The extra field "extended timestamp", which Info-ZIP writes.
const EXTENDED_TIMESTAMP: u16 = 0x5455;
/// The extra field "Info-ZIP Unix (type 1)", which Finder and `ditto` write.
const OLD_UNIX: u16 = 0x5855;
/// The extra field "NTFS", which 7-Zip writes.
const NTFS: u16 = 0x000A;

/// The fixed part of a "central directory file header".
#[derive(FromBytes, IntoBytes)]
#[repr(C)]
struct Header {
    signature: [u8; 4],
    _version: u8,
    system: u8,
    _version_needed: U16,
    flags: U16,
    method: U16,
    /// The MS-DOS time and date.
    modified: U32,
    crc: U32,
    stored_size: U32,
    size: U32,
    name_len: U16,
    extra_len: U16,
    comment_len: U16,
    _disk_and_internal_attributes: [U16; 2],
    external_attributes: U32,
    local_header_offset: U32,
}

/// One record of the central directory.
pub(super) struct Record {
    header: Header,
    /// The name, the extra fields and the comment.
    rest: Vec<u8>,
    pub(super) size: u64,
    pub(super) stored_size: u64,
    /// Where the member's local header lies.
    pub(super) offset: u64,
}

impl Record {
    /// The next record, or `None` if what comes next is not one.
    pub(super) fn read(directory: &mut impl Read) -> Result<Option<Self>> {
        let mut fill = |bytes: &mut [u8]| match directory.read_exact(bytes) {
            Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => Ok(false),
            result => result.map(|()| true),
        };
        let mut header = Header::new_zeroed();
        if !fill(header.as_mut_bytes())? || header.signature != SIGNATURE {
            return Ok(None);
        }
        let lens = [header.name_len, header.extra_len, header.comment_len];
        let mut rest = vec![0; lens.iter().map(|len| usize::from(len.get())).sum()];
        if !fill(&mut rest)? {
            return Ok(None);
        }
        let short = [header.size, header.stored_size, header.local_header_offset];
        let mut record = Self { header, rest, size: 0, stored_size: 0, offset: 0 };
        // The Zip64 field has, in this order, just those numbers that did not fit.
        let mut long = Fields::new(record.extra_field(ZIP64).unwrap_or_default(), "");
        [record.size, record.stored_size, record.offset] = short.map(|number| match number.get() {
            u32::MAX => long.take::<U64>().map_or(u32::MAX.into(), U64::get),
            number => number.into(),
        });
        Ok(Some(record))
    }

    fn name(&self) -> &[u8] {
        &self.rest[..self.header.name_len.get().into()]
    }

    /// The ID and the data of each extra field.
    fn extra_fields(&self) -> impl Iterator<Item = (u16, &[u8])> {
        let mut fields = &self.rest[self.name().len()..][..self.header.extra_len.get().into()];
        std::iter::from_fn(move || {
            let ([id, len], rest) = <[U16; 2]>::read_from_prefix(fields).ok()?;
            let data;
            (data, fields) = rest.split_at_checked(len.get().into())?;
            Some((id.get(), data))
        })
    }

    fn extra_field(&self, wanted: u16) -> Option<&[u8]> {
        self.extra_fields().find(|(id, _)| *id == wanted).map(|(_, data)| data)
    }

    /// The member's path, with `/` between the names, and in front if it is absolute.
    pub(super) fn path(&self) -> String {
        // `ditto` writes UTF-8 without setting the flag that says so.
        let unicode = self.unicode_path().or(str::from_utf8(self.name()).ok());
        let path = unicode.map_or_else(|| code_page::decode(self.name()), String::from);
        if !self.is_from_windows() {
            return path;
        }
        let path = path.replace('\\', "/");
        if path.get(1..3) == Some(":/") { format!("/{path}") } else { path }
    }

    /// The field holds a CRC of the plain name, and is out of date if that has been changed.
    fn unicode_path(&self) -> Option<&str> {
        let ([_version, crc @ ..], path) =
            self.extra_field(UNICODE_PATH)?.split_first_chunk::<5>()?;
        let is_current = u32::from_le_bytes(*crc) == Crc::of(self.name()).value;
        str::from_utf8(path).ok().filter(|path| is_current && !path.is_empty())
    }

    pub(super) fn method(&self) -> u16 {
        self.header.method.get()
    }

    pub(super) fn crc(&self) -> u32 {
        self.header.crc.get()
    }

    pub(super) fn is_encrypted(&self) -> bool {
        self.header.flags.get() & 1 != 0
    }

    fn is_from_windows(&self) -> bool {
        WINDOWS_SYSTEMS.contains(&self.header.system)
    }

    /// Whether the MS-DOS attributes mark a folder.
    pub(super) fn has_folder_attribute(&self) -> bool {
        const FILE_ATTRIBUTE_DIRECTORY: u32 = 0x10;
        self.header.external_attributes.get() & FILE_ATTRIBUTE_DIRECTORY != 0
    }

    /// The Unix mode, with its type bits, if one was stored.
    pub(super) fn mode(&self) -> Option<u16> {
        /// What Python and the C library report on Windows, from the name and one flag.
        const MADE_UP: [u16; 6] = [0o100666, 0o100444, 0o100777, 0o100555, 0o40777, 0o40555];
        let mode = (self.header.external_attributes.get() >> 16) as u16;
        if self.is_from_windows() && MADE_UP.contains(&mode) {
            return None;
        }
        // Some programs store a mode but name another system. Windows has attributes of its own in
        // these bits, so there the mode must make sense.
        let is_whole = posix::kind_of(mode).is_some_and(|kind| kind != EntryKind::Special);
        (mode != 0 && (is_whole || UNIX_SYSTEMS.contains(&self.header.system))).then_some(mode)
    }

    /// The date from an extra field. Without one there is only the MS-DOS date, which has no time
    /// zone and is taken as UTC, so that the image is the same on every machine.
    pub(super) fn modified(&self) -> SystemTime {
        match self.extra_fields().find_map(|(id, data)| unix_seconds(id, data)) {
            Some(seconds) => posix::unix_time(Duration::from_secs(seconds)),
            None => dos_time(self.header.modified.get(), 0),
        }
    }
}

/// The modification time in an extra field, if it has one.
fn unix_seconds(id: u16, data: &[u8]) -> Option<u64> {
    const TICKS_PER_SECOND: u64 = 10_000_000;
    const SECONDS_FROM_1601_TO_1970: u64 = 11_644_473_600;
    let seconds_at = |offset| Some(parse_at::<U32>(data, offset, "").ok()?.get().into());
    match id {
        EXTENDED_TIMESTAMP if data.first()? & 1 != 0 => seconds_at(1),
        OLD_UNIX => seconds_at(4),
        NTFS => {
            let ticks = parse_at::<U64>(data, 8, "").ok()?.get();
            (ticks / TICKS_PER_SECOND).checked_sub(SECONDS_FROM_1601_TO_1970)
        }
        _ => None,
    }
}
