//! The settings and entry points for writing an image.

use std::fs::File;
use std::io::Write;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use udif_core::support::Context;
use udif_core::{
    Checksum, Cipher, Disk, Error, Format, Monitor, Password, Resource, Result, StoredImage,
};

use crate::container::udif::Split;
use crate::job::{Content, Job};
use crate::output::{Staged, Target};

/// Other readers stop at Apple's largest chunk.
const CHUNK_SECTORS: RangeInclusive<u32> = 1..=2048;

/// Writes any [`Disk`] as an image. Before finishing, it has the disk [`check`](Disk::check)
/// what was read, so a damaged image never becomes a sound-looking one.
#[derive(Clone, Debug)]
pub struct ImageWriter {
    pub(crate) format: Format,
    pub(crate) level: Option<u32>,
    pub(crate) chunk_sectors: u32,
    pub(crate) resources: Vec<Resource>,
    pub(crate) encryption: Option<(Cipher, Password)>,
    pub(crate) split: Option<Split>,
    pub(crate) monitor: Monitor,
    overwrite: bool,
    protected: Vec<PathBuf>,
}

/// What was written.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Summary {
    /// Bytes in the disk.
    pub disk_size: u64,
    /// Bytes in the image, over all its files.
    pub file_size: u64,
    /// The checksum that stands for the whole image, in formats that have one.
    pub checksum: Option<Checksum>,
}

impl ImageWriter {
    /// A writer of one of [`Format::WRITABLE`].
    pub fn new(format: Format) -> Self {
        Self {
            format,
            level: None,
            chunk_sectors: *CHUNK_SECTORS.end(),
            resources: Vec::new(),
            encryption: None,
            split: None,
            monitor: Monitor::new(),
            overwrite: false,
            protected: Vec::new(),
        }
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
        self.chunk_sectors = sectors;
        self
    }

    /// Adds resources, such as a licence. Only UDIF formats can hold them; others warn.
    #[must_use]
    pub fn resources(mut self, resources: impl IntoIterator<Item = Resource>) -> Self {
        self.resources.extend(resources);
        self
    }

    /// Encrypts the image, with new random keys each time. No plaintext reaches the disk.
    #[cfg(feature = "encryption")]
    #[must_use]
    pub fn encrypt(mut self, cipher: Cipher, password: Password) -> Self {
        self.encryption = Some((cipher, password));
        self
    }

    /// Splits a UDIF image into `name.dmg`, `name.002.dmgpart` and so on, of at most this size.
    #[must_use]
    pub fn segment_size(mut self, bytes: u64) -> Self {
        self.split = Some(Split::Size(bytes));
        self
    }

    /// Splits it likewise into this many files, with equal shares of the data.
    #[must_use]
    pub fn segment_count(mut self, count: u32) -> Self {
        self.split = Some(Split::Count(count));
        self
    }

    /// Allows an existing output to be replaced.
    #[must_use]
    pub fn overwrite(mut self, overwrite: bool) -> Self {
        self.overwrite = overwrite;
        self
    }

    /// Names the files of the input. No file of the output replaces one of them, under any name,
    /// whatever [`overwrite`](Self::overwrite) allows.
    #[must_use]
    pub fn protect(mut self, inputs: impl IntoIterator<Item = PathBuf>) -> Self {
        self.protected.extend(inputs);
        self
    }

    /// Receives progress and warnings, and can cancel.
    #[must_use]
    pub fn monitor(mut self, monitor: Monitor) -> Self {
        self.monitor = monitor;
        self
    }

    /// Writes the image to `path`, where it appears whole or not at all. A device or named pipe
    /// is written in place.
    pub fn write(&self, disk: &dyn Disk, path: impl AsRef<Path>) -> Result<Summary> {
        let path = path.as_ref();
        let target = Target::new(path, self.overwrite, &self.protected)?;
        if !target.is_special {
            return self.stage(disk, path)?.commit();
        }
        self.validate(disk)?;
        let mut device = File::options().write(true).open(path).in_path(path)?;
        let is_raw = matches!(self.format, Format::Udrw | Format::Udto);
        target.check_room(&mut device, if is_raw { disk.size() } else { 0 })?;
        let summary = self.write_to(disk, &device).in_path(path)?;
        target.settle(&device).map(|()| summary)
    }

    /// Writes the image, but does not give it its name yet, so that it can be checked first.
    pub fn stage(&self, disk: &dyn Disk, path: impl AsRef<Path>) -> Result<StagedImage> {
        self.validate(disk)?;
        self.stage_content(Content::Disk(disk), path.as_ref())
    }

    /// Likewise, from chunks that are already compressed. This writer's resources, encryption and
    /// segment size apply; its format and level do not. A code signature is not kept.
    pub fn stage_stored(&self, image: &StoredImage, path: impl AsRef<Path>) -> Result<StagedImage> {
        self.validate_resources()?;
        self.stage_content(Content::Stored(&image.parts), path.as_ref())
    }

    /// Writes the image to a stream. An encrypted or sparse one goes by way of a temporary file.
    pub fn write_to(&self, disk: &dyn Disk, stream: impl Write + Send) -> Result<Summary> {
        self.validate(disk)?;
        if self.format == Format::Udsb || self.split.is_some() {
            return Err(Error::invalid_input(
                "a bundle or a set of segments is several files, so it needs a name",
            ));
        }
        Job { settings: self, content: Content::Disk(disk) }.write_stream(stream)
    }

    fn stage_content(&self, content: Content<'_>, path: &Path) -> Result<StagedImage> {
        let target = Target::new(path, self.overwrite, &self.protected)?;
        if target.is_special {
            let cause = "a device or pipe cannot be checked before it is written";
            return Err(Error::invalid_input(cause).in_file(path.display()));
        }
        let (staged, summary) = Job { settings: self, content }.stage(target).in_path(path)?;
        Ok(StagedImage { staged, summary, monitor: self.monitor.clone() })
    }

    fn validate(&self, disk: &dyn Disk) -> Result<()> {
        let format = self.format;
        let fault = match (self.level, format.levels()) {
            _ if !Format::WRITABLE.contains(&format) => {
                format!("{format} can be read, but not written")
            }
            (Some(_), None) => format!("{format} has no compression levels"),
            (Some(level), Some(levels)) if !levels.contains(&level) => {
                format!("{format} has levels {} to {}, not {level}", levels.start(), levels.end())
            }
            _ if !CHUNK_SECTORS.contains(&self.chunk_sectors) => {
                format!(
                    "a chunk has 1 to {} sectors, not {}",
                    CHUNK_SECTORS.end(),
                    self.chunk_sectors
                )
            }
            _ if self.split.is_some() && !format.is_udif() => {
                format!("{format} cannot be split into segments")
            }
            _ if self.encryption.is_some() && format == Format::Dc42 => {
                format!("{format} cannot be encrypted")
            }
            _ if disk.size() == 0 => "the disk is empty".into(),
            _ => return self.validate_resources(),
        };
        Err(Error::invalid_input(fault))
    }

    fn validate_resources(&self) -> Result<()> {
        match self.resources.iter().find(|resource| resource.kind.chars().count() != 4) {
            Some(odd) => Err(Error::invalid_input(format!(
                "a resource type has four characters, unlike `{}`",
                odd.kind
            ))),
            None => Ok(()),
        }
    }
}

/// A finished image that does not have its name yet. Dropping it leaves nothing behind.
#[derive(Debug)]
#[must_use = "the image is discarded unless it is committed"]
pub struct StagedImage {
    staged: Staged,
    summary: Summary,
    monitor: Monitor,
}

impl StagedImage {
    /// A path from which this process can read the image back.
    pub fn path(&self) -> &Path {
        self.staged.path()
    }

    /// Gives the image its name.
    pub fn commit(self) -> Result<Summary> {
        self.monitor.check_cancelled()?;
        self.staged.commit()?;
        Ok(self.summary)
    }
}
