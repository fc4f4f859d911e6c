//! Other tools' command lines, translated onto the calls that our own commands make.

mod dmg;
mod dmg2img;
mod hdiutil;
mod options;

use std::ffi::{OsStr, OsString};
use std::path::Path;

use udif_core::{Disk, Format, Result, SECTOR_SIZE, Slice};
use udif_read::Image;

use crate::cli::GlobalArgs;
use crate::output::{Output, OutputArgs};
use crate::session::{Session, Status};

/// Each tool's name, what it is, and its entry point.
pub(crate) const TOOLS: [(&str, &str, Main); 3] = [
    ("hdiutil", "Take the arguments of Apple's hdiutil", hdiutil::main),
    ("dmg", "Take the arguments of libdmg-hfsplus's dmg", dmg::main),
    ("dmg2img", "Take the arguments of dmg2img", dmg2img::main),
];

type Main = fn(&[OsString]) -> Status;

/// Runs the tool that the program is named after, or that its first argument names.
pub(crate) fn run(arguments: &[OsString]) -> Option<Status> {
    let named = |name: &OsStr| {
        TOOLS.iter().find(|(tool, ..)| name.eq_ignore_ascii_case(tool)).map(|(.., main)| main)
    };
    let (program, rest) = arguments.split_first()?;
    if let Some(main) = Path::new(program).file_stem().and_then(named) {
        return Some(main(rest));
    }
    let (first, rest) = rest.split_first()?;
    named(first).map(|main| main(rest))
}

/// Runs `work`, once its arguments have been understood.
fn in_session(global: GlobalArgs, work: impl FnOnce(&Session) -> Result<Status>) -> Status {
    let session = Session::start(global, crate::hints::Hints::default());
    work(&session).unwrap_or_else(|error| session.fail(&error))
}

/// An output of the two Linux tools, which replace it without asking.
fn replaced_output<'a>(
    session: &'a Session,
    input: &Path,
    path: &Path,
    format: Format,
    level: Option<u32>,
) -> Result<Output<'a>> {
    let output = Output::new(
        session,
        &OutputArgs { format: Some(format), level, force: true, ..OutputArgs::default() },
        path,
    )?;
    output.refuse_same_as(input)?;
    Ok(output)
}

/// What those tools call a partition: a block table, or for other images a piece of the map.
struct Part<'a> {
    id: i32,
    name: String,
    disk: Slice<&'a Image>,
}

fn parts(image: &Image) -> Result<Vec<Part<'_>>> {
    let part = |id, name, first: u64, count: u64| Part {
        id,
        name,
        disk: Slice::new(
            image,
            first * SECTOR_SIZE..image.size().min((first + count) * SECTOR_SIZE),
        ),
    };
    let tables = image.tables();
    if !tables.is_empty() {
        return Ok(tables
            .into_iter()
            .map(|t| part(t.id, t.name, t.first_sector, t.sector_count))
            .collect());
    }
    let pieces = image.partition_map()?.pieces;
    let first_id = if pieces.len() == 1 { 0 } else { -1 };
    Ok(pieces
        .iter()
        .zip(first_id..)
        .map(|(p, id)| part(id, p.to_string(), p.first_sector, p.sector_count))
        .collect())
}
