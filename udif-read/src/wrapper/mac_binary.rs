//! MacBinary: a header, the data fork and the resource fork, each padded to 128 bytes.

use std::sync::Arc;

use udif_core::formats::crc::crc16;
use udif_core::support::read_padded;
use udif_core::{Disk, Error, Result, Slice};
use zerocopy::big_endian::{U16, U32};
use zerocopy::{FromBytes, Immutable, IntoBytes};

use crate::options::Opening;
use crate::report::Effect;
use crate::source::Source;

const UNIT: u64 = 128;

#[derive(FromBytes, IntoBytes, Immutable)]
#[repr(C)]
struct Header {
    zero_at_start: u8,
    name_len: u8,
    name: [u8; 63],
    _finder_info: [u8; 9],
    zero_in_finder_info: u8,
    _window: [u8; 7],
    zero_before_lengths: u8,
    data_len: U32,
    resources_len: U32,
    _dates_and_more: [u8; 29],
    extra_header_len: U16,
    _versions: [u8; 2],
    crc: U16,
    _pad: [u8; 2],
}

pub(super) fn open(source: &Source, opening: &Opening) -> Result<Option<Source>> {
    let header: Header = read_padded(&source.disk, 0)?;
    let name = header.name.get(..header.name_len.into()).unwrap_or_default();
    if [header.zero_at_start, header.zero_in_finder_info, header.zero_before_lengths] != [0; 3]
        || name.is_empty()
        || name.contains(&0)
    {
        return Ok(None);
    }
    let data_start = UNIT + u64::from(header.extra_header_len.get()).next_multiple_of(UNIT);
    let data = data_start..data_start + u64::from(header.data_len.get());
    let resources_start = data.end.next_multiple_of(UNIT);
    let resources = resources_start..resources_start + u64::from(header.resources_len.get());
    let (end, size) =
        (if resources.is_empty() { data.end } else { resources.end }, source.disk.size());

    // Version I has no CRC, so its lengths must account for the whole file.
    let summed = &header.as_bytes()[..std::mem::offset_of!(Header, crc)];
    let is_version_1 =
        header.crc == 0 && !data.is_empty() && (end..=end.next_multiple_of(UNIT)).contains(&size);
    if !is_version_1 && header.crc != crc16(summed) {
        return Ok(None);
    }
    if end > size {
        let cause =
            format!("the file is cut short: its MacBinary header needs {end} bytes, not {size}");
        opening.tolerate(Error::damaged(cause), Effect::None)?;
        // The resource fork comes last, and is of no use without its own end.
        let data = Slice::new(Arc::clone(&source.disk), data.start..data.end.min(size));
        return Ok(Some(source.with_forks("MacBinary", Arc::new(data), None)));
    }
    let [data, resources] =
        [data, resources].map(|range| Arc::new(Slice::new(Arc::clone(&source.disk), range)));
    Ok(Some(source.with_forks("MacBinary", data, Some(resources))))
}
