//! The one way to open an input, which gives an image or an archive.

use std::fmt;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use udif_core::support::Context;
use udif_core::{Disk, Result};

#[cfg(feature = "archives")]
use crate::archive::{ImageOrArchive, open_source};
use crate::container;
use crate::image::Image;
use crate::options::{OpenOptions, Opening};
use crate::source::{HostFiles, Source};

/// Where an image or an archive comes from. Its content, not its name, decides what it is.
pub struct Input<'a>(Place<'a>);

enum Place<'a> {
    Path(PathBuf),
    #[cfg(feature = "http")]
    Url(String),
    Disk(Arc<dyn Disk>, String),
    Stream(Box<dyn Read + 'a>, String),
}

impl<'a> Input<'a> {
    /// A file, a sparse bundle, a block device or a named pipe.
    pub fn path(path: impl Into<PathBuf>) -> Self {
        Self(Place::Path(path.into()))
    }

    /// An `http://` or `https://` URL. Of an image, only the ranges that are read are fetched. An
    /// archive, and any file from a server that has no ranges, is downloaded to a temporary file.
    #[cfg(feature = "http")]
    pub fn url(url: impl Into<String>) -> Self {
        Self(Place::Url(url.into()))
    }

    /// Any disk: bytes in memory, or a file within an image. `name` stands for it in errors.
    pub fn disk(disk: impl Disk + 'static, name: impl Into<String>) -> Self {
        Self(Place::Disk(Arc::new(disk), name.into()))
    }

    /// A stream. Only its end tells an image from a raw disk, so it is first copied to a temporary
    /// file, in which runs of zeros take no space.
    pub fn stream(stream: impl Read + 'a, name: impl Into<String>) -> Self {
        Self(Place::Stream(Box::new(stream), name.into()))
    }

    /// A sparse bundle goes to `take_bundle`, and any file to `take_file`.
    fn open<T>(
        self,
        options: &OpenOptions,
        take_bundle: impl FnOnce(Image) -> T,
        take_file: impl FnOnce(Source, &Opening) -> Result<T>,
    ) -> Result<T> {
        let opening = Opening::new(options, Vec::new());
        let source = match self.0 {
            Place::Path(folder) if folder.is_dir() => {
                let (name, files) = (folder.display().to_string(), HostFiles::default());
                let bundle = container::bundle::open(&folder, &files, &opening).in_file(&name)?;
                return Ok(take_bundle(Image::new(bundle, &name, &files, &opening)));
            }
            Place::Path(path) => Source::from_path(&path, options)?,
            #[cfg(feature = "http")]
            Place::Url(url) => Source::from_url(&url, options)?,
            Place::Disk(disk, name) => Source::new(disk, &name),
            Place::Stream(mut stream, name) => Source::from_stream(&mut stream, &name, options)?,
        };
        let name = source.name.clone();
        take_file(source, &opening).in_file(name)
    }
}

impl fmt::Debug for Input<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // A URL can hold a password.
        f.debug_struct("Input").finish_non_exhaustive()
    }
}

#[cfg(feature = "archives")]
impl OpenOptions {
    /// Opens an image, a raw disk, or a zip or tar archive, within any wrappers.
    ///
    /// An archive whose only file is an image or another archive, as artifact stores make them,
    /// stands for what it holds.
    pub fn open_input(&self, input: Input<'_>) -> Result<ImageOrArchive> {
        input.open(self, ImageOrArchive::Image, open_source)
    }

    /// [`open_input`](Self::open_input) for an [`Input::path`].
    pub fn open_any(&self, path: impl AsRef<Path>) -> Result<ImageOrArchive> {
        self.open_input(Input::path(path.as_ref()))
    }

    /// [`open_input`](Self::open_input) for an [`Input::url`].
    #[cfg(feature = "http")]
    pub fn open_any_url(&self, url: &str) -> Result<ImageOrArchive> {
        self.open_input(Input::url(url))
    }

    /// [`open_input`](Self::open_input) for an [`Input::disk`].
    pub fn open_any_disk(&self, disk: impl Disk + 'static, name: &str) -> Result<ImageOrArchive> {
        self.open_input(Input::disk(disk, name))
    }

    /// [`open_input`](Self::open_input) for an [`Input::stream`].
    pub fn open_any_stream(&self, stream: impl Read, name: &str) -> Result<ImageOrArchive> {
        self.open_input(Input::stream(stream, name))
    }
}

impl OpenOptions {
    /// Opens an input for a caller who needs a disk. An archive must hold exactly one image.
    pub fn open_image(&self, input: Input<'_>) -> Result<Image> {
        #[cfg(feature = "archives")]
        return self.open_input(input)?.into_image();
        #[cfg(not(feature = "archives"))]
        input.open(self, std::convert::identity, |source, opening| {
            let (name, files) = (source.name.clone(), source.host_files.clone());
            let container = container::identify(source, opening)?.into_container(opening);
            Ok(Image::new(container, &name, &files, opening))
        })
    }

    /// [`open_image`](Self::open_image) for an [`Input::path`].
    pub fn open(&self, path: impl AsRef<Path>) -> Result<Image> {
        self.open_image(Input::path(path.as_ref()))
    }

    /// [`open_image`](Self::open_image) for an [`Input::url`].
    #[cfg(feature = "http")]
    pub fn open_url(&self, url: &str) -> Result<Image> {
        self.open_image(Input::url(url))
    }

    /// [`open_image`](Self::open_image) for an [`Input::disk`].
    pub fn open_disk(&self, disk: impl Disk + 'static, name: &str) -> Result<Image> {
        self.open_image(Input::disk(disk, name))
    }

    /// [`open_image`](Self::open_image) for an [`Input::stream`].
    pub fn open_stream(&self, stream: impl Read, name: &str) -> Result<Image> {
        self.open_image(Input::stream(stream, name))
    }
}
