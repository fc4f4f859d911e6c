//! The load commands of a Mach-O slice, as plain data.

use std::fmt::{self, Display};
use std::ops::Range;

use object::read::macho::{self as read, LoadCommandData, MachHeader, Section as _};
use object::{Endianness, macho};

/// A version of macOS or of its SDK.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct MacVersion(pub u16, pub u16, pub u16);

impl MacVersion {
    /// Takes `11`, `10.13` or `10.13.4`.
    pub fn parse(text: &str) -> Option<Self> {
        let mut numbers = text.trim().split('.').map(|number| number.parse().ok());
        let (major, minor) = (numbers.next()??, numbers.next().unwrap_or(Some(0))?);
        Some(Self(major, minor, numbers.next().flatten().unwrap_or(0)))
    }
}

impl From<macho::Version> for MacVersion {
    fn from(version: macho::Version) -> Self {
        Self(version.major(), version.minor().into(), version.update().into())
    }
}

impl Display for MacVersion {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self(major, minor, 0) => write!(f, "{major}.{minor}"),
            Self(major, minor, patch) => write!(f, "{major}.{minor}.{patch}"),
        }
    }
}

/// One load command. Every range in it counts from the start of its slice.
#[derive(Clone, Debug)]
pub struct LoadCommand {
    /// Where the command itself is stored.
    pub range: Range<u64>,
    pub content: Command,
}

#[derive(Clone, Debug)]
pub enum Command {
    Segment(Segment),
    Library(Library),
    /// A library's install name (`LC_ID_DYLIB`).
    OwnName(String),
    /// `LC_RPATH`.
    RunPath(String),
    /// `LC_DYLD_ENVIRONMENT`.
    Environment(String),
    Platform(Platform),
    Uuid([u8; 16]),
    /// The room for the code signature.
    Signature(Range<u64>),
    /// A command that nothing here looks into.
    Other(macho::LoadCommandType),
}

#[derive(Clone, Debug)]
pub struct Segment {
    pub name: String,
    pub file_range: Range<u64>,
    /// Whether the loader makes it read-only once it is fixed up (`SG_READ_ONLY`).
    pub becomes_read_only: bool,
    /// Where the first of its sections that have content starts.
    pub first_section: Option<u64>,
    /// The section `__info_plist`, which stands for a bundle's `Info.plist` in a lone program.
    pub info_plist: Option<Range<u64>>,
}

/// A library that is loaded at launch.
#[derive(Clone, Debug)]
pub struct Library {
    pub name: String,
    pub linkage: Linkage,
    /// Whether it may be missing.
    pub is_weak: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Linkage {
    Plain,
    Reexported,
    Upward,
}

/// A system that the code was built for, from `LC_BUILD_VERSION` or an `LC_VERSION_MIN_*`.
#[derive(Clone, Copy, Debug)]
pub struct Platform {
    pub kind: macho::Platform,
    pub minimum: MacVersion,
    pub sdk: MacVersion,
}

pub(super) fn range_of((offset, len): (u64, u64)) -> Range<u64> {
    offset..offset.saturating_add(len)
}

/// Parses all the commands. `start` holds the header and them.
pub(super) fn parse_all<Header: MachHeader<Endian = Endianness>>(
    header: &Header,
    endian: Endianness,
    start: &[u8],
) -> object::Result<Vec<LoadCommand>> {
    let (mut all, mut offset) = (Vec::new(), size_of::<Header>() as u64);
    let mut commands = header.load_commands(endian, start, 0)?;
    while let Some(command) = commands.next()? {
        let range = range_of((offset, command.cmdsize().into()));
        offset = range.end;
        let content = match <Header::Segment as read::Segment>::from_command(command)? {
            Some((segment, sections)) => parse_segment(segment, sections, endian)?,
            None => parse(command, endian)?,
        };
        all.push(LoadCommand { range, content });
    }
    Ok(all)
}

fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into_owned()
}

fn parse_segment<S: read::Segment<Endian = Endianness>>(
    segment: &S,
    sections: &[u8],
    endian: Endianness,
) -> object::Result<Command> {
    let sections = segment.sections(endian, sections)?;
    let range = |section: &S::Section| {
        range_of((section.offset(endian).into(), section.size(endian).into()))
    };
    let is_info_plist = |section: &&S::Section| {
        section.segment_name() == b"__TEXT" && section.name() == b"__info_plist"
    };
    // A section of zeros has no place in the file.
    let stored = sections.iter().map(range).filter(|range| range.start != 0 && !range.is_empty());
    Ok(Command::Segment(Segment {
        name: text(segment.name()),
        file_range: range_of(segment.file_range(endian)),
        becomes_read_only: segment.flags(endian).contains(macho::SG_READ_ONLY),
        first_section: stored.map(|range| range.start).min(),
        info_plist: sections.iter().find(is_info_plist).map(range),
    }))
}

fn parse(command: LoadCommandData<Endianness>, endian: Endianness) -> object::Result<Command> {
    let string = |place| command.string(endian, place).map(text);
    let library = |linkage, is_weak| {
        let library: &macho::DylibCommand<_> = command.data()?;
        let name = string(library.dylib.name)?;
        // The newer form of the command has flags in place of several kinds of command.
        let flags = command.dylib_use_flags(endian, library)?;
        let has = |flag| flags.is_some_and(|flags| flags.contains(flag));
        let linkage = if has(macho::DYLIB_USE_REEXPORT) {
            Linkage::Reexported
        } else if has(macho::DYLIB_USE_UPWARD) {
            Linkage::Upward
        } else {
            linkage
        };
        let is_weak = is_weak || has(macho::DYLIB_USE_WEAK_LINK);
        Ok::<_, object::Error>(Command::Library(Library { name, linkage, is_weak }))
    };
    let platform = |kind| {
        let versions: &macho::VersionMinCommand<_> = command.data()?;
        let (minimum, sdk) = (versions.version.get(endian).into(), versions.sdk.get(endian).into());
        Ok::<_, object::Error>(Command::Platform(Platform { kind, minimum, sdk }))
    };
    Ok(match command.cmd() {
        macho::LC_LOAD_DYLIB => library(Linkage::Plain, false)?,
        macho::LC_LOAD_WEAK_DYLIB => library(Linkage::Plain, true)?,
        macho::LC_REEXPORT_DYLIB => library(Linkage::Reexported, false)?,
        macho::LC_LOAD_UPWARD_DYLIB => library(Linkage::Upward, false)?,
        macho::LC_ID_DYLIB => {
            Command::OwnName(string(command.data::<macho::DylibCommand<_>>()?.dylib.name)?)
        }
        macho::LC_RPATH => {
            Command::RunPath(string(command.data::<macho::RpathCommand<_>>()?.path)?)
        }
        macho::LC_DYLD_ENVIRONMENT => {
            Command::Environment(string(command.data::<macho::DylinkerCommand<_>>()?.name)?)
        }
        macho::LC_UUID => Command::Uuid(command.data::<macho::UuidCommand<Endianness>>()?.uuid),
        macho::LC_CODE_SIGNATURE => {
            let place: &macho::LinkeditDataCommand<_> = command.data()?;
            let (offset, len) = (place.dataoff.get(endian), place.datasize.get(endian));
            Command::Signature(range_of((offset.into(), len.into())))
        }
        macho::LC_BUILD_VERSION => {
            let build: &macho::BuildVersionCommand<_> = command.data()?;
            Command::Platform(Platform {
                kind: build.platform.get(endian),
                minimum: build.minos.get(endian).into(),
                sdk: build.sdk.get(endian).into(),
            })
        }
        macho::LC_VERSION_MIN_MACOSX => platform(macho::PLATFORM_MACOS)?,
        macho::LC_VERSION_MIN_IPHONEOS => platform(macho::PLATFORM_IOS)?,
        macho::LC_VERSION_MIN_TVOS => platform(macho::PLATFORM_TVOS)?,
        macho::LC_VERSION_MIN_WATCHOS => platform(macho::PLATFORM_WATCHOS)?,
        other => Command::Other(other),
    })
}
