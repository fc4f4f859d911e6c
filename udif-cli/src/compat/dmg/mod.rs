//! `dmg`, of libdmg-hfsplus, with Mozilla's options.

use std::ffi::OsString;
use std::path::Path;

use udif_core::{Error, ErrorKind, FileSystem, Format, Result, Scheme};

use crate::compat::jobs::converting;
use crate::compat::options::{Known, Options, Takes, number};
use crate::compat::partitions::{partitions, replaced_output};
use crate::compat::session::in_session;
use crate::global::GlobalArgs;
use crate::input::{InputArgs, open_recognised};
use crate::output::{refuse_any_input, save};
use crate::session::{Session, Status};

const USAGE: &str = "dmg dmg|build|extract|iso|res IN OUT [ID] [--compression bzip2|zlib|lzma|lzfse] [--level N] [--run-sectors N]";
const KNOWN: &[Known] = &[
    (&["compression", "c"], Takes::Value),
    (&["level", "l"], Takes::Value),
    (&["run-sectors", "r"], Takes::Value),
    (&["help", "h"], Takes::Nothing),
];
const DEFAULT_RUN_SECTORS: u32 = 512;

pub(super) fn main(global: GlobalArgs, arguments: &[OsString]) -> Status {
    in_session(global, &[], |session| {
        run(session, &Options::parse(arguments, KNOWN)?).map(|()| Status::Success)
    })
}

fn run(session: &Session, options: &Options) -> Result<()> {
    if options.has("help") {
        return session.print_lines([format!("Usage: {USAGE}")]);
    }
    let usage = || Error::invalid_input(format!("usage: {USAGE}"));
    let (verb, operands) = options.operands.split_first().ok_or_else(usage)?;
    let verb = verb.to_string_lossy();
    if !matches!(&*verb, "dmg" | "build") {
        for name in
            ["compression", "level", "run-sectors"].into_iter().filter(|name| options.has(name))
        {
            session.warn_unused(&format!("--{name}"), &format!("`dmg {verb}` compresses nothing"));
        }
    }
    match (&*verb, operands) {
        ("attribute", _) => Err(Error::unsupported("`dmg attribute` is not supported")),
        ("dmg" | "build", [_, _, _]) => {
            Err(Error::unsupported("the sentinel argument, for attribution, is not supported")
                .with_hint("leave it out"))
        }
        (verb @ ("dmg" | "build"), [input, output]) => {
            compress(session, options, verb == "build", input, output)
        }
        ("iso", [input, output]) => {
            let job = converting(session, open_recognised(session, input)?);
            job.run(replaced_output(session, input, output, Format::Udrw)?).map(drop)
        }
        ("extract", [input, output]) => extract(session, input, output, None),
        ("extract", [input, output, id]) => {
            extract(session, input, output, Some(number(&id.to_string_lossy())?))
        }
        ("res", [input, output]) => {
            let image = open_recognised(session, input)?;
            refuse_any_input(session, &image, input, output)?;
            save(output, image.stored()?.property_list(image.resources()).as_bytes(), true)
        }
        _ => Err(usage()),
    }
}

/// Writes the partition with this ID, or else the first of type Apple_HFS.
fn extract(session: &Session, input: &Path, output: &Path, id: Option<i32>) -> Result<()> {
    let image = open_recognised(session, input)?;
    let found = partitions(&image)?.into_iter().find(|partition| match id {
        Some(id) => partition.id == id,
        None => partition.name.contains("Apple_HFS"),
    });
    let Some(partition) = found else {
        let cause = match id {
            Some(id) => format!("it has no partition with ID {id}"),
            None => "it has no Apple_HFS partition".into(),
        };
        return Err(Error::new(ErrorKind::NotFound, cause).in_file(image.name()));
    };
    let job = converting(session, image).range(partition.range);
    job.run(replaced_output(session, input, output, Format::Udrw)?).map(drop)
}

fn compress(
    session: &Session,
    options: &Options,
    adds_map: bool,
    input: &Path,
    output: &Path,
) -> Result<()> {
    let image = InputArgs::default().open(session, input)?;
    let codec = |name: &str| match name {
        "bzip2" | "zlib" | "lzma" | "lzfse" => name.parse::<Format>(),
        _ => Err(Error::invalid_input(format!(
            "there is no codec {name}; use bzip2, zlib, lzma or lzfse"
        ))),
    };
    let format = options.parse_with("compression", codec)?.unwrap_or(Format::Udbz);
    let mut output = replaced_output(session, input, output, format)?
        .chunk_sectors(options.number("run-sectors")?.unwrap_or(DEFAULT_RUN_SECTORS));
    if let Some(level) = options.number("level")? {
        output = output.level(level);
    }
    if !adds_map {
        return converting(session, image).run(output).map(drop);
    }
    if !matches!(FileSystem::detect(&image)?, Some(FileSystem::HfsPlus | FileSystem::Hfsx)) {
        return Err(Error::invalid_input("it is not a bare HFS+ volume")
            .in_file(image.name())
            .with_hint("`dmg dmg` takes any disk"));
    }
    converting(session, image).add_partition_map(Scheme::Apm).run(output).map(drop)
}
