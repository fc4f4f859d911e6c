//! Opening a UDIF image whose trailer or property list is lost or damaged.

use std::sync::Arc;

use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;
use memchr::memmem;
use udif_core::formats::udif::TABLE_RESOURCE;
use udif_core::formats::udif::table::{ChunkType, Table, TableEntry, TableHead};
use udif_core::formats::{partition, probe};
use udif_core::support::read_vec;
use udif_core::{Disk, Error, ErrorKind, Limit, Limits, Resource, Result, SECTOR_SIZE};
use zerocopy::FromBytes;

use super::image::Udif;
use super::parts::Parts;
use super::rebuild::rebuild_table;
use super::segments::Segments;
use crate::container::interface::Container;
use crate::options::Opening;
use crate::report::Effect;
use crate::source::Source;

/// Opens what is left of the image. Fails with `error`, which says why it did not open in the
/// usual way, if damage is not allowed or nothing can be found.
pub(in crate::container) fn recover(
    source: &Source,
    error: Error,
    opening: &Opening,
) -> Result<Arc<dyn Container>> {
    if !opening.allows_damage || error.kind() != ErrorKind::Damaged {
        return Err(error);
    }
    let file = &source.disk;
    let surviving = surviving_tables(file, &opening.limits)?;
    let guess = match &surviving {
        Some(surviving) if surviving.cover_a_volume => None,
        _ => rebuild_table(source, opening)?,
    };
    let is_guess = guess.is_some();
    let (tables, data_len) = match (guess, surviving) {
        (Some(table), _) => (vec![table], file.size()),
        (None, Some(surviving)) => (surviving.tables, surviving.data_len),
        (None, None) => {
            return Err(
                error.with_hint("nothing in it can be recovered: download or copy it again")
            );
        }
    };
    opening.tolerate(error, Effect::None)?;
    if is_guess {
        let cause = "the block tables are lost, so each chunk's place was guessed from their order";
        opening.tolerate(Error::damaged(cause), Effect::all_suspect())?;
    }
    let resources = tables.iter().zip(0..);
    let resources =
        resources.map(|(table, id)| Resource::new(TABLE_RESOURCE, id, table.to_bytes()));
    let segments = Segments::gather(Parts::without_trailer(source, data_len), opening)?;
    let image = Udif::new(segments, resources.collect(), opening)?;

    if let Some(size) = stated_size(&image).filter(|&size| size > image.size()) {
        let error = Error::damaged("their chunks cannot be found");
        opening.tolerate(error, Effect::Lost(image.size()..size))?;
    }
    Ok(Arc::new(image))
}

/// The size of the disk according to its partition map or file system.
fn stated_size(disk: &dyn Disk) -> Option<u64> {
    let size = match partition::read(disk).ok()? {
        Some(map) => {
            let end_sector = map.entries.iter().map(|region| region.end_sector()).max();
            map.disk_size.or(end_sector?.checked_mul(SECTOR_SIZE))?
        }
        None => probe::file_system(disk).ok()??.stated_size,
    };
    i64::try_from(size).is_ok().then(|| size.next_multiple_of(SECTOR_SIZE))
}

/// The block tables in what remains of the property list.
struct SurvivingTables {
    tables: Vec<Table>,
    /// How many bytes of the file come before the property list.
    data_len: u64,
    /// Whether they account for more than a partition map, and so are better than a guess.
    cover_a_volume: bool,
}

fn surviving_tables(file: &dyn Disk, limits: &Limits) -> Result<Option<SurvivingTables>> {
    const MORE_THAN_A_MAP: u64 = 256 << 10;
    let Some((offset, text)) = property_list(file, limits)? else { return Ok(None) };
    let starts = memmem::find_iter(&text, b"<data>").map(|at| &text[at + b"<data>".len()..]);
    let tables: Vec<Table> =
        starts.filter_map(|data| partial_table(&base64_prefix(data))).collect();
    let entries = tables.iter().flat_map(|table| &table.entries);
    let stored = entries
        .filter(|entry| ChunkType::from_code(entry.kind.get()).is_some_and(ChunkType::is_stored));
    let explained = stored.fold(0, |sum, entry| entry.stored_len.get().saturating_add(sum));
    // Tables that need more data than there is belong to an image that is stored in this one.
    if explained == 0 || explained > offset {
        return Ok(None);
    }
    let cover_a_volume = explained >= MORE_THAN_A_MAP.min(offset / 2);
    Ok(Some(SurvivingTables { tables, data_len: offset, cover_a_volume }))
}

/// The offset and bytes of the file's end, from the key of the block tables on.
fn property_list(file: &dyn Disk, limits: &Limits) -> Result<Option<(u64, Vec<u8>)>> {
    let longest = file.size().min(limits.get(Limit::XmlSize));
    let mut len = longest.min(1 << 20);
    loop {
        let offset = file.size() - len;
        let mut tail = read_vec(file, offset, len)?;
        if let Some(at) = memmem::rfind(&tail, b"<key>blkx</key>") {
            return Ok(Some((offset + at as u64, tail.split_off(at))));
        }
        let starts_within_text = tail.iter().take(256).all(|byte| (1..0x80).contains(byte));
        if len == longest || !starts_within_text {
            return Ok(None);
        }
        len = longest.min(len * 2);
    }
}

/// Decodes base64 up to the first character that does not belong.
fn base64_prefix(text: &[u8]) -> Vec<u8> {
    let characters = text.iter().copied().filter(|character| !character.is_ascii_whitespace());
    let mut coded: Vec<u8> =
        characters.take_while(|c| c.is_ascii_alphanumeric() || b"+/=".contains(c)).collect();
    coded.truncate(coded.len() / 4 * 4);
    BASE64.decode(coded).unwrap_or_default()
}

/// A block table with as many entries as `bytes` hold.
fn partial_table(bytes: &[u8]) -> Option<Table> {
    let (head, entries) = TableHead::read_from_prefix(bytes).ok()?;
    let entries = entries.chunks_exact(size_of::<TableEntry>());
    let entries = entries.filter_map(|entry| TableEntry::read_from_bytes(entry).ok()).collect();
    bytes.starts_with(b"mish").then_some(Table { head, entries })
}
