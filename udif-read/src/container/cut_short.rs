//! Telling a download that was cut short from a raw disk.
//!
//! UDIF has no magic at its front, so an image that lost its trailer would otherwise pass for a
//! disk full of compressed bytes.

use memchr::memmem;
use udif_core::formats::codec::adc;
use udif_core::formats::partition::{self, MapEntry, StoredMap, gpt};
use udif_core::formats::probe;
use udif_core::formats::udif::xml;
use udif_core::support::{is_zero, read_padded, read_vec};
use udif_core::{Disk, Error, FileSystem, Limits, PieceRole, Remedy, Result, SECTOR_SIZE, Slice};

use super::streams::{Stream, stream_at};
use crate::options::Opening;
use crate::source::{Source, places_searched};

const SAMPLE_LEN: u64 = 64 << 10;
const USUAL_CHUNK: u64 = 1 << 20;
/// How many chunks are examined in search of a compressed one. Those that did not shrink are
/// stored as they are, and tell nothing.
const CHUNKS_EXAMINED: u64 = 256;
/// Each costs a request to a server, which is too dear for describing an image.
const CHUNKS_EXAMINED_TO_DESCRIBE_URL: u64 = 2;

/// The finding that a file is cut short.
pub(super) struct Cut {
    pub(super) error: Error,
    /// The size that the file should have, if it is a raw disk. Otherwise it is a UDIF image.
    pub(super) disk_size: Option<u64>,
}

enum Evidence {
    /// The file is the first part of a UDIF image, for this reason.
    Udif(String),
    /// The file is shorter than the structure that `witness` names says that it is.
    Disk { witness: String, size: u64 },
}

/// Finds whether `source`, which no format claims, is the first part of an image or of a disk.
pub(super) fn diagnose(source: &Source, opening: &Opening) -> Result<Option<Cut>> {
    let file = &source.disk;
    let chunk_count = match opening.only_describes && source.is_remote() {
        true => CHUNKS_EXAMINED_TO_DESCRIBE_URL,
        false => CHUNKS_EXAMINED,
    };
    let (mut cause, disk_size) = match evidence(file, chunk_count, &opening.limits)? {
        None => return Ok(None),
        Some(Evidence::Udif(reason)) => (reason, None),
        Some(Evidence::Disk { witness, size }) => {
            let cause = format!("it has {} bytes, but its {witness} needs {size}", file.size());
            (cause, i64::try_from(size).is_ok().then(|| size.next_multiple_of(SECTOR_SIZE)))
        }
    };
    // Without its map, a compressed NDIF image looks like the front of a volume, or of ADC data.
    let may_be_ndif = matches!(
        FileSystem::detect(file)?,
        Some(FileSystem::Hfs | FileSystem::Mfs | FileSystem::HfsPlus)
    ) || is_adc_at(file, 0)?;
    if may_be_ndif {
        let places = places_searched(source);
        cause += &format!("; or it is an NDIF image that lost its resource fork ({places})");
    }
    let error = Error::damaged(format!("the file is cut short: {cause}"))
        .with_hint("download or copy it again")
        .with_remedy(Remedy::AssumeRaw);
    Ok(Some(Cut { error, disk_size }))
}

fn laid_out_as_image() -> Option<Evidence> {
    Some(Evidence::Udif("it is laid out as a UDIF image, but has no trailer at its end".into()))
}

fn evidence(file: &dyn Disk, chunk_count: u64, limits: &Limits) -> Result<Option<Evidence>> {
    let size = file.size();
    if ends_in_tables(file)? {
        let reason = "it has UDIF block tables, but no trailer at its end";
        return Ok(Some(Evidence::Udif(reason.into())));
    }
    if let Some(map) = partition::read(file)? {
        let evidence = map_evidence(file, &map, limits)?;
        return if evidence.is_some() { Ok(evidence) } else { volume_evidence(file, &map.entries) };
    }
    if probe::file_system(file)?.is_some() {
        return volume_evidence(file, &[]);
    }
    if has_misplaced_gpt(file)? {
        return Ok(laid_out_as_image());
    }
    for offset in (0..chunk_count).map(|n| n * USUAL_CHUNK).take_while(|&offset| offset < size) {
        if let Some(codec) = chunk_at(file, offset, limits)? {
            let reason = format!("it holds {codec} chunks, but no UDIF trailer at its end");
            return Ok(Some(Evidence::Udif(reason)));
        }
    }
    Ok(None)
}

/// A volume that says that it ends after the file does: in a partition, across a hybrid disc, or
/// on a disk with no map.
fn volume_evidence(file: &dyn Disk, entries: &[MapEntry]) -> Result<Option<Evidence>> {
    /// Each look at a partition is a read, and a map can list thousands.
    const PARTITIONS_EXAMINED: usize = 4;
    let size = file.size();
    let partitions = entries.iter().filter(|entry| entry.role == PieceRole::Partition);
    let mut starts: Vec<u64> =
        partitions.map(|entry| entry.first_sector.saturating_mul(SECTOR_SIZE)).collect();
    starts.sort_unstable_by_key(|&start| std::cmp::Reverse(start));
    starts.truncate(PARTITIONS_EXAMINED);
    if entries.is_empty() {
        starts.push(0);
    }
    let mut volumes = vec![(0, probe::disc_side(file)?)];
    for start in starts {
        volumes.push((start, probe::file_system(&Slice::new(file, start..size))?));
    }
    Ok(volumes.into_iter().find_map(|(start, found)| {
        let found = found?;
        let end = start.saturating_add(found.stated_size);
        let witness = format!("{} volume", found.file_system);
        (end > size.next_multiple_of(SECTOR_SIZE)).then_some(Evidence::Disk { witness, size: end })
    }))
}

fn map_evidence(file: &dyn Disk, layout: &StoredMap, limits: &Limits) -> Result<Option<Evidence>> {
    let size = file.size();
    let too_short = |size| Evidence::Disk { witness: "partition map".into(), size };
    let stated_size = layout.disk_size.filter(|&needed| needed > size);
    let start_of = |region: &MapEntry| region.first_sector.saturating_mul(SECTOR_SIZE);
    let volume_at = |offset: u64| probe::file_system(&Slice::new(file, offset..size));
    let partitions = || layout.entries.iter().filter(|region| region.role == PieceRole::Partition);
    let overrun = partitions().find(|region| region.end_sector() > size.div_ceil(SECTOR_SIZE));
    if stated_size.is_none() && overrun.is_none() && layout.fault.is_none() {
        return Ok(None);
    }

    // An image does not store the gap after the map, so what follows lies too early.
    let mut map_end = 0;
    let is_map = |region: &&MapEntry| region.role == PieceRole::Map && region.sector_count > 0;
    while let Some(next) = layout.entries.iter().filter(is_map).find(|r| start_of(r) == map_end) {
        map_end = next.end_sector().saturating_mul(SECTOR_SIZE);
        if map_end >= size {
            break;
        }
    }
    if map_end > 0
        && partitions().all(|region| start_of(region) != map_end)
        && (volume_at(map_end)?.is_some() || chunk_at(file, map_end, limits)?.is_some())
    {
        return Ok(laid_out_as_image());
    }
    if layout.entries.is_empty() && has_misplaced_gpt(file)? {
        return Ok(laid_out_as_image());
    }

    if let Some(needed) = stated_size {
        return Ok(Some(too_short(needed)));
    }
    let Some(overrun) = overrun else { return Ok(None) };
    let is_cut = match volume_at(start_of(overrun))?.filter(|found| found.stated_size > 0) {
        Some(found) => start_of(overrun).saturating_add(found.stated_size) > size,
        // A map with no checksum is believed only if it leads to a volume.
        None => partitions().try_fold(false, |any, region| {
            Ok::<_, Error>(any || volume_at(start_of(region))?.is_some())
        })?,
    };
    let end_sector = partitions().map(MapEntry::end_sector).max().unwrap_or(0);
    Ok(is_cut.then(|| too_short(end_sector.saturating_mul(SECTOR_SIZE))))
}

/// Whether a GPT header lies in the wrong sector. It does in many images, because hdiutil stores
/// chunks in the order in which its threads finish them.
fn has_misplaced_gpt(file: &dyn Disk) -> Result<bool> {
    let head = read_vec(file, 0, file.size().min(USUAL_CHUNK))?;
    let mut sectors = head.chunks(SECTOR_SIZE as usize).zip(0..);
    Ok(sectors.any(|(sector, number)| gpt::is_misplaced(sector, number)))
}

/// The codec of the UDIF chunk at `offset`, if one is there. A raw disk can hold compressed data
/// too, but a chunk decodes to whole sectors, and the next thing follows it without padding.
fn chunk_at(file: &dyn Disk, offset: u64, limits: &Limits) -> Result<Option<&'static str>> {
    match stream_at(file, offset, limits)? {
        Some(Stream::CutShort { codec }) => Ok(Some(codec.name())),
        Some(stream @ Stream::Whole { codec, stored_len, decoded_len })
            if stream.may_be_chunk() =>
        {
            let end = offset + stored_len;
            let is_padded = is_zero(&read_padded::<[u8; 16]>(file, end)?);
            let is_chunk = end == file.size()
                || !file.size().is_multiple_of(SECTOR_SIZE)
                || stream_at(file, end, limits)?.is_some()
                || ([SECTOR_SIZE, USUAL_CHUNK].contains(&decoded_len) && !is_padded);
            Ok(is_chunk.then(|| codec.name()))
        }
        None if offset < USUAL_CHUNK && is_adc_at(file, offset)? => Ok(Some("ADC")),
        _ => Ok(None),
    }
}

fn is_adc_at(file: &dyn Disk, offset: u64) -> Result<bool> {
    let len = file.size().saturating_sub(offset).min(SAMPLE_LEN);
    Ok(len > 0 && adc::starts_stream(&read_vec(file, offset, len)?))
}

/// Whether the file stops within, or just after, the property list of a UDIF image.
fn ends_in_tables(file: &dyn Disk) -> Result<bool> {
    /// Enough of the prologue to be no accident.
    const SHORTEST_START: usize = 8;
    let len = file.size().min(SAMPLE_LEN);
    let tail = read_vec(file, file.size() - len, len)?;
    if let Some(end) = memmem::rfind(&tail, b"</array>\n\t</dict>\n</dict>\n</plist>\n") {
        let after = tail[end..].splitn(5, |&byte| byte == b'\n').last().unwrap_or_default();
        let is_near_end = after.len() < SECTOR_SIZE as usize;
        if is_near_end && after.iter().zip(b"koly").all(|(found, wanted)| found == wanted) {
            return Ok(memmem::find(&tail, b"\t\t\t\t<key>Attributes</key>").is_some());
        }
    }
    let is_text = |byte: &u8| matches!(byte, b'\t' | b'\n' | b' '..=b'~');
    let text = &tail[tail.iter().rposition(|byte| !is_text(byte)).map_or(0, |at| at + 1)..];
    let opening = format!("{}<dict>\n\t<key>{}</key>", xml::PROLOGUE, xml::ROOT_KEY);
    let opening = opening.as_bytes();
    let is_base64_line = |line: &&[u8]| {
        line.strip_prefix(b"\t\t\t\t").is_some_and(|line| line.len() == 44 && !line.contains(&b'<'))
    };
    Ok(memmem::find(text, opening).is_some()
        || (SHORTEST_START..opening.len()).any(|len| text.ends_with(&opening[..len]))
        || (text.len() as u64 == SAMPLE_LEN
            && text.split(|&byte| byte == b'\n').filter(is_base64_line).count() > 500))
}
