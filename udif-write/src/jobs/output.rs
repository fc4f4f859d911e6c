//! Where a job's image goes, and in what form.

use std::fmt;
use std::io::Write;
use std::path::{Path, PathBuf};

use udif_core::{Cipher, Error, Format, Password, Remedy, Result};

/// Where the image of a [`Create`](crate::Create), [`Convert`](crate::Convert) or
/// [`Repack`](crate::Repack) job goes, and in what form. A path converts into one.
#[derive(Debug)]
pub struct Output {
    pub(super) destination: Destination,
    pub(super) format: Option<Format>,
    pub(super) level: Option<u32>,
    pub(super) chunk_sectors: Option<u32>,
    pub(super) segment_size: Option<u64>,
    pub(super) segment_count: Option<u32>,
    pub(super) encryption: Option<(Cipher, Password)>,
    pub(super) overwrites: bool,
    pub(super) verifies: bool,
    pub(super) protected: Vec<PathBuf>,
}

pub(super) enum Destination {
    Path(PathBuf),
    Stream { name: String, stream: Box<dyn Write + Send> },
}

impl fmt::Debug for Destination {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Destination::Path(path) => path.fmt(f),
            Destination::Stream { name, .. } => name.fmt(f),
        }
    }
}

impl Output {
    /// A file, which appears whole or not at all. A device or named pipe is written in place.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self::at(Destination::Path(path.into()))
    }

    /// A stream, which `name` stands for in errors. It cannot be verified.
    pub fn stream(stream: impl Write + Send + 'static, name: impl Into<String>) -> Self {
        Self::at(Destination::Stream { name: name.into(), stream: Box::new(stream) })
    }

    fn at(destination: Destination) -> Self {
        Self {
            destination,
            format: None,
            level: None,
            chunk_sectors: None,
            segment_size: None,
            segment_count: None,
            encryption: None,
            overwrites: false,
            verifies: false,
            protected: Vec::new(),
        }
    }

    /// One of [`Format::WRITABLE`]. The default is the format that an appdmg file names, or else
    /// the one that the extension implies; a stream or a device gets the raw disk.
    #[must_use]
    pub fn format(mut self, format: Format) -> Self {
        self.format = Some(format);
        self
    }

    /// The effort of compression, within [`Format::levels`].
    #[must_use]
    pub fn level(mut self, level: u32) -> Self {
        self.level = Some(level);
        self
    }

    /// Sectors in each UDIF chunk: at most 2048, the default.
    #[must_use]
    pub fn chunk_sectors(mut self, sectors: u32) -> Self {
        self.chunk_sectors = Some(sectors);
        self
    }

    /// Splits a UDIF image into `name.dmg`, `name.002.dmgpart` and so on, of at most this size.
    #[must_use]
    pub fn segment_size(mut self, bytes: u64) -> Self {
        (self.segment_size, self.segment_count) = (Some(bytes), None);
        self
    }

    /// Splits a UDIF image into this many segments, with equal shares of the data.
    #[must_use]
    pub fn segment_count(mut self, count: u32) -> Self {
        (self.segment_size, self.segment_count) = (None, Some(count));
        self
    }

    /// Encrypts the image, with new random keys each time. No plaintext reaches the disk.
    #[cfg(feature = "encryption")]
    #[must_use]
    pub fn encrypt(mut self, cipher: Cipher, password: Password) -> Self {
        self.encryption = Some((cipher, password));
        self
    }

    /// Allows an existing output to be replaced. A file of the job's input never is.
    #[must_use]
    pub fn overwrite(mut self, enabled: bool) -> Self {
        self.overwrites = enabled;
        self
    }

    /// Reads the image back and compares it with the input, before it takes its name.
    #[must_use]
    pub fn verify(mut self, enabled: bool) -> Self {
        self.verifies = enabled;
        self
    }

    /// Names inputs that the job does not know of, such as a licence file that the caller read, so
    /// that the output never replaces them.
    #[must_use]
    pub fn protect(mut self, inputs: impl IntoIterator<Item = impl Into<PathBuf>>) -> Self {
        self.protected.extend(inputs.into_iter().map(Into::into));
        self
    }

    /// The output's path, unless it is a stream.
    pub(super) fn path(&self) -> Option<&Path> {
        match &self.destination {
            Destination::Path(path) => Some(path),
            Destination::Stream { .. } => None,
        }
    }

    /// The existing folder in which the output will be a file or a bundle.
    pub(super) fn folder(&self) -> Option<PathBuf> {
        let path = self.path().filter(|path| !is_device_or_pipe(path))?;
        let folder = std::path::absolute(path).ok()?.parent()?.to_path_buf();
        folder.is_dir().then_some(folder)
    }

    pub(super) fn chosen_format(&self) -> Result<Format> {
        let Some(path) = self.path() else { return Ok(self.format.unwrap_or(Format::Udrw)) };
        match self.format.or(Format::from_extension(path)) {
            Some(format) => Ok(format),
            None if is_device_or_pipe(path) => Ok(Format::Udrw),
            None => Err(Error::invalid_input("its extension does not tell which format to write")
                .in_file(path.display())
                .with_hint("end it in .dmg or .img")
                .with_remedy(Remedy::ChooseFormat)),
        }
    }
}

pub(super) fn is_device_or_pipe(path: &Path) -> bool {
    path.metadata().is_ok_and(|found| !found.is_file() && !found.is_dir())
}

impl<P: AsRef<Path>> From<P> for Output {
    fn from(path: P) -> Self {
        Self::new(path.as_ref())
    }
}
