//! DART images. They are no larger than a floppy, so they are decoded and checked on opening.

use udif_core::formats::dart::{
    CHECKSUM_RESOURCE, CHUNK_DATA_LEN, CHUNK_LEN, Chunk, DATA_CHECKSUM_ID, Header, TAGS_CHECKSUM_ID,
};
use udif_core::support::{is_zero, read_padded, read_vec};
use udif_core::{Disk, Error, Format, Result, Warning, WarningKind};

use super::disk_copy::{MAX_PADDING, compare_checksums, stored_checksum};
use super::interface::Opened;
use super::plain::Plain;
use crate::info::Info;
use crate::options::Opening;
use crate::report::{Effect, Report};
use crate::source::Source;

pub(super) fn open(source: &Source, opening: &Opening) -> Opened {
    let file = &source.disk;
    let Some(chunks) = read_padded::<Header>(file, 0)?.chunks() else { return Ok(None) };
    let end = chunks.last().map_or(0, |last| last.offset + last.stored_len);
    if file.size() > end + MAX_PADDING {
        let extra = file.size() - end;
        let message = format!("{extra} bytes follow the DART image");
        opening.monitor.report(Warning::new(WarningKind::Irregular, message).in_file(&source.name));
    }

    // One read, which from a server is one request.
    let bytes = read_vec(file, 0, file.size().min(end))?;
    let (mut sectors, mut tags, mut is_whole) = (Vec::new(), Vec::new(), true);
    for (number, chunk) in chunks.iter().enumerate() {
        let decoded = decode(&bytes, chunk).or_else(|error| {
            let error = error.at(format!("DART chunk {number}, offset {}", chunk.offset));
            let start = sectors.len() as u64;
            opening.tolerate(error, Effect::Lost(start..start + CHUNK_DATA_LEN as u64))?;
            is_whole = false;
            Ok::<_, Error>(vec![0; CHUNK_LEN])
        })?;
        sectors.extend(&decoded[..CHUNK_DATA_LEN]);
        tags.extend(&decoded[CHUNK_DATA_LEN..]);
    }

    let resources = source.optional_outer_resources(opening)?;
    let stored = |id| {
        let found = resources.iter().find(|r| r.kind == CHECKSUM_RESOURCE && r.id == id);
        found.and_then(|resource| resource.data.first_chunk()).map_or(0, |n| u32::from_be_bytes(*n))
    };
    let stored = [stored(DATA_CHECKSUM_ID), stored(TAGS_CHECKSUM_ID)];
    // Unlike Disk Copy, DART includes the first sector's tags in their checksum.
    let report =
        if is_whole { compare_checksums(&sectors, &tags, stored, None) } else { Report::default() };
    let info = Info {
        checksum: stored_checksum(stored[0]),
        has_tags: !is_zero(&tags),
        ..source.info(Format::Dart)
    };
    Ok(Some(Plain::checked(sectors, info, report)))
}

fn decode(file: &[u8], chunk: &Chunk) -> Result<Vec<u8>> {
    let stored = file.get(chunk.offset as usize..(chunk.offset + chunk.stored_len) as usize);
    chunk.decode(stored.ok_or_else(|| Error::damaged("the file is cut short"))?)
}
