//! Settings for opening an image.

use std::ops::Deref;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use udif_core::support::lock;
use udif_core::{Error, ErrorKind, Limits, Monitor, Password, Result};

use crate::report::{Effect, Problem};

/// Settings for opening an [`Input`](crate::Input).
#[derive(Clone, Debug, Default)]
pub struct OpenOptions {
    pub(crate) limits: Limits,
    pub(crate) monitor: Monitor,
    pub(crate) assume_raw: bool,
    pub(crate) only_describes: bool,
    pub(crate) allows_damage: bool,
    pub(crate) decodes_by_library: bool,
    #[cfg(feature = "archives")]
    pub(crate) opens_inner_packages: bool,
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

    /// Sets the monitor that receives progress and warnings, from opening and from later calls on the image.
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
    /// [`Image::info`](crate::Image::info) can describe it. Reading such an image fails.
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

    /// Also opens an image that is cut short, or whose tables are damaged, if anything in it can
    /// be found. Reading a lost sector fails, and [`Image::verify`](crate::Image::verify) reports
    /// the damage. [`Image::salvage`](crate::Image::salvage) gets what is left.
    #[must_use]
    pub fn allow_damage(mut self, allowed: bool) -> Self {
        self.allows_damage = allowed;
        self
    }

    /// Where to keep an input that cannot be read out of order, such as a pipe or a gzip file. The
    /// default is the system's temporary folder.
    #[must_use]
    pub fn temporary_folder(mut self, folder: impl Into<PathBuf>) -> Self {
        self.temporary_folder = Some(folder.into());
        self
    }

    /// Treats an installer package within an archive as any inner archive is treated: an archive
    /// that holds nothing else stands for the package. By default the package stays one file.
    #[cfg(feature = "archives")]
    #[must_use]
    pub fn open_inner_packages(mut self, enabled: bool) -> Self {
        self.opens_inner_packages = enabled;
        self
    }

    /// Decodes bzip2 and LZMA chunks with the libraries, which are slower than our own decoders
    /// but can share no mistake with our encoders. Use it to prove an image that was just written.
    #[must_use]
    pub fn decode_by_library(mut self, enabled: bool) -> Self {
        self.decodes_by_library = enabled;
        self
    }
}

/// One attempt to open an input: its settings, and the damage that has been tolerated so far.
pub(crate) struct Opening {
    pub(crate) options: OpenOptions,
    problems: Mutex<Vec<Problem>>,
}

impl Opening {
    /// `problems` are those of whatever holds the input.
    pub(crate) fn new(options: &OpenOptions, problems: Vec<Problem>) -> Self {
        Self { options: options.clone(), problems: Mutex::new(problems) }
    }

    /// Records `error` as a problem, if it is damage and damage is allowed. Otherwise fails with it.
    pub(crate) fn tolerate(&self, error: Error, effect: Effect) -> Result<()> {
        if !self.allows_damage || error.kind() != ErrorKind::Damaged {
            return Err(error);
        }
        lock(&self.problems).push(Problem::from_error(&error, effect));
        Ok(())
    }

    pub(crate) fn has_tolerated(&self) -> bool {
        !lock(&self.problems).is_empty()
    }

    pub(crate) fn problems(&self) -> Vec<Problem> {
        lock(&self.problems).clone()
    }
}

impl Deref for Opening {
    type Target = OpenOptions;

    fn deref(&self) -> &OpenOptions {
        &self.options
    }
}
