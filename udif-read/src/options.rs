//! The ways of opening an image.

use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use udif_core::{Disk, Limits, Monitor, Password, Result};

use crate::Image;
use crate::source::Source;

/// Settings for opening an [`Image`].
#[derive(Clone, Debug, Default)]
pub struct OpenOptions {
    pub(crate) limits: Limits,
    pub(crate) monitor: Monitor,
    pub(crate) assume_raw: bool,
    pub(crate) only_describes: bool,
    pub(crate) password: Option<PasswordSource>,
    pub(crate) temporary_folder: Option<PathBuf>,
    #[cfg(feature = "encryption")]
    pub(crate) encrypts_temporary_copy: bool,
}

type AskPassword = dyn Fn(&str) -> Result<Password> + Send + Sync;

#[derive(Clone)]
pub(crate) struct PasswordSource(
    #[cfg_attr(not(feature = "encryption"), expect(dead_code))] pub(crate) Arc<AskPassword>,
);

impl std::fmt::Debug for PasswordSource {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("PasswordSource")
    }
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

    /// The password, in case the image is encrypted.
    #[cfg(feature = "encryption")]
    #[must_use]
    pub fn password(self, password: Password) -> Self {
        self.ask_password(move |_| Ok(password.clone()))
    }

    /// Calls `ask` with the file's name, only if it is encrypted: once for each segment.
    #[cfg(feature = "encryption")]
    #[must_use]
    pub fn ask_password(
        mut self,
        ask: impl Fn(&str) -> Result<Password> + Send + Sync + 'static,
    ) -> Self {
        self.password = Some(PasswordSource(Arc::new(ask)));
        self
    }

    /// Encrypts any temporary copy of the input, with a key that is kept only in memory.
    #[cfg(feature = "encryption")]
    #[must_use]
    pub fn encrypt_temporary_copy(mut self, enabled: bool) -> Self {
        self.encrypts_temporary_copy = enabled;
        self
    }

    /// Also opens a stub, or an encrypted image without its password, so that
    /// [`Image::info`] can describe it. Reading such an image fails.
    #[must_use]
    pub fn only_describe(mut self, enabled: bool) -> Self {
        self.only_describes = enabled;
        self
    }

    /// Takes the input as a raw disk, whatever it looks like: one that is cut short, say. If there
    /// is a password, it is still decrypted first.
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

    /// Opens a file, a sparse bundle, a block device or a named pipe. The format is told from the content.
    pub fn open(&self, path: impl AsRef<Path>) -> Result<Image> {
        let path = path.as_ref();
        if path.is_dir() {
            return Image::from_bundle(path, self);
        }
        Image::new(Source::from_path(path, self)?, self)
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
    /// temporary file that has no name, less its runs of zeros.
    pub fn open_stream(&self, mut stream: impl Read, name: &str) -> Result<Image> {
        Image::new(Source::from_stream(&mut stream, name, self)?, self)
    }
}
