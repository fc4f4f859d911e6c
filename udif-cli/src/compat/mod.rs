//! Stand-ins: other tools' command lines, translated onto the calls that our own commands make.

mod dmg;
mod dmg2img;
mod hdiutil;
mod options;
mod partitions;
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
    main: fn(GlobalArgs, &[OsString]) -> Status,
}

pub(crate) const STAND_INS: &[StandIn] = &[
    StandIn {
        name: "hdiutil",
        about: "Take the arguments of Apple's hdiutil",
        main: hdiutil::main,
    },
    StandIn { name: "dmg", about: "Take the arguments of libdmg-hfsplus's dmg", main: dmg::main },
    StandIn { name: "dmg2img", about: "Take the arguments of dmg2img", main: dmg2img::main },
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
