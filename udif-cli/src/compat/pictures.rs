//! `sips` and `tiffutil`: only the lines that packagers run on a background picture.

use std::ffi::OsString;

use udif_core::{Context, Error, Result};
use udif_write::BackgroundPicture;

use super::options::{Known, Options, Takes};
use super::session::in_session;
use crate::global::GlobalArgs;
use crate::output::{refuse_same_file, save};
use crate::session::{Session, Status};

const SIPS_USAGE: &str = "sips -g pixelWidth|pixelHeight... FILE...";
const TIFFUTIL_USAGE: &str = "tiffutil -cathidpicheck PICTURE PICTURE@2x [-out OUT.tiff]";
const HELP: Known = (&["help", "h"], Takes::Nothing);

pub(super) fn sips(global: GlobalArgs, arguments: &[OsString]) -> Status {
    let known = [(&["g", "getProperty"][..], Takes::Value), HELP];
    run(global, Options::parse(arguments, &known), SIPS_USAGE, print_sizes)
}

pub(super) fn tiffutil(global: GlobalArgs, arguments: &[OsString]) -> Status {
    let known = [(&["cathidpicheck"][..], Takes::Nothing), (&["out"], Takes::Value), HELP];
    run(global, Options::parse(arguments, &known), TIFFUTIL_USAGE, join_pictures)
}

fn run(
    global: GlobalArgs,
    options: Result<Options>,
    usage: &str,
    work: fn(&Session, &Options) -> Result<()>,
) -> Status {
    in_session(global, &[], |session| {
        let options = options.map_err(|error| error.with_hint(only(usage)))?;
        if options.has("help") {
            session.print_lines([format!("Usage: {usage}")])?;
        } else {
            work(session, &options)?;
        }
        Ok(Status::Success)
    })
}

fn only(usage: &str) -> String {
    format!("udif stands in only for: {usage}")
}

fn print_sizes(session: &Session, options: &Options) -> Result<()> {
    let unsupported = |cause: String| Error::unsupported(cause).with_hint(only(SIPS_USAGE));
    if !options.has("g") || options.operands.is_empty() {
        return Err(unsupported("a property and a file are needed".into()));
    }
    let mut lines = Vec::new();
    for path in &options.operands {
        let (width, height) = BackgroundPicture::read(path, session.limits)?.pixels();
        lines.push(std::path::absolute(path).in_path(path)?.display().to_string());
        for property in options.values("g").map(|property| property.to_string_lossy()) {
            let value = match &*property {
                "pixelWidth" => width,
                "pixelHeight" => height,
                _ => return Err(unsupported(format!("the property {property} is not supported"))),
            };
            lines.push(format!("  {property}: {value}"));
        }
    }
    session.print_lines(lines)
}

fn join_pictures(session: &Session, options: &Options) -> Result<()> {
    let ([first, second], true) = (&options.operands[..], options.has("cathidpicheck")) else {
        let cause = "-cathidpicheck and two pictures are needed";
        return Err(Error::unsupported(cause).with_hint(only(TIFFUTIL_USAGE)));
    };
    let target = options.path("out").unwrap_or("out.tiff".as_ref());
    let read = |path| {
        refuse_same_file(path, target)?;
        BackgroundPicture::read(path, session.limits)
    };
    let mut pictures = [read(first)?, read(second)?];
    // A shell pattern can put the Retina picture first.
    pictures.sort_by_key(BackgroundPicture::pixels);
    let [plain, double] = pictures;
    save(target, &plain.with_retina(&double, &session.monitor)?.into_bytes(), true)?;
    session
        .print_lines((!session.quiet).then(|| format!("2 images written to {}.", target.display())))
}
