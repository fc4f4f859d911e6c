//! Opening what the user named.

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use clap::Args;
use udif_core::{Error, Result};
use udif_read::{Image, ImageOrArchive, Input, OpenOptions, Volume};

use crate::password::Passwords;
use crate::session::Session;

const STANDARD_INPUT: &str = "standard input";

#[derive(Debug, Default, Args)]
pub(crate) struct InputArgs {
    /// Take the input as a raw disk, whatever it looks like
    #[arg(long)]
    pub(crate) raw: bool,
    /// Whether the output is encrypted, so that any temporary copy of the input must be too.
    #[arg(skip)]
    pub(crate) is_secret: bool,
    /// Whether the input goes into an image. A package in a zip is then the file to ship.
    #[arg(skip)]
    pub(crate) keeps_packages_whole: bool,
}

/// An archive, or an image and the volume in it that a command works on.
#[derive(Debug, Args)]
pub(crate) struct VolumeArgs {
    /// An image, a zip, a tar or an installer package: a path, an http(s) URL, or - for standard input
    pub(crate) image: PathBuf,

    /// Which volume, if there are several: a name, or a number from `udif info`
    #[arg(long, value_name = "NAME|N")]
    volume: Option<String>,

    #[command(flatten)]
    input: InputArgs,
}

impl VolumeArgs {
    pub(crate) fn open(&self, session: &Session, allows_damage: bool) -> Result<ImageOrArchive> {
        let input = open(&self.input.options(session)?.allow_damage(allows_damage), &self.image)?;
        warn_if_no_volumes(session, &input, self.volume.as_deref());
        Ok(input)
    }

    pub(crate) fn volume_of(&self, image: &Image) -> Result<Volume> {
        choose_volume(image, self.volume.as_deref())
    }
}

/// Warns if a volume was asked for, and `input` is an archive.
pub(crate) fn warn_if_no_volumes(session: &Session, input: &ImageOrArchive, wanted: Option<&str>) {
    if wanted.is_some() && matches!(input, ImageOrArchive::Archive(_)) {
        session.warn_unused("--volume", "an archive has no volumes");
    }
}

pub(crate) fn choose_volume(image: &Image, wanted: Option<&str>) -> Result<Volume> {
    match wanted {
        Some(wanted) => image.find_volume(wanted),
        None => image.volume(),
    }
}

/// Whether `path` stands for standard input or output.
pub(crate) fn is_standard_stream(path: &Path) -> bool {
    path == Path::new("-")
}

/// Whether `path` names something on the host, and is neither a URL nor standard input.
pub(crate) fn is_host_path(path: &Path) -> bool {
    !is_standard_stream(path) && as_url(path).is_none()
}

fn as_url(path: &Path) -> Option<&str> {
    let text = path.to_str()?;
    let (scheme, _) = text.split_once("://")?;
    ["http", "https"].contains(&&*scheme.to_lowercase()).then_some(text)
}

impl InputArgs {
    /// The defaults, for a job whose output may be encrypted.
    pub(crate) fn for_output(is_encrypted: bool) -> Self {
        Self { raw: false, is_secret: is_encrypted, keeps_packages_whole: true }
    }
    /// The session's settings for opening an image. A password is asked for if one is needed.
    pub(crate) fn options(&self, session: &Session) -> Result<OpenOptions> {
        self.add_to(
            session_options(session)
                .encrypt_temporary_copy(self.is_secret)
                .open_inner_packages(!self.keeps_packages_whole),
            &session.passwords,
        )
    }

    /// Like [`options`](Self::options), but an image whose password was not given stays locked.
    pub(crate) fn options_without_prompt(&self, session: &Session) -> Result<OpenOptions> {
        match session.passwords.given()? {
            Some(_) => self.options(session),
            None => Ok(session_options(session).assume_raw(self.raw)),
        }
    }

    /// Adds `--raw` and the password to options that a job has prepared.
    pub(crate) fn add_to(
        &self,
        options: OpenOptions,
        passwords: &Arc<Passwords>,
    ) -> Result<OpenOptions> {
        let options = options.assume_raw(self.raw);
        // With `--raw`, an encrypted file is taken as it is unless its password was given.
        if passwords.given()?.is_none() && self.raw {
            return Ok(options);
        }
        let passwords = Arc::clone(passwords);
        Ok(options.ask_password(move |name| passwords.for_opening(name)))
    }

    pub(crate) fn open(&self, session: &Session, path: &Path) -> Result<Image> {
        open_image(&self.options(session)?, path)
    }
}

fn session_options(session: &Session) -> OpenOptions {
    OpenOptions::new()
        .limits(session.limits)
        .monitor(session.monitor.clone())
        .open_inner_packages(true)
}

/// Opens an image, and fails unless it has a container, a partition map or a file system.
pub(crate) fn open_recognised(session: &Session, path: &Path) -> Result<Image> {
    let image = InputArgs::default().open(session, path)?;
    image.require_recognised()?;
    Ok(image)
}

/// Opens a path, a URL or standard input.
pub(crate) fn open(options: &OpenOptions, path: &Path) -> Result<ImageOrArchive> {
    let input = match as_url(path) {
        Some(url) => Input::url(url),
        None if !is_standard_stream(path) => Input::path(path),
        None if io::stdin().is_terminal() => {
            let cause = "it is a terminal; pipe the input into it";
            return Err(Error::invalid_input(cause).in_file(STANDARD_INPUT));
        }
        None => Input::stream(io::stdin().lock(), STANDARD_INPUT),
    };
    options.open_input(input)
}

/// Like [`open`], for a command that needs a disk.
pub(crate) fn open_image(options: &OpenOptions, path: &Path) -> Result<Image> {
    open(options, path)?.into_image()
}

/// A path within a volume, which may be typed with the host's own separator.
pub(crate) fn volume_path(text: &str) -> Result<String> {
    Ok(text.replace(std::path::MAIN_SEPARATOR, "/"))
}
