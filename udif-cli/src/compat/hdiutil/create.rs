//! `hdiutil create` and `makehybrid`.

use std::path::Path;

use udif_core::{Error, Format, Result, SECTOR_SIZE, Scheme};
use udif_write::{FileTree, Source};

use super::call::Call;
use super::output;
use crate::compat::jobs::creating;
use crate::compat::options::{Known, Takes};
use crate::file_system::FileSystemChoice;
use crate::session::Status;
use crate::source::ScanArgs;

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

/// Options that udif cannot vary, each with the spellings of the one value that it accepts.
const FIXED_OPTIONS: [(&str, &[&str]); 4] = [
    ("uid", &["99"]),
    ("gid", &["99"]),
    ("align", &["4k", "4096", "8b"]),
    ("partitionType", &["Apple_HFS", "Apple_HFSX", "Apple_APFS"]),
];
/// What `-scrub` leaves out: the trash, and the system's own caches.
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
    let file_system = file_system(call)?;
    let sources: Vec<&Path> = options.values("srcfolder").map(Path::new).collect();
    let path = options
        .path("o")
        .filter(|_| options.operands.is_empty())
        .map_or_else(|| call.operand("image"), Ok)?;
    let (output, path) = call.output(path, format(call, path, !sources.is_empty())?)?;

    let mut job = file_system.apply_to(creating(call.session, source(call, &sources)?)?);
    let octal = |text: &str| {
        u16::from_str_radix(text, 8).map_err(|_| Error::invalid_input("a mode is octal"))
    };
    if let Some(mode) = options.parse_with("mode", octal)? {
        job = job.files(move |tree| tree.set_mode("", mode));
    }

    let in_units = |name, unit: u64| {
        Ok::<_, Error>(options.number::<u64>(name)?.map(|count| count.saturating_mul(unit)))
    };
    let size = options.parse_with("size", |text| output::size(text, 1))?;
    let size = size.or(in_units("sectors", SECTOR_SIZE)?).or(in_units("megabytes", 1 << 20)?);
    if let Some(size) = size {
        job = job.size(size);
    } else if sources.is_empty() {
        return Err(Error::invalid_input("create needs -srcfolder, -size, -sectors or -megabytes"));
    }
    if let Some(name) = options.text("volname")? {
        job = job.volume_name(name);
    }
    job.scheme(options.parse_with("layout", scheme)?.unwrap_or(Scheme::Gpt)).run(output)?;
    call.created(&path)
}

fn refuse_what_is_not_honoured(call: &Call<'_>) -> Result<()> {
    for (name, allowed) in FIXED_OPTIONS {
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

fn file_system(call: &Call<'_>) -> Result<FileSystemChoice> {
    let monitor = &call.session.monitor;
    let name = call.options.text("fs")?.unwrap_or_else(|| {
        monitor.warn("no -fs was given: writing HFS+, where Apple's default is APFS");
        "HFS+".into()
    });
    FileSystemChoice::parse(&name, monitor)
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

/// One folder gives its contents. Of several sources, each becomes an item.
fn source(call: &Call<'_>, paths: &[&Path]) -> Result<Source> {
    let mut scan = ScanArgs::default();
    if call.options.has("scrub") {
        scan.exclude.extend(SCRUBBED.map(String::from));
    }
    let source = match paths {
        [] => Source::from(FileTree::new()),
        [path] => Source::path(path).plain(true),
        several => Source::items(several),
    };
    Ok(source.scanner(scan.scanner()?.one_file_system(call.options.has("nocrossdev"))))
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
    let path = options.path("o").ok_or_else(|| Error::invalid_input("-o is needed"))?;
    let (output, _) = call.output(path, Format::Udrw)?;
    let mut job = creating(call.session, Source::contents(source))?
        .scheme(Scheme::Apm)
        .opens_window(opened.is_some());
    if let Some(name) = options.text("hfs-volume-name")?.or(options.text("default-volume-name")?) {
        job = job.volume_name(name);
    }
    job.run(output)?;
    call.say(["Creating hybrid image...".into()])
}
