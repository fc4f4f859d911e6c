//! The picture behind a window's icons.

use std::fs;
use std::path::{Path, PathBuf};

use udif_core::formats::finder::artwork::InstallerBackground;
use udif_core::formats::finder::picture::{Header, ImageFormat, Picture};
use udif_core::support::Context;
use udif_core::{Error, ErrorKind, Limit, Limits, Monitor, Result, Warning, WarningKind};

/// Exporting a drawing at two scales can round a side by this many pixels.
const RETINA_TOLERANCE: u32 = 2;
const PLAIN_STEM: &str = "background";

/// A PNG, JPEG, TIFF or GIF file for a window's background. [`Layout`](crate::Layout) makes its
/// own; this is for callers that need a picture's size, or a Retina TIFF as a file.
#[derive(Debug)]
pub struct BackgroundPicture {
    path: PathBuf,
    bytes: Vec<u8>,
    header: Header,
    limits: Limits,
}

impl BackgroundPicture {
    /// Reads the file and its header.
    pub fn read(path: impl AsRef<Path>, limits: Limits) -> Result<Self> {
        let path = path.as_ref();
        Self::new(path.into(), read_small_file(path, &limits)?, limits)
    }

    fn new(path: PathBuf, bytes: Vec<u8>, limits: Limits) -> Result<Self> {
        let header = Header::read(&bytes, &limits).in_path(&path)?;
        Ok(Self { path, bytes, header, limits })
    }

    /// The picture at `path`, joined with the `NAME@2x` file beside it if that exists and is wanted.
    pub(super) fn load(
        path: &Path,
        finds_retina: bool,
        limits: Limits,
        monitor: &Monitor,
    ) -> Result<Self> {
        let picture = Self::read(path, limits)?;
        let retina_path = retina_path(path);
        if finds_retina && retina_path.exists() {
            return picture.with_retina(&Self::read(retina_path, limits)?, monitor);
        }
        // The file is only copied, so it need not be of a kind that can be decoded here.
        match picture.decode() {
            Err(error) if error.kind() != ErrorKind::Unsupported => Err(error),
            _ => Ok(picture),
        }
    }

    pub(super) fn drawn(drawing: &InstallerBackground) -> Result<Self> {
        Self::new(PLAIN_STEM.into(), drawing.to_tiff()?, Limits::default())
    }

    /// Its width and height in pixels. Of a TIFF, these are the first page's.
    pub fn pixels(&self) -> (u32, u32) {
        self.header.pixels
    }

    /// The width and height at which Finder draws it, which depend on its stated resolution.
    pub fn points(&self) -> (u32, u32) {
        self.header.points()
    }

    /// Joins it and a picture of twice its size into one Retina TIFF. A `double` that is a pixel or
    /// two off is cropped or extended, with a warning.
    pub fn with_retina(&self, double: &Self, monitor: &Monitor) -> Result<Self> {
        let (found, wanted) = (double.pixels(), (2 * self.pixels().0, 2 * self.pixels().1));
        let misfit = format!(
            "it is {}x{}, but must be twice the size of {}: {}x{}",
            found.0,
            found.1,
            self.path.display(),
            wanted.0,
            wanted.1
        );
        match found.0.abs_diff(wanted.0).max(found.1.abs_diff(wanted.1)) {
            0 => {}
            1..=RETINA_TOLERANCE => {
                let message = format!("{misfit}; its edge was adjusted");
                monitor.report(
                    Warning::new(WarningKind::Changed, message).in_file(double.path.display()),
                );
            }
            _ => return Err(Error::invalid_input(misfit).in_file(double.path.display())),
        }
        let (plain, double) = rayon::join(|| self.decode(), || double.decode());
        Self::new(self.path.clone(), plain?.with_retina(double?)?, self.limits)
    }

    /// The file's content.
    pub fn into_bytes(self) -> Vec<u8> {
        self.bytes
    }

    fn decode(&self) -> Result<Picture> {
        Picture::decode(&self.bytes, &self.limits).in_path(&self.path)
    }

    /// Its name in the volume. An alias has short fields in an old encoding, so this is short ASCII.
    pub(super) fn name_in_volume(&self) -> String {
        let is_simple = |stem: &&str| {
            stem.len() <= 26
                && stem.bytes().all(|b| b.is_ascii_alphanumeric() || b"-_@ ".contains(&b))
        };
        let stem = self.path.file_stem().and_then(|stem| stem.to_str());
        let extension = match self.header.format {
            ImageFormat::Tiff => "tiff",
            other => other.extensions_str()[0],
        };
        format!("{}.{extension}", stem.filter(is_simple).unwrap_or(PLAIN_STEM))
    }
}

/// Reads a file such as a picture from the host, unless it is larger than `limits` allow.
pub(crate) fn read_small_file(path: &Path, limits: &Limits) -> Result<Vec<u8>> {
    let read = || {
        limits.check(Limit::FileInMemory, fs::metadata(path)?.len())?;
        Ok::<_, Error>(fs::read(path)?)
    };
    read().in_path(path)
}

/// Where the Retina twin of the picture at `path` would be.
pub(super) fn retina_path(path: &Path) -> PathBuf {
    let mut name = path.file_stem().unwrap_or_default().to_os_string();
    name.push("@2x");
    if let Some(extension) = path.extension() {
        name.push(".");
        name.push(extension);
    }
    path.with_file_name(name)
}
