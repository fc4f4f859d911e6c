//! `dmg`, of libdmg-hfsplus, with Mozilla's options.

use std::ffi::OsString;
use std::path::Path;

use udif_core::{Error, ErrorKind, FileSystem, Format, Result, Scheme};
use udif_read::Image;
use udif_write::add_partition_map;

use super::options::{Known, Options, Takes, number};
use super::{in_session, parts, replaced_output};
use crate::cli::GlobalArgs;
use crate::commands::convert::convert;
use crate::input::InputArgs;
use crate::output::{refuse_same_file, save};
use crate::session::{Session, Status};

const USAGE: &str = "dmg dmg|build|extract|iso|res IN OUT [ID] [--compression bzip2|zlib|lzma|lzfse] [--level N] [--run-sectors N]";
const KNOWN: &[Known] = &[
    (&["compression", "c"], Takes::Value),
    (&["level", "l"], Takes::Value),
    (&["run-sectors", "r"], Takes::Value),
    (&["help", "h"], Takes::Nothing),
];
const DEFAULT_RUN_SECTORS: u32 = 512;

pub(super) fn main(arguments: &[OsString]) -> Status {
    in_session(GlobalArgs::default(), |session| {
        run(session, &Options::parse(arguments, KNOWN)?).map(|()| Status::Success)
    })
}

fn run(session: &Session, options: &Options) -> Result<()> {
    if options.has("help") {
        return session.print_lines([format!("Usage: {USAGE}")]);
    }
    let usage = || Error::invalid_input(format!("usage: {USAGE}"));
    let (verb, operands) = options.operands.split_first().ok_or_else(usage)?;
    let open = |input: &Path| InputArgs::default().open(session, input);
    match (&*verb.to_string_lossy(), operands) {
        ("attribute", _) => Err(Error::unsupported("`dmg attribute` is not supported")),
        ("dmg" | "build", [_, _, _]) => {
            Err(Error::unsupported("the sentinel argument, for attribution, is not supported")
                .with_hint("leave it out"))
        }
        (verb @ ("dmg" | "build"), [input, output]) => {
            compress(session, options, &open(input)?, verb == "build", (input, output))
        }
        ("iso", [input, output]) => {
            let image = open(input)?;
            convert(
                session,
                &image,
                &image,
                &replaced_output(session, input, output, Format::Udrw, None)?,
            )
            .map(drop)
        }
        ("extract", [input, output, id @ ..]) if id.len() <= 1 => {
            let id = id.first().map(|id| number::<i32>(&id.to_string_lossy())).transpose()?;
            let image = open(input)?;
            let found = parts(&image)?
                .into_iter()
                .find(|part| id.map_or(part.name.contains("Apple_HFS"), |id| part.id == id));
            let wanted =
                id.map_or("Apple_HFS partition".into(), |id| format!("partition with ID {id}"));
            let part = found.ok_or_else(|| {
                Error::new(ErrorKind::NotFound, format!("it has no {wanted}")).in_file(image.name())
            })?;
            convert(
                session,
                &image,
                &part.disk,
                &replaced_output(session, input, output, Format::Udrw, None)?,
            )
            .map(drop)
        }
        ("res", [input, output]) => {
            refuse_same_file(input, output)?;
            let image = open(input)?;
            save(output, image.stored()?.property_list(image.resources()).as_bytes(), true)
        }
        _ => Err(usage()),
    }
}

fn compress(
    session: &Session,
    options: &Options,
    image: &Image,
    adds_map: bool,
    (input, output): (&Path, &Path),
) -> Result<()> {
    let codec = |name: &str| match name {
        "bzip2" | "zlib" | "lzma" | "lzfse" => name.parse::<Format>(),
        _ => Err(Error::invalid_input(format!(
            "there is no codec {name}; use bzip2, zlib, lzma or lzfse"
        ))),
    };
    let format = options.parse_with("compression", codec)?.unwrap_or(Format::Udbz);
    let mut output = replaced_output(session, input, output, format, options.number("level")?)?;
    output.writer =
        output.writer.chunk_sectors(options.number("run-sectors")?.unwrap_or(DEFAULT_RUN_SECTORS));
    if !adds_map {
        return convert(session, image, image, &output).map(drop);
    }
    if !matches!(FileSystem::detect(image)?, Some(FileSystem::HfsPlus | FileSystem::Hfsx)) {
        return Err(Error::invalid_input("it is not a bare HFS+ volume")
            .in_file(image.name())
            .with_hint("`dmg dmg` takes any disk"));
    }
    convert(session, image, &add_partition_map(image.clone(), Scheme::Apm)?, &output).map(drop)
}
