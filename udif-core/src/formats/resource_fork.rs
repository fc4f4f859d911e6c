//! The classic resource fork.

use zerocopy::big_endian::{I16, U16, U32};

use super::mac_roman;
use crate::support::{Fields, parse_at, slice_at};
use crate::{Error, Resource, Result};

const WHAT: &str = "the resource fork";
const USUAL_DATA_OFFSET: u32 = 256;
const NO_NAME: u16 = 0xFFFF;

on_disk! {
    /// The start of a resource fork. Offsets count from there.
    pub struct Header: 16 {
        /// Where the resources' bytes start.
        pub data_offset: U32,
        /// Where the map starts.
        pub map_offset: U32,
        /// Length of the resources' bytes.
        pub data_len: U32,
        /// Length of the map.
        pub map_len: U32,
    }
}

on_disk! {
    struct MapHead: 28 {
        _header_copy: Header,
        _handles: [u8; 8],
        types_offset: U16,
        names_offset: U16,
    }
}

on_disk! {
    struct TypeEntry: 8 {
        kind: [u8; 4],
        last_index: U16,
        references_offset: U16,
    }
}

on_disk! {
    struct Reference: 12 {
        id: I16,
        name_offset: U16,
        attributes: u8,
        data_offset: [u8; 3],
        _handle: U32,
    }
}

/// Whether `bytes` start as a resource fork does.
pub fn has_header(bytes: &[u8]) -> bool {
    parse_at::<Header>(bytes, 0, WHAT).is_ok_and(|header| {
        header.data_offset == USUAL_DATA_OFFSET
            && header.data_len.get().checked_add(USUAL_DATA_OFFSET) <= Some(header.map_offset.get())
    })
}

/// Every resource of a fork, in the map's order.
pub fn parse(fork: &[u8]) -> Result<Vec<Resource>> {
    let header: Header = parse_at(fork, 0, WHAT)?;
    let data = tail(fork, header.data_offset.get() as usize)?;
    let map =
        slice_at(fork, header.map_offset.get() as usize, header.map_len.get() as usize, WHAT)?;
    let head: MapHead = parse_at(map, 0, WHAT)?;
    let type_list = tail(map, head.types_offset.get().into())?;

    let mut types = Fields::new(type_list, WHAT);
    let mut resources = Vec::new();
    let mut room = fork.len();
    // A fork with no types stores -1.
    for _ in 0..types.u16()?.wrapping_add(1) {
        let entry: TypeEntry = types.take()?;
        let mut references =
            Fields::new(tail(type_list, entry.references_offset.get().into())?, WHAT);
        for _ in 0..=entry.last_index.get() {
            let reference: Reference = references.take()?;
            let [high, middle, low] = reference.data_offset;
            let offset = u32::from_be_bytes([0, high, middle, low]);
            let mut body = Fields::new(tail(data, offset as usize)?, WHAT);
            let len = body.u32()? as usize;
            room = room
                .checked_sub(len.saturating_add(size_of::<Reference>()))
                .ok_or_else(|| Error::damaged("the resources add up to more than their fork"))?;
            resources.push(Resource {
                kind: mac_roman::decode(&entry.kind),
                id: reference.id.get().into(),
                attributes: reference.attributes.into(),
                name: name(map, &head, &reference)?,
                data: body.bytes(len)?.to_vec(),
            });
        }
    }
    Ok(resources)
}

fn name(map: &[u8], head: &MapHead, reference: &Reference) -> Result<String> {
    if reference.name_offset == NO_NAME {
        return Ok(String::new());
    }
    let offset = usize::from(head.names_offset.get()) + usize::from(reference.name_offset.get());
    let mut text = Fields::new(tail(map, offset)?, WHAT);
    let len: u8 = text.take()?;
    Ok(mac_roman::decode(text.bytes(len.into())?))
}

fn tail(bytes: &[u8], offset: usize) -> Result<&[u8]> {
    slice_at(bytes, offset, bytes.len().saturating_sub(offset), WHAT)
}
