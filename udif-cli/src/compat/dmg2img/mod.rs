//! `dmg2img`. Unlike the original, a failure exits non-zero.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use udif_core::{Error, ErrorKind, Format, Result};

use super::options::{Known, Options, Takes};
use super::{in_session, parts, replaced_output};
use crate::cli::GlobalArgs;
use crate::commands::convert::convert;
use crate::input::{InputArgs, is_standard_stream};
use crate::session::{Session, Status};

const USAGE: &str = "dmg2img [-l] [-p N] [-s] [-v] [-V] [-d] IN [OUT|-], or -i IN -o OUT";
const KNOWN: &[Known] = &[
    (&["i"], Takes::Value),
    (&["o"], Takes::Value),
    (&["p"], Takes::Value),
    (&["l"], Takes::Nothing),
    (&["s"], Takes::Nothing),
    (&["v", "V", "d"], Takes::Nothing),
    (&["help", "h"], Takes::Nothing),
];

pub(super) fn main(arguments: &[OsString]) -> Status {
    let options = Options::parse(arguments, KNOWN);
    let quiet = options.as_ref().is_ok_and(|options| options.has("s"));
    in_session(GlobalArgs { quiet, ..GlobalArgs::default() }, |session| {
        run(session, &options?).map(|()| Status::Success)
    })
}

fn run(session: &Session, options: &Options) -> Result<()> {
    if options.has("help") {
        return session.print_lines([format!("Usage: {USAGE}")]);
    }
    let mut operands = options.operands.iter().map(PathBuf::as_path);
    let (input, output) = (
        options.path("i").or_else(|| operands.next()),
        options.path("o").or_else(|| operands.next()),
    );
    let (Some(input), None) = (input, operands.next()) else {
        return Err(Error::invalid_input(format!("usage: {USAGE}")));
    };
    let image = InputArgs::default().open(session, input)?;
    if options.has("l") {
        let lines = parts(&image)?
            .into_iter()
            .enumerate()
            .map(|(number, part)| format!("partition {number}: {}", part.name));
        return session.print_lines(
            [format!("{} --> (partition list)", input.display()), String::new()]
                .into_iter()
                .chain(lines),
        );
    }

    let path = output.map_or_else(|| default_output(input), Path::to_path_buf);
    let output = replaced_output(session, input, &path, Format::Udrw, None)?;
    match options.number::<usize>("p")? {
        Some(number) => {
            let missing = || {
                Error::new(ErrorKind::NotFound, format!("there is no partition {number}"))
                    .with_hint("-l lists them")
            };
            let part = parts(&image)?
                .into_iter()
                .nth(number)
                .ok_or_else(|| missing().in_file(image.name()))?;
            convert(session, &image, &part.disk, &output)?
        }
        None => convert(session, &image, &image, &output)?,
    };
    let is_silent = session.quiet || is_standard_stream(&path);
    session.print_lines(
        (!is_silent).then(|| format!("Archive successfully decompressed as {}", path.display())),
    )
}

fn default_output(input: &Path) -> PathBuf {
    let is_dmg = input.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("dmg"));
    if is_dmg { input.with_extension("img") } else { input.with_added_extension("img") }
}
