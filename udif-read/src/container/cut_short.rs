//! Telling a download that was cut short from a raw disk.
//!
//! UDIF has no magic at its front, so an image that lost its trailer would otherwise pass for a
//! disk full of compressed bytes.

use memchr::memmem;
use udif_core::formats::codec::{adc, zlib};
use udif_core::formats::partition::{self, Layout, Region, gpt};
use udif_core::formats::probe;
use udif_core::formats::udif::xml;
use udif_core::support::{read_padded, read_vec};
use udif_core::{Disk, Error, FileSystem, PieceRole, Remedy, Result, SECTOR_SIZE, Slice};

use crate::source::{Source, places_searched};

const SAMPLE_LEN: u64 = 64 << 10;
const USUAL_CHUNK: u64 = 1 << 20;
/// How many chunks that did not shrink may come before the first compressed one.
const RAW_CHUNKS_PASSED: u64 = 256;
const LAID_OUT_AS_IMAGE: &str = "it is laid out as a UDIF image, but has no trailer at its end";

/// Fails if `file`, which has no trailer, is the first part of an image or of a disk.
pub(super) fn refuse(source: &Source) -> Result<()> {
    let file = &source.disk;
    let Some(evidence) = evidence(file)? else { return Ok(()) };
    // Without its map, a compressed NDIF image looks like the front of a volume, or of ADC data.
    let may_be_ndif = matches!(
        FileSystem::detect(file)?,
        Some(FileSystem::Hfs | FileSystem::Mfs | FileSystem::HfsPlus)
    ) || stream_at(file, 0)? == Some("ADC");
    let or_else = match may_be_ndif {
        true => format!(
            "; or it is an NDIF image that lost its resource fork ({})",
            places_searched(source)
        ),
        false => String::new(),
    };
    Err(Error::damaged(format!("the file is cut short: {evidence}{or_else}"))
        .with_hint("download or copy it again")
        .with_remedy(Remedy::AssumeRaw))
}

fn evidence(file: &dyn Disk) -> Result<Option<String>> {
    let size = file.size();
    if ends_in_tables(file)? {
        return Ok(Some("it has UDIF block tables, but no trailer at its end".into()));
    }
    if let Some(layout) = partition::read(file)? {
        if let Some(evidence) = map_evidence(file, &layout)? {
            return Ok(Some(evidence));
        }
    } else if let Some(found) = probe::file_system(file)? {
        let (name, stated) = (found.file_system, found.stated_size);
        return Ok((stated > size.next_multiple_of(SECTOR_SIZE))
            .then(|| format!("it has {size} bytes, but its {name} volume needs {stated}")));
    } else if has_misplaced_gpt(file)? {
        return Ok(Some(LAID_OUT_AS_IMAGE.into()));
    } else {
        for offset in (0..RAW_CHUNKS_PASSED).map(|n| n * USUAL_CHUNK).take_while(|&at| at < size) {
            if let Some(codec) = stream_at(file, offset)? {
                return Ok(Some(format!("it holds {codec} data, but no UDIF trailer at its end")));
            }
        }
    }
    Ok(None)
}

fn map_evidence(file: &dyn Disk, layout: &Layout) -> Result<Option<String>> {
    let size = file.size();
    let too_short = |needed| format!("it has {size} bytes, but its partition map needs {needed}");
    if let Some(needed) = layout.disk_size.filter(|&needed| needed > size) {
        return Ok(Some(too_short(needed)));
    }
    let start_of = |region: &Region| region.first_sector.saturating_mul(SECTOR_SIZE);
    let volume_at = |offset: u64| probe::file_system(&Slice::new(file, offset..size));
    let partitions = || layout.regions.iter().filter(|region| region.role == PieceRole::Partition);
    let overrun = partitions().find(|region| region.end_sector() > size.div_ceil(SECTOR_SIZE));
    if overrun.is_none() && layout.fault.is_none() {
        return Ok(None);
    }

    // An image does not store the gap after the map, so what follows lies too early.
    let mut map_end = 0;
    let is_map = |region: &&Region| region.role == PieceRole::Map && region.sector_count > 0;
    while let Some(next) = layout.regions.iter().filter(is_map).find(|r| start_of(r) == map_end) {
        map_end = next.end_sector().saturating_mul(SECTOR_SIZE);
        if map_end >= size {
            break;
        }
    }
    if map_end > 0
        && partitions().all(|region| start_of(region) != map_end)
        && (volume_at(map_end)?.is_some() || stream_at(file, map_end)?.is_some())
    {
        return Ok(Some(LAID_OUT_AS_IMAGE.into()));
    }
    if layout.regions.is_empty() && has_misplaced_gpt(file)? {
        return Ok(Some(LAID_OUT_AS_IMAGE.into()));
    }

    let Some(overrun) = overrun else { return Ok(None) };
    let is_cut = match volume_at(start_of(overrun))?.filter(|found| found.stated_size > 0) {
        Some(found) => start_of(overrun).saturating_add(found.stated_size) > size,
        // A map with no checksum is believed only if it leads to a volume.
        None => partitions().try_fold(false, |any, region| {
            Ok::<_, Error>(any || volume_at(start_of(region))?.is_some())
        })?,
    };
    Ok(is_cut.then(|| too_short(overrun.end_sector().saturating_mul(SECTOR_SIZE))))
}

/// hdiutil stores chunks in the order in which its threads finish them.
fn has_misplaced_gpt(file: &dyn Disk) -> Result<bool> {
    let head = read_vec(file, 0, file.size().min(USUAL_CHUNK))?;
    let mut sectors = head.chunks(SECTOR_SIZE as usize).zip(0..);
    Ok(sectors.any(|(sector, number)| gpt::is_misplaced(sector, number)))
}

/// The codec of the compressed stream that starts at `offset`, if one does.
fn stream_at(file: &dyn Disk, offset: u64) -> Result<Option<&'static str>> {
    let sample = || read_vec(file, offset, (file.size() - offset).min(SAMPLE_LEN));
    let head: [u8; 10] = read_padded(file, offset)?;
    Ok(match &head {
        _ if offset >= file.size() => None,
        _ if head.starts_with(b"BZh") && head.ends_with(b"1AY&SY") => Some("bzip2"),
        _ if head.starts_with(b"\xFD7zXZ\0") => Some("xz"),
        [b'b', b'v', b'x', b'1' | b'2' | b'n' | b'-', ..] => Some("LZFSE"),
        _ if zlib::has_header(&head) && zlib::starts_stream(&sample()?) => Some("zlib"),
        _ if offset < USUAL_CHUNK && adc::starts_stream(&sample()?) => Some("ADC"),
        _ => None,
    })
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
