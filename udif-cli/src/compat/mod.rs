//! Stand-ins: other tools' command lines, translated onto the calls that our own commands make.

mod appdmg;
mod create_dmg;
mod diskutil;
mod dmg;
mod dmg2img;
mod dmgbuild;
mod hdiutil;
mod jobs;
mod options;
mod partitions;
mod pictures;
mod session;

use std::ffi::{OsStr, OsString};
use std::path::Path;

use crate::global::GlobalArgs;
use crate::session::Status;

/// Another tool whose command line udif takes.
pub(crate) struct StandIn {
    pub(crate) name: &'static str,
    /// Its line in `udif --help`.
    pub(crate) about: &'static str,
    /// Whether udif does only a small part of that tool's job, so that the real one is better.
    pub(crate) yields_to_system: bool,
    main: fn(GlobalArgs, &[OsString]) -> Status,
}

pub(crate) const STAND_INS: &[StandIn] = &[
    StandIn {
        name: "hdiutil",
        about: "Take the arguments of Apple's hdiutil",
        yields_to_system: false,
        main: hdiutil::main,
    },
    StandIn {
        name: "diskutil",
        about: "Take the arguments of Apple's `diskutil image create`",
        yields_to_system: true,
        main: diskutil::main,
    },
    StandIn {
        name: "create-dmg",
        about: "Take the arguments of create-dmg",
        yields_to_system: false,
        main: create_dmg::main,
    },
    StandIn {
        name: "appdmg",
        about: "Take the arguments of appdmg",
        yields_to_system: false,
        main: appdmg::main,
    },
    StandIn {
        name: "dmgbuild",
        about: "Take the arguments of dmgbuild",
        yields_to_system: false,
        main: dmgbuild::main,
    },
    StandIn {
        name: "sips",
        about: "Print a picture's size, as Apple's sips does",
        yields_to_system: true,
        main: pictures::sips,
    },
    StandIn {
        name: "tiffutil",
        about: "Join two pictures into a Retina TIFF, as Apple's tiffutil does",
        yields_to_system: true,
        main: pictures::tiffutil,
    },
    StandIn {
        name: "dmg",
        about: "Take the arguments of libdmg-hfsplus's dmg",
        yields_to_system: false,
        main: dmg::main,
    },
    StandIn {
        name: "dmg2img",
        about: "Take the arguments of dmg2img",
        yields_to_system: false,
        main: dmg2img::main,
    },
];

fn named(name: &OsStr) -> Option<&'static StandIn> {
    STAND_INS.iter().find(|stand_in| name.eq_ignore_ascii_case(stand_in.name))
}

/// Runs the stand-in that the program is named after, or that is named after the general options.
pub(crate) fn run(command_line: &[OsString]) -> Option<Status> {
    let (program, arguments) = command_line.split_first()?;
    if let Some(stand_in) = Path::new(program).file_stem().and_then(named) {
        return Some((stand_in.main)(GlobalArgs::default(), arguments));
    }
    for (index, argument) in arguments.iter().enumerate() {
        if let Some(stand_in) = named(argument)
            && let Some(global) = GlobalArgs::parse_leading(&arguments[..index])
        {
            return Some((stand_in.main)(global, &arguments[index + 1..]));
        }
    }
    None
}
