//! Mach-O files, thin and universal. Only headers and signatures are held in memory.

use std::ops::Range;

use object::Endianness;
use object::macho::{self, FatArch32, FatArch64, MachHeader32, MachHeader64};
use object::read::macho::{FatArch, MachHeader, MachOFatFile, Section, Segment};
use udif_core::formats::signature::program::{Start, start_of};
use udif_core::formats::signature::super_blob::{SIGNATURE_MAGIC, SuperBlob, slot};
use udif_core::support::{is_zero, read_padded, read_vec, read_whole};
use udif_core::{Disk, Error, Limit, Limits, Result, Slice};

use super::code::CodeSignature;
use super::slice::{CodeSlice, MacVersion, Processor};
use crate::check::codes::FindingCode;
use crate::check::finding::Fault;

/// Enough for the table of a universal file, and for the load commands of most thin ones.
pub(in crate::check) const HEAD_LEN: u64 = 4096;
/// Real load commands take some tens of kilobytes at most.
const LONGEST_COMMANDS: u64 = 4 << 20;
/// Slices are aligned to at most 32 KiB.
const LONGEST_GAP: u64 = 1 << 15;

/// A Mach-O file that macOS can load: a program, library or plug-in.
#[derive(Debug, Default)]
pub(in crate::check) struct MachO {
    pub(in crate::check) slices: Vec<CodeSlice>,
    /// Whether it holds bytes that no signature covers, which strict validation refuses.
    pub(in crate::check) has_stray_bytes: bool,
}

/// Where the load commands say that things are.
#[derive(Default)]
struct Places {
    signature: Option<Range<u64>>,
    info_plist: Option<Range<u64>>,
    segments_end: u64,
}

impl MachO {
    /// Reads a file whose first bytes are `head`, and checks the signature of each slice. Gives
    /// `None` for what is never loaded, such as a static library or debugging symbols.
    pub(in crate::check) fn read(
        file: &dyn Disk,
        head: &[u8],
        limits: &Limits,
    ) -> Result<Option<Self>> {
        let ranges = match (start_of(head), head) {
            (Start::Universal, [_, _, _, 0xBE, ..]) => slice_ranges::<FatArch32>(head)?,
            (Start::Universal, _) => slice_ranges::<FatArch64>(head)?,
            _ => Vec::from([0..file.size(); 1]),
        };
        let mut found = Self::default();
        let mut in_order = ranges.clone();
        in_order.sort_by_key(|range| range.start);
        for pair in in_order.windows(2) {
            let gap = pair[1].start.checked_sub(pair[0].end);
            let gap = gap.ok_or_else(|| Error::damaged("its slices overlap"))?;
            found.has_stray_bytes |=
                gap > LONGEST_GAP || !is_zero(&read_vec(file, pair[0].end, gap)?);
        }
        let Some(last) = in_order.last() else { return Ok(None) };
        if last.end > file.size() {
            return Err(cut_short(file.size(), last.end));
        }
        found.has_stray_bytes |= last.end < file.size();

        for range in ranges {
            let bytes = Slice::new(file, range);
            let magic: [u8; 4] = read_padded(&bytes, 0)?;
            let parsed = match magic {
                _ if start_of(&magic) != Start::Thin => None,
                [0xCF, ..] | [.., 0xCF] => read_commands::<MachHeader64<Endianness>>(&bytes)?,
                _ => read_commands::<MachHeader32<Endianness>>(&bytes)?,
            };
            let Some((mut slice, places)) = parsed else { return Ok(None) };
            if let Some(range) = places.signature.clone() {
                found.has_stray_bytes |= places.segments_end < bytes.size();
                let signature = read_signature(&bytes, range, limits);
                slice.signature = signature
                    .map_err(|error| Fault::of(FindingCode::SignatureInvalid, &error))
                    .transpose();
            }
            if let Some(signature) = slice.signed() {
                let section = places
                    .info_plist
                    .and_then(|range| read_whole(&Slice::new(&bytes, range), limits).ok());
                slice.needs_info_plist = !signature.accepts(slot::INFO_PLIST, section.as_deref());
            }
            found.slices.push(slice);
        }
        Ok(Some(found))
    }

    pub(in crate::check) fn is_program(&self) -> bool {
        self.slices.iter().any(|slice| slice.is_program)
    }
}

fn malformed(error: object::Error) -> Error {
    Error::damaged(format!("it is not valid Mach-O ({error})"))
}

fn cut_short(size: u64, needed: u64) -> Error {
    Error::damaged(format!("it is cut short: it has {size} of {needed} bytes"))
}

fn range_of((offset, len): (u64, u64)) -> Range<u64> {
    offset..offset.saturating_add(len)
}

fn slice_ranges<Entry: FatArch>(head: &[u8]) -> Result<Vec<Range<u64>>> {
    let table = MachOFatFile::<Entry>::parse(head).map_err(malformed)?;
    Ok(table.arches().iter().map(|entry| range_of(entry.file_range())).collect())
}

fn read_commands<Header>(bytes: &dyn Disk) -> Result<Option<(CodeSlice, Places)>>
where
    Header: MachHeader<Endian = Endianness>,
{
    let header_len = size_of::<Header>() as u64;
    if bytes.size() < header_len {
        return Err(cut_short(bytes.size(), header_len));
    }
    let start = read_vec(bytes, 0, header_len)?;
    let header = Header::parse(&start[..], 0).map_err(malformed)?;
    let endian = header.endian().map_err(malformed)?;
    let is_program = match header.filetype(endian) {
        macho::MH_EXECUTE => true,
        macho::MH_DYLIB | macho::MH_BUNDLE | macho::MH_KEXT_BUNDLE => false,
        _ => return Ok(None),
    };
    let processor = match header.cputype(endian) {
        macho::CPU_TYPE_ARM64 => Processor::Arm64,
        macho::CPU_TYPE_X86_64 => Processor::X86_64,
        _ => Processor::Obsolete,
    };
    let commands_end = header_len + u64::from(header.sizeofcmds(endian));
    if commands_end > bytes.size() {
        return Err(cut_short(bytes.size(), commands_end));
    }
    if commands_end > LONGEST_COMMANDS {
        return Err(Error::unsupported(format!("its load commands take {commands_end} bytes")));
    }
    let start = read_vec(bytes, 0, commands_end)?;
    let mut slice = CodeSlice { processor, is_program, ..CodeSlice::default() };
    let places = parse_commands(header, endian, &start, &mut slice).map_err(malformed)?;
    if places.segments_end > bytes.size() {
        return Err(cut_short(bytes.size(), places.segments_end));
    }
    Ok(Some((slice, places)))
}

fn parse_commands<Header>(
    header: &Header,
    endian: Endianness,
    start: &[u8],
    slice: &mut CodeSlice,
) -> object::Result<Places>
where
    Header: MachHeader<Endian = Endianness>,
{
    let mut places = Places::default();
    let (mut names_macos, mut names_other_system) = (false, false);
    let mut note_minimum = |version: macho::Version| {
        slice.minimum_system = Some(MacVersion(version.major(), version.minor().into()));
    };
    let mut commands = header.load_commands(endian, start, 0)?;
    while let Some(command) = commands.next()? {
        if let Some((segment, sections)) = Header::Segment::from_command(command)? {
            let range = range_of(segment.file_range(endian));
            if !range.is_empty() {
                places.segments_end = places.segments_end.max(range.end);
            }
            for section in segment.sections(endian, sections)? {
                if section.segment_name() == b"__TEXT" && section.name() == b"__info_plist" {
                    places.info_plist = Some(range_of((
                        section.offset(endian).into(),
                        section.size(endian).into(),
                    )));
                }
            }
        }
        match command.cmd() {
            macho::LC_CODE_SIGNATURE => {
                let place: &macho::LinkeditDataCommand<_> = command.data()?;
                let (offset, len) = (place.dataoff.get(endian), place.datasize.get(endian));
                places.signature = Some(range_of((offset.into(), len.into())));
            }
            macho::LC_BUILD_VERSION => {
                let build: &macho::BuildVersionCommand<_> = command.data()?;
                match build.platform.get(endian) {
                    macho::PLATFORM_MACOS => {
                        names_macos = true;
                        note_minimum(build.minos.get(endian));
                    }
                    macho::PLATFORM_MACCATALYST | macho::PLATFORM_DRIVERKIT => names_macos = true,
                    _ => names_other_system = true,
                }
            }
            macho::LC_VERSION_MIN_MACOSX => {
                note_minimum(command.data::<macho::VersionMinCommand<_>>()?.version.get(endian));
            }
            macho::LC_VERSION_MIN_IPHONEOS
            | macho::LC_VERSION_MIN_TVOS
            | macho::LC_VERSION_MIN_WATCHOS => {
                names_other_system = true;
            }
            macho::LC_LOAD_DYLIB if slice.is_program => {
                let library: &macho::DylibCommand<_> = command.data()?;
                let is_weak = command
                    .dylib_use_flags(endian, library)?
                    .is_some_and(|flags| flags.contains(macho::DYLIB_USE_WEAK_LINK));
                let path = command.string(endian, library.dylib.name)?;
                if path.starts_with(b"@") && !is_weak {
                    slice.libraries.push(String::from_utf8_lossy(path).into_owned());
                }
            }
            _ => {}
        }
    }
    slice.is_for_other_system = names_other_system && !names_macos;
    Ok(places)
}

/// `None` if room was made for a signature, but none was written.
fn read_signature(
    bytes: &dyn Disk,
    range: Range<u64>,
    limits: &Limits,
) -> Result<Option<CodeSignature>> {
    if range.end > bytes.size() {
        return Err(Error::damaged("the signature is cut short"));
    }
    limits.check(Limit::FileInMemory, range.end - range.start)?;
    let stored = read_vec(bytes, range.start, range.end - range.start)?;
    if is_zero(&stored) {
        return Ok(None);
    }
    let super_blob = SuperBlob::parse(&stored, SIGNATURE_MAGIC)?;
    CodeSignature::verify(super_blob.blobs(), &Slice::new(bytes, 0..range.start)).map(Some)
}
