//! Opening what the user named.

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use clap::Args;
use udif_core::support::Context;
use udif_core::{Error, Result};
use udif_read::{Image, OpenOptions, Volume};

use crate::session::Session;

const STANDARD_INPUT: &str = "standard input";

#[derive(Debug, Default, Args)]
pub(crate) struct InputArgs {
    /// Take the input as a raw disk, whatever it looks like
    #[arg(long)]
    pub(crate) raw: bool,
}

/// An image, and the volume in it that a command works on.
#[derive(Debug, Args)]
pub(crate) struct VolumeArgs {
    /// The image: a path, an http(s) URL, or - for standard input
    pub(crate) image: PathBuf,

    /// Which volume, if there are several: a name, or a number from `udif info`
    #[arg(long, value_name = "NAME|N")]
    volume: Option<String>,

    #[command(flatten)]
    input: InputArgs,
}

impl VolumeArgs {
    /// Opens the volume for `work`, whose errors are the image's unless they name another file.
    pub(crate) fn with<T>(
        &self,
        session: &Session,
        work: impl FnOnce(&Volume) -> Result<T>,
    ) -> Result<T> {
        let image = self.input.open(session, &self.image)?;
        work(&choose_volume(&image, self.volume.as_deref())?).in_file(image.name())
    }
}

pub(crate) fn choose_volume(image: &Image, wanted: Option<&str>) -> Result<Volume> {
    wanted.map_or_else(|| image.volume(), |wanted| image.find_volume(wanted))
}

/// Whether `path` stands for standard input or output.
pub(crate) fn is_standard_stream(path: &Path) -> bool {
    path == Path::new("-")
}

impl InputArgs {
    pub(crate) fn options(&self, session: &Session) -> Result<OpenOptions> {
        let options = self.options_without_prompt(session)?;
        let passwords = Arc::clone(&session.passwords);
        Ok(if self.raw {
            options
        } else {
            options.ask_password(move |name| passwords.for_opening(name))
        })
    }

    pub(crate) fn options_without_prompt(&self, session: &Session) -> Result<OpenOptions> {
        let options = OpenOptions::new().limits(session.limits).monitor(session.monitor.clone());
        Ok(session
            .passwords
            .given()?
            .into_iter()
            .fold(options.assume_raw(self.raw), OpenOptions::password))
    }

    pub(crate) fn open(&self, session: &Session, path: &Path) -> Result<Image> {
        open(&self.options(session)?, path)
    }
}

pub(crate) fn open(options: &OpenOptions, path: &Path) -> Result<Image> {
    let is_url = |text: &&str| {
        text.split_once("://")
            .is_some_and(|(scheme, _)| ["http", "https"].contains(&&*scheme.to_lowercase()))
    };
    if let Some(url) = path.to_str().filter(is_url) {
        return options.open_url(url);
    }
    if !is_standard_stream(path) {
        return options.open(path);
    }
    if io::stdin().is_terminal() {
        let cause = "it is a terminal; pipe a disk or image into it";
        return Err(Error::invalid_input(cause).in_file(STANDARD_INPUT));
    }
    options.open_stream(io::stdin().lock(), STANDARD_INPUT)
}

/// A path within a volume, which may be typed with the host's own separator.
pub(crate) fn volume_path(text: &str) -> Result<String> {
    Ok(text.replace(std::path::MAIN_SEPARATOR, "/"))
}
