//! Apple's `diskutil image create`, which takes over from hdiutil in macOS 27.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use udif_core::{Cipher, Disk, Error, FileSystem, Format, Result, SECTOR_SIZE, Span};
use udif_write::{FileTree, ImageWriter, Output, Source};

use super::jobs::{converting, creating, with_extension};
use super::options::{Known, Options, Takes};
use super::session::{in_session, print_plist, use_piped_passwords};
use crate::file_system::FileSystemChoice;
use crate::global::GlobalArgs;
use crate::input::InputArgs;
use crate::output::OutputArgs;
use crate::session::{Session, Status};

const USAGE: [&str; 3] = [
    "Usage: diskutil image create [--encrypt] from [--format F] [--volumeName NAME] SOURCE OUT",
    "       diskutil image create [--encrypt] blank [--format F] [--volumeName NAME] [--fs APFS|None] --size N OUT",
    "Both also take --plist, --verbose and --stdinpassphrase.",
];
const KNOWN: &[Known] = &[
    (&["format"], Takes::Value),
    (&["volumeName"], Takes::Value),
    (&["size", "s"], Takes::Value),
    (&["fs"], Takes::Value),
    (&["encrypt", "e"], Takes::Nothing),
    (&["stdinpassphrase", "stdinpass"], Takes::Nothing),
    (&["plist"], Takes::Nothing),
    (&["verbose"], Takes::Nothing),
    (&["help", "h"], Takes::Nothing),
];

pub(super) fn main(global: GlobalArgs, arguments: &[OsString]) -> Status {
    in_session(global, &["--stdinpassphrase"], |session| {
        run(session, arguments).map(|()| Status::Success)
    })
}

fn run(session: &Session, arguments: &[OsString]) -> Result<()> {
    let words = arguments.iter().map(|word| word.to_string_lossy().to_lowercase());
    let verbs: Vec<_> = words.filter(|word| !word.starts_with('-')).take(2).collect();
    if !verbs.iter().zip(["image", "create"]).all(|(verb, known)| verb == known) {
        return Err(Error::unsupported(format!("diskutil {} is not supported", verbs.join(" ")))
            .with_hint("udif stands in only for `diskutil image create`, and attaches nothing"));
    }
    let options = &Options::parse_any_case(arguments, KNOWN)?;
    if options.has("help") {
        return session.print_lines(USAGE.map(String::from));
    }
    if options.has("stdinpassphrase") {
        use_piped_passwords(session)?;
    }
    let target = match &options.operands[..] {
        [_, _, verb, source, target] if verb.as_os_str() == "from" => {
            from(session, options, source, target)?
        }
        [_, _, verb, target] if verb.as_os_str() == "blank" => blank(session, options, target)?,
        _ => {
            let cause = "diskutil image create takes `from SOURCE OUT` or `blank OUT`";
            return Err(Error::invalid_input(cause).with_hint("--help lists the options"));
        }
    };
    let target = std::path::absolute(target)?.display().to_string();
    if options.has("plist") {
        return print_plist(
            session,
            &plist::Dictionary::from_iter([("image-path", target)]).into(),
        );
    }
    session.print_lines((!session.quiet).then(|| format!("{target} created")))
}

/// An image of a folder, which is always APFS, or a copy of an image or disk.
fn from(session: &Session, options: &Options, source: &Path, target: &Path) -> Result<PathBuf> {
    if let Some(name) = ["size", "fs"].into_iter().find(|name| options.has(name)) {
        return Err(Error::invalid_input(format!("--{name} is only for `create blank`")));
    }
    let (format, target) = format_and_path(options, Format::Ulfo, target)?;
    let output = output(session, options, format, &target)?;
    let volume_name = options.text("volumeName")?;
    if source.is_dir() && Format::from_extension(source).is_none() {
        let mut job =
            creating(session, Source::path(source).plain(true))?.file_system(FileSystem::Apfs);
        if let Some(name) = volume_name {
            job = job.volume_name(name);
        }
        job.run(output)?;
    } else {
        if volume_name.is_some() {
            session.warn_unused("--volumeName", "an image is copied with the volume that it has");
        }
        let image = InputArgs::for_output(options.has("encrypt")).open(session, source)?;
        image.require_recognised()?;
        converting(session, image).run(output)?;
    }
    Ok(target)
}

fn blank(session: &Session, options: &Options, target: &Path) -> Result<PathBuf> {
    let size = options.parse_with("size", parse_size)?;
    let size = size.ok_or_else(|| Error::invalid_input("--size is needed"))?;
    let (format, target) = format_and_path(options, Format::Udrw, target)?;
    let file_system = options.text("fs")?.unwrap_or("APFS".into());
    if file_system.eq_ignore_ascii_case("none") {
        if options.has("volumeName") {
            session.warn_unused("--volumeName", "with --fs None there is no volume");
        }
        let mut writer = ImageWriter::new(format).monitor(session.monitor.clone());
        if options.has("encrypt") {
            writer = writer.encrypt(Cipher::Aes256, session.passwords.for_encrypting()?);
        }
        writer.write(&Zeros(size), &target)?;
        return Ok(target);
    }
    let mut job = creating(session, FileTree::new())?.size(size);
    if let Some(name) = options.text("volumeName")? {
        job = job.volume_name(name);
    }
    job = FileSystemChoice::parse(&file_system, &session.monitor)?.apply_to(job);
    job.run(output(session, options, format, &target)?)?;
    Ok(target)
}

/// The format, and the output's path, which gets an extension if it has none.
fn format_and_path(options: &Options, default: Format, path: &Path) -> Result<(Format, PathBuf)> {
    let format = options.parse_with("format", str::parse)?.unwrap_or(default);
    Ok((
        format,
        if path.extension().is_some() { path.into() } else { with_extension(path, format) },
    ))
}

/// diskutil never replaces a file, and encrypts only with AES-256.
fn output(session: &Session, options: &Options, format: Format, path: &Path) -> Result<Output> {
    let encrypt = options.has("encrypt").then_some(Cipher::Aes256);
    OutputArgs { format: Some(format), encrypt, ..OutputArgs::default() }.output(session, path)
}

/// A size in whole sectors' bytes. Unlike elsewhere, `K`, `M` and so on are powers of 1000; `Ki`
/// and `Mi` are powers of 1024, and `S` is sectors.
fn parse_size(text: &str) -> Result<u64> {
    let invalid =
        || Error::invalid_input(format!("{text} is not a size such as 100M, 2GiB or 2048S"));
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let power =
        |prefix: &u8| b"KMGTPE".iter().position(|known| known == prefix).map(|at| at as i32 + 1);
    let unit = match unit.to_uppercase().as_bytes() {
        [] | [b'B'] => 1.0,
        [b'S'] => SECTOR_SIZE as f64,
        [prefix] | [prefix, b'B'] => 1000f64.powi(power(prefix).ok_or_else(invalid)?),
        [prefix, b'I'] | [prefix, b'I', b'B'] => 1024f64.powi(power(prefix).ok_or_else(invalid)?),
        _ => return Err(invalid()),
    };
    let bytes = (number.trim().parse::<f64>().map_err(|_| invalid())? * unit).round() as u64;
    bytes.checked_next_multiple_of(SECTOR_SIZE).filter(|&bytes| bytes > 0).ok_or_else(invalid)
}

/// A disk of this many bytes, with nothing on it.
struct Zeros(u64);

impl Disk for Zeros {
    fn size(&self) -> u64 {
        self.0
    }

    fn read_at(&self, _offset: u64, buffer: &mut [u8]) -> Result<()> {
        buffer.fill(0);
        Ok(())
    }

    fn span_at(&self, offset: u64) -> Result<Span> {
        Ok(Span::Empty(self.0.saturating_sub(offset)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn prefixes_are_decimal_unless_they_end_in_i() {
        let sizes =
            ["1", "8S", "64k", "1.6GB", "2Mi", "1GiB"].map(|text| parse_size(text).unwrap());
        assert_eq!(sizes, [512, 4096, 64_000, 1_600_000_000, 2 << 20, 1 << 30]);
        assert!(["", "0", "-1", "5X", "99E"].iter().all(|text| parse_size(text).is_err()));
    }
}
