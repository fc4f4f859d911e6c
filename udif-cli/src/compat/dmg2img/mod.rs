//! `dmg2img`. Unlike the original, a failure exits non-zero.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use udif_core::{Error, ErrorKind, Format, Result};

use crate::compat::jobs::converting;
use crate::compat::options::{Known, Options, Takes};
use crate::compat::partitions::{partitions, replaced_output};
use crate::compat::session::in_session;
use crate::global::GlobalArgs;
use crate::input::{is_standard_stream, open_recognised};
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

pub(super) fn main(mut global: GlobalArgs, arguments: &[OsString]) -> Status {
    let options = Options::parse(arguments, KNOWN);
    global.quiet |= options.as_ref().is_ok_and(|options| options.has("s"));
    in_session(global, &[], |session| run(session, &options?).map(|()| Status::Success))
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
    let image = open_recognised(session, input)?;
    if options.has("l") {
        if output.is_some() || options.has("p") {
            session.warn_unused(if output.is_some() { "OUT" } else { "-p" }, "-l only lists");
        }
        let mut lines = vec![format!("{} --> (partition list)", image.name()), String::new()];
        for (number, partition) in partitions(&image)?.iter().enumerate() {
            lines.push(format!("partition {number}: {}", partition.name));
        }
        return session.print_lines(lines);
    }

    let path = output.map_or_else(|| default_output(input), Path::to_path_buf);
    let mut job = converting(session, image.clone());
    if let Some(number) = options.number::<usize>("p")? {
        let Some(partition) = partitions(&image)?.into_iter().nth(number) else {
            let cause = format!("there is no partition {number}");
            return Err(Error::new(ErrorKind::NotFound, cause)
                .in_file(image.name())
                .with_hint("-l lists them"));
        };
        job = job.range(partition.range);
    }
    job.run(replaced_output(session, input, &path, Format::Udrw)?)?;
    if session.quiet || is_standard_stream(&path) {
        return Ok(());
    }
    session.print_lines([format!("Archive successfully decompressed as {}", path.display())])
}

fn default_output(input: &Path) -> PathBuf {
    let is_dmg = input.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("dmg"));
    if is_dmg { input.with_extension("img") } else { input.with_added_extension("img") }
}
