//! `udif create`.

use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};
use udif_core::{Error, Format, Remedy, Result, Scheme};
use udif_read::Image;
use udif_write::Source;

use super::delegation;
use super::signing::SigningArgs;
use crate::file_system::FileSystemChoice;
use crate::input::{self, InputArgs};
use crate::licence::LicenceArgs;
use crate::output::{OutputArgs, refuse_same_file, report};
use crate::session::Session;
use crate::source::{ScanArgs, files_inside};
use crate::units::parse_size;
use crate::window_args::WindowArgs;

const EXAMPLES: &str = "\
Examples:
  udif create My.app My.dmg --verify          An installer: the app beside Applications
  udif create stage/ My.dmg --volume-name My  A folder's contents, as they are
  udif create My.zip My.dmg --unpack          The app in a zip or tar archive
  udif create appdmg.json My.dmg              The window that an appdmg file describes
  udif create stage/ My.dmg --background bg.png --icon My.app 150 180 --app-drop-link 450 180
  udif create blank.img --size 100M           An empty, writable volume

SOURCE_DATE_EPOCH caps the dates in the volume.";

/// Make an image from a folder, an app, an archive or an appdmg JSON file
#[derive(Debug, Args)]
#[command(
    after_help = "`udif create --help` has examples and the rarer options.",
    after_long_help = EXAMPLES, override_usage = "udif create [OPTIONS] [SOURCE] <OUT>")]
pub(crate) struct Create {
    /// A folder, whose contents become the volume's; an .app, another bundle or one file, which
    /// goes into it; or an appdmg JSON file [default: nothing]
    source: Option<PathBuf>,

    /// The image to write: .dmg is UDZO; .img, .raw, .iso, .cdr and - (standard output) are raw
    // Optional to clap only: its own way of leaving SOURCE out allows no flag between the two.
    #[arg(value_name = "OUT")]
    target: Option<PathBuf>,

    /// Use the files inside SOURCE: a zip or tar archive, or an image. SOURCE may then also be an
    /// http(s) URL, or - for standard input
    #[arg(long, help_heading = "Source")]
    unpack: bool,

    /// Which volume to unpack, if the image has several: a name, or a number from `udif info`
    #[arg(
        long,
        value_name = "NAME|N",
        requires = "unpack",
        help_heading = "Source",
        hide_short_help = true
    )]
    volume: Option<String>,

    /// The volume's name [default: SOURCE's]
    #[arg(
        short = 'n',
        long,
        visible_alias = "volname",
        value_name = "NAME",
        help_heading = "Volume"
    )]
    volume_name: Option<String>,

    /// The partition map
    #[arg(long, value_enum, ignore_case = true, default_value_t = Map::Gpt, value_name = "MAP", help_heading = "Volume", hide_short_help = true)]
    layout: Map,

    /// Make names that differ only in case different names
    #[arg(long, help_heading = "Volume", hide_short_help = true)]
    case_sensitive: bool,

    /// HFS+, HFSX or APFS [default: HFS+]
    #[arg(long, visible_alias = "fs", value_name = "NAME", help_heading = "Volume")]
    filesystem: Option<String>,

    /// The size of the whole disk, such as 100M [default: what the files need]
    #[arg(long, value_parser = parse_size, help_heading = "Volume")]
    size: Option<u64>,

    /// Leave at least this much free
    #[arg(long, value_name = "SIZE", value_parser = parse_size, conflicts_with = "size", help_heading = "Volume", hide_short_help = true)]
    free: Option<u64>,

    /// Give an app no window, link or icon; pack a JSON file or an archive as a file
    #[arg(long, help_heading = "Source")]
    plain: bool,

    /// Write nothing if `udif check` would find an error [default: only warn]
    #[arg(long, help_heading = "Apps")]
    check: bool,

    /// Give programs their execute bit, make everything readable, and let only the owner write
    #[arg(long, help_heading = "Apps")]
    fix_modes: bool,

    /// Sign all code as it is packed, ad hoc unless --identity is given. SOURCE stays as it is
    #[arg(long, help_heading = "Signing")]
    sign: bool,

    #[command(flatten)]
    signing: SigningArgs,

    #[command(flatten)]
    scan: ScanArgs,

    #[command(flatten)]
    licence: LicenceArgs,

    #[command(flatten)]
    output: OutputArgs,

    #[command(flatten)]
    window: WindowArgs,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum Map {
    Gpt,
    Apm,
    Mbr,
    None,
}

impl From<Map> for Scheme {
    fn from(map: Map) -> Self {
        match map {
            Map::Gpt => Scheme::Gpt,
            Map::Apm => Scheme::Apm,
            Map::Mbr => Scheme::Mbr,
            Map::None => Scheme::None,
        }
    }
}

impl Create {
    pub(crate) fn run(mut self, session: &Session) -> Result<()> {
        let Some(target) = self.target.take().or_else(|| self.source.take()) else {
            return Err(missing_output());
        };
        self.check_operands(&target)?;
        // A fault in these flags is named before the source is opened, which may take long.
        let signing = match self.signs() {
            true => Some(self.signing.signing(&session.limits)?),
            false => delegation::inherited()?,
        };
        let mut job = self.job(session)?;
        if let Some(signing) = signing {
            job = job.sign(signing);
        }
        self.check_password(session)?;
        let output = self.output.output(session, &target)?;
        let output = output.protect(self.licence.files()).protect(self.window.files());
        let output = output.protect(self.signing.files());
        if self.window.is_given() {
            job = job.window(move |layout| self.window.apply_to(layout));
        }
        report(session, &target, &job.run(output)?)
    }

    pub(crate) fn signs(&self) -> bool {
        self.sign || self.signing.is_given()
    }

    pub(crate) fn reads_an_image(&self) -> bool {
        self.output.verify || self.unpack
    }

    fn source(&self, session: &Session) -> Result<Source> {
        let Some(path) = &self.source else { return Ok(Source::nothing()) };
        let is_folder = path.is_dir() && !Image::is_bundle(path);
        if self.unpack && !is_folder {
            let options = InputArgs::for_output(self.output.encrypt.is_some()).options(session)?;
            let input = input::open(&options, path)?;
            input::warn_if_no_volumes(session, &input, self.volume.as_deref());
            if self.scan.follow_links {
                session.warn_unused("--follow-links", "links within an archive or image are kept");
            }
            return files_inside(input, self.volume.as_deref());
        }
        if self.unpack {
            session.warn_unused("--unpack", "SOURCE is a folder");
        } else if !input::is_host_path(path) && !path.exists() {
            let cause = "a URL or standard input can be SOURCE only as an archive or an image";
            return Err(Error::invalid_input(cause).with_remedy(Remedy::Unpack));
        }
        Ok(Source::path(path))
    }

    fn job(&self, session: &Session) -> Result<udif_write::Create> {
        let source = self.source(session)?.plain(self.plain);
        let mut job = udif_write::Create::new(source.scanner(self.scan.scanner()?))
            .scheme(self.layout.into())
            .check(self.check)
            .fix_modes(self.fix_modes)
            .limits(session.limits)
            .monitor(session.monitor.clone());
        if let Some(name) = &self.volume_name {
            job = job.volume_name(name);
        }
        if let Some(name) = &self.filesystem {
            job = FileSystemChoice::parse(name, &session.monitor)?.apply_to(job);
        }
        if self.case_sensitive {
            job = job.case_sensitive(true);
        }
        if let Some(size) = self.size {
            job = job.size(size);
        }
        if let Some(free) = self.free {
            job = job.free(free);
        }
        if let Some(licence) = self.licence.read(session)? {
            job = job.licence(licence);
        }
        Ok(job)
    }

    fn check_operands(&self, target: &Path) -> Result<()> {
        let is_folder = target.is_dir() && Format::from_extension(target).is_none();
        match &self.source {
            None if is_folder || self.unpack => Err(missing_output()),
            Some(_) if is_folder => Err(Error::invalid_input("it is a folder, where OUT belongs")
                .in_file(target.display())
                .with_hint("the order is: udif create SOURCE OUT")),
            Some(source) => refuse_same_file(source, target),
            None => Ok(()),
        }
    }

    /// Whoever gives a password expects the files to be secret, so a warning is not enough,
    /// unless the password was for opening the source.
    fn check_password(&self, session: &Session) -> Result<()> {
        let is_unused = session.passwords.file().is_some() && !session.passwords.was_needed();
        if is_unused && self.output.encrypt.is_none() {
            let cause = "--password-file was given, but the image would not be encrypted";
            return Err(Error::invalid_input(cause).with_hint("add --encrypt aes256"));
        }
        Ok(())
    }
}

fn missing_output() -> Error {
    Error::invalid_input("OUT is missing").with_hint("udif create SOURCE OUT")
}
