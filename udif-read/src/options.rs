//! The ways of opening an image.

use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use udif_core::{Disk, Limits, Monitor, Result};

use crate::Image;
use crate::source::Source;

/// Settings for opening an [`Image`].
#[derive(Clone, Debug, Default)]
pub struct OpenOptions {
    pub(crate) limits: Limits,
    pub(crate) monitor: Monitor,
    pub(crate) assume_raw: bool,
    pub(crate) temporary_folder: Option<PathBuf>,
}

impl OpenOptions {
    /// The default settings.
    pub fn new() -> Self {
        Self::default()
    }

    /// Bounds what the image may ask for.
    #[must_use]
    pub fn limits(mut self, limits: Limits) -> Self {
        self.limits = limits;
        self
    }

    /// Receives progress and warnings, from opening and from later calls on the image.
    #[must_use]
    pub fn monitor(mut self, monitor: Monitor) -> Self {
        self.monitor = monitor;
        self
    }

    /// Takes the input as a raw disk, whatever it looks like: one that is cut short, say.
    #[must_use]
    pub fn assume_raw(mut self, assume_raw: bool) -> Self {
        self.assume_raw = assume_raw;
        self
    }

    /// Where to keep an input that cannot be read out of order. The default is the system's
    /// temporary folder.
    #[must_use]
    pub fn temporary_folder(mut self, folder: impl Into<PathBuf>) -> Self {
        self.temporary_folder = Some(folder.into());
        self
    }

    /// Opens a file, a block device or a named pipe. The format is told from the content.
    pub fn open(&self, path: impl AsRef<Path>) -> Result<Image> {
        Image::new(Source::from_path(path.as_ref(), self)?, self)
    }

    /// Opens an `http://` or `https://` URL, and fetches only the ranges that are read. From a
    /// server that has no ranges, the whole file is downloaded to a temporary one.
    #[cfg(feature = "http")]
    pub fn open_url(&self, url: &str) -> Result<Image> {
        Image::new(crate::source::http::open(url, self)?, self)
    }

    /// Opens an image held by any disk: bytes in memory, or a file within another image.
    /// `name` stands for it in errors.
    pub fn open_disk(&self, disk: impl Disk + 'static, name: &str) -> Result<Image> {
        Image::new(Source::new(Arc::new(disk), name), self)
    }

    /// Opens a stream. Only its end tells an image from a raw disk, so it is first copied to a
    /// sparse temporary file that has no name.
    pub fn open_stream(&self, mut stream: impl Read, name: &str) -> Result<Image> {
        Image::new(Source::from_stream(&mut stream, name, self)?, self)
    }
}
