//! What a zip archive's central directory says about a member, beyond what the `zip` crate gives.
//!
//! The names of structures and fields are those of PKWARE's `APPNOTE.TXT`.

use std::time::{Duration, SystemTime};

use udif_core::formats::posix;
use udif_core::support::{parse_at, read_struct, read_vec};
use udif_core::{Disk, EntryKind, Result};
use zerocopy::little_endian::{U16, U32, U64};
use zerocopy::{FromBytes, IntoBytes};

use crate::calendar::dos_time;

const SIGNATURE: [u8; 4] = *b"PK\x01\x02";
/// Systems, in "version made by", whose paths may use `\`: FAT, HPFS, NTFS (twice) and VFAT.
const WINDOWS_SYSTEMS: [u8; 5] = [0, 6, 10, 11, 14];
const UNIX_SYSTEMS: [u8; 2] = [3, 19];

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
    _signature: [u8; 4],
    _version: u8,
    system: u8,
    _version_flags_and_method: [U16; 3],
    /// The MS-DOS time and date.
    modified: U32,
    _crc_and_sizes: [U32; 3],
    name_len: U16,
    extra_len: U16,
    comment_len: U16,
    _disk_and_internal_attributes: [U16; 2],
    external_attributes: U32,
    _local_header_offset: U32,
}

/// One record of the central directory.
pub(super) struct Record {
    header: Header,
    name_and_extra: Vec<u8>,
}

impl Record {
    /// The record at `offset`, or `None` if the directory ends there.
    pub(super) fn read(file: &dyn Disk, offset: u64) -> Result<Option<Self>> {
        if read_struct::<[u8; 4]>(file, offset)? != SIGNATURE {
            return Ok(None);
        }
        let header: Header = read_struct(file, offset)?;
        let len = u64::from(header.name_len.get()) + u64::from(header.extra_len.get());
        let name_and_extra = read_vec(file, offset + size_of::<Header>() as u64, len)?;
        Ok(Some(Self { header, name_and_extra }))
    }

    /// The bytes that the record takes in the directory.
    pub(super) fn stored_len(&self) -> u64 {
        let comment_len = usize::from(self.header.comment_len.get());
        (size_of::<Header>() + self.name_and_extra.len() + comment_len) as u64
    }

    pub(super) fn name(&self) -> &[u8] {
        &self.name_and_extra[..self.header.name_len.get().into()]
    }

    pub(super) fn is_from_windows(&self) -> bool {
        WINDOWS_SYSTEMS.contains(&self.header.system)
    }

    /// Whether the MS-DOS attributes mark a folder.
    pub(super) fn has_folder_attribute(&self) -> bool {
        const FILE_ATTRIBUTE_DIRECTORY: u32 = 0x10;
        self.header.external_attributes.get() & FILE_ATTRIBUTE_DIRECTORY != 0
    }

    /// The Unix mode, with its type bits, if one was stored.
    pub(super) fn mode(&self) -> Option<u16> {
        let mode = (self.header.external_attributes.get() >> 16) as u16;
        // Some programs store a mode but name another system. Windows has attributes of its own in
        // these bits, so there the mode must make sense.
        let is_whole = posix::kind_of(mode).is_some_and(|kind| kind != EntryKind::Special);
        (mode != 0 && (is_whole || UNIX_SYSTEMS.contains(&self.header.system))).then_some(mode)
    }

    /// The date from an extra field. Without one there is only the MS-DOS date, which has no time
    /// zone and is taken as UTC, so that the image is the same on every machine.
    pub(super) fn modified(&self) -> SystemTime {
        let mut fields = &self.name_and_extra[self.name().len()..];
        while let Ok(([id, len], rest)) = <[U16; 2]>::read_from_prefix(fields) {
            let Some((data, rest)) = rest.split_at_checked(len.get().into()) else { break };
            if let Some(seconds) = unix_seconds(id.get(), data) {
                return posix::unix_time(Duration::from_secs(seconds));
            }
            fields = rest;
        }
        dos_time(self.header.modified.get(), 0)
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
