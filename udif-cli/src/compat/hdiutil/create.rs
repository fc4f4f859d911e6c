//! `hdiutil create` and `makehybrid`.

use std::path::Path;

use udif_core::{Error, Format, Result, SECTOR_SIZE, Scheme};
use udif_write::{FileTree, Scanner, VolumeBuilder};

use super::{Call, output};
use crate::commands::create::{self, is_case_sensitive, volume_builder};
use crate::compat::options::{Known, Takes};
use crate::output::Output;
use crate::session::Status;
use crate::source::{ScanArgs, Source, own_name};

pub(super) const CREATE: &[Known] = &[
    (&["srcfolder", "srcdir", "srcfile"], Takes::Value),
    (&["volname"], Takes::Value),
    (&["fs"], Takes::Value),
    (&["fsargs"], Takes::Value),
    (&["format"], Takes::Value),
    (&["type"], Takes::Value),
    (&["size"], Takes::Value),
    (&["sectors"], Takes::Value),
    (&["megabytes"], Takes::Value),
    (&["layout"], Takes::Value),
    (&["mode"], Takes::Value),
    (&["uid"], Takes::Value),
    (&["gid"], Takes::Value),
    (&["align"], Takes::Value),
    (&["partitionType"], Takes::Value),
    (&["scrub"], Takes::Nothing),
    (&["nocrossdev"], Takes::Nothing),
    // These ask for what is done anyway.
    (
        &["noscrub", "crossdev", "anyowners", "noanyowners", "nospotlight", "atomic", "noatomic"],
        Takes::Nothing,
    ),
];

pub(super) const HYBRID: &[Known] = &[
    (&["o"], Takes::Value),
    (&["ov"], Takes::Nothing),
    (&["hfs"], Takes::Nothing),
    (&["hfs-volume-name"], Takes::Value),
    (&["default-volume-name"], Takes::Value),
    (&["hfs-openfolder"], Takes::Value),
];

/// Options that are taken only with the value that describes what we write.
const FIXED: [(&str, &[&str]); 4] = [
    ("uid", &["99"]),
    ("gid", &["99"]),
    ("align", &["4k", "4096", "8b"]),
    ("partitionType", &["Apple_HFS", "Apple_HFSX"]),
];
const SCRUBBED: [&str; 6] = [
    "/.Trashes",
    "/.Trash",
    "/.TemporaryItems",
    "/.fseventsd",
    "/.Spotlight-V100",
    "/.hotfiles.btree",
];

pub(super) fn create(call: &Call<'_>) -> Result<Status> {
    let options = &call.options;
    refuse_what_is_not_honoured(call)?;
    let is_case_sensitive = file_system(call)?;
    let sources: Vec<&Path> = options.values("srcfolder").map(Path::new).collect();
    let path = options
        .path("o")
        .filter(|_| options.operands.is_empty())
        .map_or_else(|| call.operand("image"), Ok)?;
    let output = call.output(path, format(call, path, !sources.is_empty())?)?;

    let exclude =
        SCRUBBED.iter().filter(|_| options.has("scrub")).map(|name| name.to_string()).collect();
    let scanner =
        ScanArgs { exclude }.scanner(&output.path)?.one_file_system(options.has("nocrossdev"));
    let (mut tree, name) = gather(call, &sources, &scanner, &output)?;
    let octal = |text: &str| {
        u16::from_str_radix(text, 8).map_err(|_| Error::invalid_input("a mode is octal"))
    };
    options.parse_with("mode", octal)?.map(|mode| tree.set_mode("", mode)).transpose()?;

    let in_units = |name, unit: u64| {
        Ok::<_, Error>(options.number::<u64>(name)?.map(|count| count.saturating_mul(unit)))
    };
    let size = options.parse_with("size", |text| output::size(text, 1))?;
    let size = size.or(in_units("sectors", SECTOR_SIZE)?).or(in_units("megabytes", 1 << 20)?);
    if size.is_none() && sources.is_empty() {
        return Err(Error::invalid_input("create needs -srcfolder, -size, -sectors or -megabytes"));
    }
    let builder = volume_builder(call.session, options.text("volname")?.unwrap_or(name))?
        .scheme(options.parse_with("layout", scheme)?.unwrap_or(Scheme::Gpt))
        .case_sensitive(is_case_sensitive);
    create::create(
        call.session,
        &tree,
        &size.into_iter().fold(builder, VolumeBuilder::size),
        &[],
        &output,
    )?;
    call.created(&output)
}

fn refuse_what_is_not_honoured(call: &Call<'_>) -> Result<()> {
    for (name, allowed) in FIXED {
        if let Some(value) = call
            .options
            .text(name)?
            .filter(|value| !allowed.iter().any(|a| a.eq_ignore_ascii_case(value)))
        {
            return Err(Error::unsupported(format!(
                "-{name} {value} is not supported; only {} is",
                allowed[0]
            )));
        }
    }
    // Clump sizes only say how the B-trees are to grow while files are copied in.
    let arguments = call.options.text("fsargs")?.unwrap_or_default();
    match arguments.split_whitespace().collect::<Vec<_>>()[..] {
        [] | ["-c", _] => Ok(()),
        _ => Err(Error::unsupported(format!(
            "-fsargs {arguments} is not supported; only clump sizes (-c) are"
        ))),
    }
}

/// Whether it is to be case-sensitive.
fn file_system(call: &Call<'_>) -> Result<bool> {
    let monitor = &call.session.monitor;
    let Some(name) = call.options.text("fs")? else {
        monitor.warn("no -fs was given: writing HFS+, where Apple's default is APFS");
        return Ok(false);
    };
    let answer = is_case_sensitive(&name)?;
    if name.contains(['J', 'j']) {
        monitor.warn(format!("-fs {name}: the volume is written without a journal"));
    }
    Ok(answer)
}

fn format(call: &Call<'_>, path: &Path, has_source: bool) -> Result<Format> {
    let by_type = call.options.parse_with("type", |name| match name.to_uppercase().as_str() {
        "UDIF" => Ok(None),
        "SPARSE" => Ok(Some(Format::Udsp)),
        "SPARSEBUNDLE" => Ok(Some(Format::Udsb)),
        _ => Err(Error::unsupported(format!(
            "{name} is not supported; use UDIF, SPARSE or SPARSEBUNDLE"
        ))),
    })?;
    let by_extension =
        Format::from_extension(path).filter(|format| matches!(format, Format::Udsp | Format::Udsb));
    Ok(call.format()?.or(by_type.unwrap_or(by_extension)).unwrap_or(if has_source {
        Format::Udzo
    } else {
        Format::Udrw
    }))
}

fn scheme(name: &str) -> Result<Scheme> {
    match name.to_uppercase().as_str() {
        "GPTSPUD" => Ok(Scheme::Gpt),
        "SPUD" => Ok(Scheme::Apm),
        "MBRSPUD" => Ok(Scheme::Mbr),
        "NONE" => Ok(Scheme::None),
        _ => Err(Error::unsupported(format!(
            "{name} is not supported; use GPTSPUD, SPUD, MBRSPUD or NONE"
        ))),
    }
}

/// The files, and the volume's default name. Of several sources, each becomes an item.
fn gather(
    call: &Call<'_>,
    sources: &[&Path],
    scanner: &Scanner,
    output: &Output<'_>,
) -> Result<(FileTree, String)> {
    sources.iter().try_for_each(|source| output.refuse_same_as(source))?;
    if let [source] = sources
        && let Source::Files { tree, name, .. } =
            Source::load(call.session, source, scanner, false)?
    {
        return Ok((tree, name));
    }
    let mut tree = FileTree::new();
    sources
        .iter()
        .try_for_each(|source| scanner.add_item(&mut tree, &own_name(source)?, source))?;
    Ok((tree, "untitled".into()))
}

pub(super) fn makehybrid(call: &Call<'_>) -> Result<Status> {
    let options = &call.options;
    if !options.has("hfs") {
        return Err(Error::unsupported(
            "makehybrid is supported only with -hfs, and no other file system",
        )
        .with_hint("for ISO 9660, run xorrisofs and then `udif convert`"));
    }
    let source = call.operand("source")?;
    let opened = options.path("hfs-openfolder");
    if opened.is_some_and(|folder| !same_file::is_same_file(folder, source).unwrap_or(false)) {
        return Err(Error::unsupported(
            "-hfs-openfolder is supported only for the source folder itself",
        ));
    }
    let output = call.output(
        options.path("o").ok_or_else(|| Error::invalid_input("-o is needed"))?,
        Format::Udrw,
    )?;
    let mut tree = FileTree::new();
    ScanArgs::default().scanner(&output.path)?.add_contents(&mut tree, source)?;
    let name = options
        .text("hfs-volume-name")?
        .or(options.text("default-volume-name")?)
        .map_or_else(|| own_name(source), Ok)?;
    let builder =
        volume_builder(call.session, name)?.scheme(Scheme::Apm).opens_window(opened.is_some());
    create::create(call.session, &tree, &builder, &[], &output)?;
    call.say(["Creating hybrid image...".into()])
}
