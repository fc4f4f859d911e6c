//! Mach-O files, thin and universal. Only headers and the small parts of signatures are held.

use std::ops::Range;

use object::Endianness;
use object::macho::{self, FatArch32, FatArch64, MachHeader32, MachHeader64};
use object::read::macho::{FatArch, MachHeader, MachOFatFile};
use udif_core::formats::signature::program::{Start, start_of};
use udif_core::formats::signature::super_blob::{SIGNATURE_MAGIC, SuperBlob, slot};
use udif_core::support::{is_zero, read_padded, read_vec};
use udif_core::{Disk, Error, Limit, Limits, Result, Slice};

use super::load_commands::{
    Command, Library, LoadCommand, MacVersion, Platform, Segment, parse_all, range_of,
};
use crate::signature::stored::StoredSignature;

/// Enough for the table of a universal file, and for the load commands of most thin ones.
pub const HEAD_LEN: u64 = 4096;
/// Real load commands take some tens of kilobytes at most.
const LONGEST_COMMANDS: u64 = 4 << 20;
/// Slices are aligned to at most 32 KiB.
const LARGEST_ALIGNMENT: u32 = 15;
/// How many times their stored size parsed entitlements and requirements may take.
const GROWTH_IN_PARSING: usize = 8;

/// A Mach-O file that macOS can load: a program, library or plug-in.
#[derive(Debug, Default)]
pub struct MachO {
    pub slices: Vec<MachSlice>,
    /// Whether it has a table of slices, which it may with only one.
    pub is_universal: bool,
    /// Whether it holds bytes that no signature covers, which strict validation refuses.
    pub has_stray_bytes: bool,
    /// About how many bytes of memory all this takes.
    pub memory_len: u64,
}

/// The processor that a slice is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Processor {
    Arm64,
    X86_64,
    /// PowerPC or 32-bit code, which no current Mac runs.
    Obsolete,
}

impl Processor {
    /// Those that Macs have today.
    pub const CURRENT: [Processor; 2] = [Processor::Arm64, Processor::X86_64];

    /// The name that Apple's tools use.
    pub fn name(self) -> &'static str {
        match self {
            Processor::Arm64 => "arm64",
            Processor::X86_64 => "x86_64",
            Processor::Obsolete => "32-bit or PowerPC",
        }
    }

    /// The name that customers know.
    pub fn kind_of_mac(self) -> &'static str {
        match self {
            Processor::Arm64 => "Apple silicon",
            Processor::X86_64 => "Intel",
            Processor::Obsolete => "old Macs",
        }
    }
}

/// The code for one processor.
#[derive(Clone, Debug)]
pub struct MachSlice {
    /// Where it lies in its file.
    pub range: Range<u64>,
    pub processor: Processor,
    pub cpu_type: macho::CpuType,
    pub cpu_subtype: macho::CpuSubtype,
    pub file_type: macho::FileType,
    pub endian: Endianness,
    pub is_64_bit: bool,
    /// Where the room that the header claims for the load commands ends.
    pub commands_end: u64,
    pub commands: Vec<LoadCommand>,
    /// `None` if it is not signed. Nothing in it has been verified.
    pub signature: Option<Result<StoredSignature>>,
}

impl MachO {
    /// Reads a file whose first bytes are `head`. Gives `None` for what is never loaded, such as a
    /// static library or debugging symbols.
    pub fn read(file: &dyn Disk, head: &[u8], limits: &Limits) -> Result<Option<Self>> {
        let ranges = match (start_of(head), head) {
            (Start::Universal, [_, _, _, 0xBE, ..]) => slice_ranges::<FatArch32>(head)?,
            (Start::Universal, _) => slice_ranges::<FatArch64>(head)?,
            _ => vec![(0..file.size(), 0)],
        };
        let mut found =
            Self { is_universal: start_of(head) == Start::Universal, ..Self::default() };
        let mut in_order = ranges.clone();
        in_order.sort_by_key(|(range, _)| range.start);
        for [(before, _), (range, alignment)] in in_order.array_windows() {
            let gap = range.start.checked_sub(before.end);
            let gap = gap.ok_or_else(|| Error::damaged("its slices overlap"))?;
            found.has_stray_bytes |= *alignment > LARGEST_ALIGNMENT
                || gap >= 1 << alignment
                || !is_zero(&read_vec(file, before.end, gap)?);
        }
        let Some((last, _)) = in_order.last() else { return Ok(None) };
        if last.end > file.size() {
            return Err(cut_short(file.size(), last.end));
        }
        found.has_stray_bytes |= last.end < file.size();

        for (range, _) in ranges {
            let magic: [u8; 4] = read_padded(&Slice::new(file, range.clone()), 0)?;
            let slice = match magic {
                _ if start_of(&magic) != Start::Thin => None,
                [0xCF, ..] | [.., 0xCF] => read_slice::<MachHeader64<Endianness>>(file, range)?,
                _ => read_slice::<MachHeader32<Endianness>>(file, range)?,
            };
            let Some(mut slice) = slice else { return Ok(None) };
            if slice.signature_range().is_some() {
                found.has_stray_bytes |= slice.segments_end() < slice.size();
            }
            let mut memory_len = slice.commands.len() * size_of::<LoadCommand>();
            slice.signature = slice.read_super_blob(file, limits).transpose().map(|stored| {
                let stored = stored?;
                let blobs = SuperBlob::parse(&stored, SIGNATURE_MAGIC)?;
                let kept = [slot::ENTITLEMENTS, slot::REQUIREMENTS].map(|slot| blobs.get(slot));
                memory_len +=
                    kept.iter().flatten().map(|blob| blob.len()).sum::<usize>() * GROWTH_IN_PARSING;
                StoredSignature::parse(blobs.blobs())
            });
            found.memory_len += slice.commands_end + memory_len as u64;
            found.slices.push(slice);
            check_commands_len(found.slices.iter().map(|slice| slice.commands_end).sum())?;
        }
        let is_loaded = found.slices.iter().any(|slice| slice.file_type != macho::MH_OBJECT);
        Ok(is_loaded.then_some(found))
    }

    pub fn is_program(&self) -> bool {
        self.slices.iter().any(MachSlice::is_program)
    }
}

impl MachSlice {
    pub fn size(&self) -> u64 {
        self.range.end - self.range.start
    }

    /// Whether it is a program, and not a library or plug-in.
    pub fn is_program(&self) -> bool {
        self.file_type == macho::MH_EXECUTE
    }

    /// The commands for which `pick` gives a value.
    pub fn pick<'a, T>(
        &'a self,
        pick: impl Fn(&'a Command) -> Option<T>,
    ) -> impl Iterator<Item = T> {
        self.commands.iter().filter_map(move |command| pick(&command.content))
    }

    pub fn segments(&self) -> impl Iterator<Item = &Segment> {
        self.pick(|command| if let Command::Segment(found) = command { Some(found) } else { None })
    }

    pub fn libraries(&self) -> impl Iterator<Item = &Library> {
        self.pick(|command| if let Command::Library(found) = command { Some(found) } else { None })
    }

    pub fn platforms(&self) -> impl Iterator<Item = &Platform> {
        self.pick(|command| if let Command::Platform(found) = command { Some(found) } else { None })
    }

    pub fn run_paths(&self) -> impl Iterator<Item = &str> {
        self.pick(|command| if let Command::RunPath(path) = command { Some(&**path) } else { None })
    }

    pub fn own_name(&self) -> Option<&str> {
        self.pick(|command| if let Command::OwnName(name) = command { Some(&**name) } else { None })
            .next()
    }

    pub fn is_for(&self, platform: macho::Platform) -> bool {
        self.platforms().any(|found| found.kind == platform)
    }

    /// Whether dyld loads it on today's Macs, unlike a driver or code for iOS.
    pub fn is_for_dyld(&self) -> bool {
        self.processor != Processor::Obsolete
            && self.file_type != macho::MH_KEXT_BUNDLE
            && !self.is_for_other_system()
            && !self.is_for(macho::PLATFORM_DRIVERKIT)
    }

    /// Whether it is for the variant of arm64 that Apple keeps for its own code.
    pub fn is_arm64e(&self) -> bool {
        self.processor == Processor::Arm64 && self.cpu_subtype.id() == macho::CPU_SUBTYPE_ARM64E
    }

    /// The macOS SDK that it was linked against.
    pub fn sdk(&self) -> Option<MacVersion> {
        self.platforms().find(|found| found.kind == macho::PLATFORM_MACOS).map(|found| found.sdk)
    }

    /// The room for the signature, within the slice.
    pub fn signature_range(&self) -> Option<Range<u64>> {
        self.pick(
            |command| if let Command::Signature(found) = command { Some(found) } else { None },
        )
        .last()
        .cloned()
    }

    /// Where the last segment's content ends, within the slice.
    pub fn segments_end(&self) -> u64 {
        let ranges = self.segments().map(|segment| &segment.file_range);
        ranges.filter(|range| !range.is_empty()).map(|range| range.end).max().unwrap_or(0)
    }

    /// The oldest macOS that it was built for.
    pub fn minimum_system(&self) -> Option<MacVersion> {
        let for_macos = self.platforms().filter(|found| found.kind == macho::PLATFORM_MACOS);
        for_macos.last().map(|found| found.minimum)
    }

    /// Whether it was built only for iOS or another of Apple's systems.
    pub fn is_for_other_system(&self) -> bool {
        const ON_A_MAC: [macho::Platform; 3] =
            [macho::PLATFORM_MACOS, macho::PLATFORM_MACCATALYST, macho::PLATFORM_DRIVERKIT];
        self.platforms().next().is_some()
            && !self.platforms().any(|found| ON_A_MAC.contains(&found.kind))
    }

    /// The bytes of its signature, from the `file` that it lies in. `None` if it has no room for
    /// one, or if none was written there.
    pub fn read_super_blob(&self, file: &dyn Disk, limits: &Limits) -> Result<Option<Vec<u8>>> {
        let Some(range) = self.signature_range() else { return Ok(None) };
        if range.end > self.size() {
            return Err(Error::damaged("the signature is cut short"));
        }
        limits.check(Limit::FileInMemory, range.end - range.start)?;
        let stored = read_vec(file, self.range.start + range.start, range.end - range.start)?;
        Ok((!is_zero(&stored)).then_some(stored))
    }
}

fn malformed(error: object::Error) -> Error {
    Error::damaged(format!("it is not valid Mach-O ({error})"))
}

fn cut_short(size: u64, needed: u64) -> Error {
    Error::damaged(format!("it is cut short: it has {size} of {needed} bytes"))
}

fn check_commands_len(len: u64) -> Result<()> {
    if len > LONGEST_COMMANDS {
        return Err(Error::unsupported(format!("its load commands take {len} bytes")));
    }
    Ok(())
}

/// Where each slice lies, and the logarithm of its alignment.
fn slice_ranges<Entry: FatArch>(head: &[u8]) -> Result<Vec<(Range<u64>, u32)>> {
    let table = MachOFatFile::<Entry>::parse(head).map_err(malformed)?;
    Ok(table.arches().iter().map(|entry| (range_of(entry.file_range()), entry.align())).collect())
}

fn read_slice<Header>(file: &dyn Disk, range: Range<u64>) -> Result<Option<MachSlice>>
where
    Header: MachHeader<Endian = Endianness>,
{
    let (bytes, header_len) = (Slice::new(file, range.clone()), size_of::<Header>() as u64);
    if bytes.size() < header_len {
        return Err(cut_short(bytes.size(), header_len));
    }
    let start = read_vec(&bytes, 0, header_len)?;
    let header = Header::parse(&start[..], 0).map_err(malformed)?;
    let endian = header.endian().map_err(malformed)?;
    let file_type = header.filetype(endian);
    let loaded = [macho::MH_EXECUTE, macho::MH_DYLIB, macho::MH_BUNDLE, macho::MH_KEXT_BUNDLE];
    // The 32-bit slice of a kernel extension is an object file.
    let may_be_extension =
        file_type == macho::MH_OBJECT && !header.is_type_64() && range.start != 0;
    if !loaded.contains(&file_type) && !may_be_extension {
        return Ok(None);
    }
    let commands_end = header_len + u64::from(header.sizeofcmds(endian));
    if commands_end > bytes.size() {
        return Err(cut_short(bytes.size(), commands_end));
    }
    check_commands_len(commands_end)?;
    let cpu_type = header.cputype(endian);
    let slice = MachSlice {
        range,
        processor: match cpu_type {
            macho::CPU_TYPE_ARM64 => Processor::Arm64,
            macho::CPU_TYPE_X86_64 => Processor::X86_64,
            _ => Processor::Obsolete,
        },
        cpu_type,
        cpu_subtype: header.cpusubtype(endian),
        file_type,
        endian,
        is_64_bit: header.is_type_64(),
        commands_end,
        commands: parse_all(header, endian, &read_vec(&bytes, 0, commands_end)?)
            .map_err(malformed)?,
        signature: None,
    };
    if slice.segments_end() > slice.size() {
        return Err(cut_short(slice.size(), slice.segments_end()));
    }
    Ok(Some(slice))
}
