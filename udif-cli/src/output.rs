//! Writing an image where the user said, for every command that makes one.

use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

use clap::Args;
use same_file::Handle;
use serde_json::json;
use udif_core::support::Context;
use udif_core::{Cipher, Disk, Error, Format, Password, Resource, Result};
use udif_read::{Image, OpenOptions};
use udif_write::{ImageWriter, StagedImage, Summary};

use crate::commands::convert::same_disk;
use crate::input::is_standard_stream;
use crate::printer::STANDARD_OUTPUT;
use crate::session::Session;
use crate::units::{parse_size, show_size};

#[derive(Debug, Default, Args)]
pub(crate) struct OutputArgs {
    /// UDZO (zlib), UDBZ (bzip2), ULFO (lzfse), ULMO (lzma), UDCO (adc), UDRO, UFBI, UDRW (raw),
    /// UDTO, UDSP, UDSB or DC42 [default: by OUT's extension]
    #[arg(short, long, value_name = "F")]
    pub(crate) format: Option<Format>,

    /// Effort of compression: zlib 1-12 [default: 6], bzip2 1-9 [default: 9], lzma 0-9 [default: 6]
    #[arg(short, long, value_name = "N")]
    pub(crate) level: Option<u32>,

    /// Encrypt the output: aes128 or aes256
    #[arg(long, value_name = "CIPHER")]
    pub(crate) encrypt: Option<Cipher>,

    /// The output's password, if it is not the input's
    #[arg(long, value_name = "FILE", requires = "encrypt")]
    pub(crate) new_password_file: Option<PathBuf>,

    #[arg(skip)]
    pub(crate) new_password: Option<Password>,

    /// Split a .dmg into files of at most this size, such as 2G
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    pub(crate) segment_size: Option<u64>,

    /// Replace OUT if it exists
    #[arg(long)]
    pub(crate) force: bool,

    /// Read the output back and compare it with the input, before it takes its name
    #[arg(long)]
    pub(crate) verify: bool,
}

/// An output whose options have been checked.
pub(crate) struct Output<'a> {
    session: &'a Session,
    pub(crate) path: PathBuf,
    pub(crate) format: Format,
    pub(crate) writer: ImageWriter,
    pub(crate) password: Option<Password>,
    verify: bool,
}

impl<'a> Output<'a> {
    pub(crate) fn new(session: &'a Session, args: &OutputArgs, path: &Path) -> Result<Self> {
        let is_stream = is_standard_stream(path);
        let is_device = path.metadata().is_ok_and(|found| !found.is_file() && !found.is_dir());
        let implied = if is_stream || is_device { Some(Format::Udrw) } else { None };
        let format = args.format.or(Format::from_extension(path)).or(implied).ok_or_else(|| {
            Error::invalid_input("its extension does not tell which format to write")
                .in_file(path.display())
                .with_hint("end it in .dmg or .img, or pass --format")
        })?;
        let fault = match is_stream {
            true if io::stdout().is_terminal() => Some("it is a terminal; pipe or redirect it"),
            true if args.verify => Some("it cannot be read back, so --verify needs a file"),
            true if session.json => Some("it cannot carry both the image and --json"),
            _ => None,
        };
        if let Some(fault) = fault {
            return Err(Error::invalid_input(fault).in_file(STANDARD_OUTPUT));
        }
        let writer =
            ImageWriter::new(format).overwrite(args.force).monitor(session.monitor.clone());
        let writer = args.level.into_iter().fold(writer, ImageWriter::level);
        let mut writer = args.segment_size.into_iter().fold(writer, ImageWriter::segment_size);
        let mut password = None;
        if let Some(cipher) = args.encrypt {
            let new = args.new_password_file.as_deref().map(crate::password::read_file);
            let new = new
                .or(args.new_password.clone().map(Ok))
                .unwrap_or_else(|| session.passwords.for_encrypting())?;
            writer = writer.encrypt(cipher, password.insert(new).clone());
        }
        Ok(Self { session, path: path.into(), format, writer, password, verify: args.verify })
    }

    /// Fails if this output is `input`, under any name.
    pub(crate) fn refuse_same_as(&self, input: &Path) -> Result<()> {
        refuse_same_file(input, &self.path)
    }

    /// The folder that will hold the output, if it is a file.
    pub(crate) fn folder(&self) -> Option<PathBuf> {
        let is_new_file =
            !is_standard_stream(&self.path) && (self.path.is_file() || !self.path.exists());
        let path = std::path::absolute(&self.path).ok().filter(|_| is_new_file)?;
        path.parent().filter(|folder| folder.is_dir()).map(Path::to_path_buf)
    }

    /// Writes `disk`. With `--verify`, `compare` must accept the image as it is read back.
    pub(crate) fn write(
        &self,
        disk: &dyn Disk,
        resources: &[Resource],
        compare: impl FnOnce(&Image) -> Result<()>,
    ) -> Result<Summary> {
        let writer = self.writer.clone().resources(resources.iter().cloned());
        if is_standard_stream(&self.path) {
            return writer.write_to(disk, io::stdout()).in_file(STANDARD_OUTPUT);
        }
        if !self.verify {
            return writer.write(disk, &self.path);
        }
        let staged = writer.stage(disk, &self.path)?;
        self.check(&staged, compare)?;
        staged.commit()
    }

    /// Writes `image` with other resources, copying its chunks as they are stored.
    pub(crate) fn write_stored(&self, image: Image, resources: &[Resource]) -> Result<Summary> {
        if is_standard_stream(&self.path) {
            return Err(
                Error::invalid_input("this needs a file to write to").in_file(STANDARD_OUTPUT)
            );
        }
        let writer = self.writer.clone().resources(resources.iter().cloned());
        let staged = writer.stage_stored(&image.stored()?, &self.path)?;
        self.check(&staged, |written| same_disk(self.session, written, &image, image.name()))?;
        // The output may be the input, and Windows replaces no file that is open.
        drop(image);
        staged.commit()
    }

    /// Reads the image back, if `--verify` asks.
    fn check(
        &self,
        staged: &StagedImage,
        compare: impl FnOnce(&Image) -> Result<()>,
    ) -> Result<()> {
        let monitor = &self.session.monitor;
        let read_back = || {
            let is_raw = matches!(self.format, Format::Udrw | Format::Udto);
            let options = OpenOptions::new()
                .limits(self.session.limits)
                .monitor(monitor.clone())
                .assume_raw(is_raw);
            let image = self
                .password
                .clone()
                .into_iter()
                .fold(options, OpenOptions::password)
                .open(staged.path())?;
            compare(&image)?;
            image.check(0..image.size(), monitor)
        };
        if self.verify {
            read_back().at(|| "reading the output back").in_path(&self.path)?;
        }
        Ok(())
    }

    /// Says what was written, unless standard output holds the image.
    pub(crate) fn report(&self, summary: &Summary) -> Result<()> {
        if is_standard_stream(&self.path)
            || !(self.path.is_file() || self.path.is_dir() || self.session.json)
        {
            return Ok(());
        }
        let json = json!({
            "output": self.path.to_string_lossy(),
            "format": self.format.name(),
            "disk_size": summary.disk_size,
            "file_size": summary.file_size,
            "checksum": summary.checksum.map(crate::commands::checksum_json),
            "encrypted": self.password.is_some(),
            "verified": self.verify,
        });
        let line = format!(
            "{}: {}, {} for a disk of {}{}{}",
            self.path.display(),
            self.format,
            show_size(summary.file_size),
            show_size(summary.disk_size),
            if self.password.is_some() { ", encrypted" } else { "" },
            if self.verify { ", verified" } else { "" },
        );
        self.session.summarise(json, line)
    }
}

/// Fails if `output` is `input`, under any name.
pub(crate) fn refuse_same_file(input: &Path, output: &Path) -> Result<()> {
    let handle = |path: &Path, stream: fn() -> io::Result<Handle>| match path.metadata() {
        _ if is_standard_stream(path) => {
            stream().ok().filter(|open| open.as_file().metadata().is_ok_and(|m| m.is_file()))
        }
        Ok(found) if found.is_file() => Handle::from_path(path).ok(),
        // Opening a named pipe to look at it would wait for its other end.
        _ => None,
    };
    let (source, target) = (handle(input, Handle::stdin), handle(output, Handle::stdout));
    let is_same_path =
        input.canonicalize().is_ok_and(|a| output.canonicalize().is_ok_and(|b| a == b));
    if is_same_path || (source.is_some() && source == target) {
        return Err(Error::invalid_input("the output is the same file as the input")
            .in_file(output.display())
            .with_hint("write to another name"));
    }
    Ok(())
}

/// Writes a small file whole or not at all, or else to standard output.
pub(crate) fn save(path: &Path, bytes: &[u8], force: bool) -> Result<()> {
    if is_standard_stream(path) {
        let mut output = io::stdout();
        return output.write_all(bytes).and_then(|()| output.flush()).in_file(STANDARD_OUTPUT);
    }
    udif_write::save_file(path, bytes, force)
}
