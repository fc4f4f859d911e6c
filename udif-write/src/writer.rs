//! The settings and entry points for writing an image.

use std::io::Write;
use std::path::{Path, PathBuf};

use udif_core::support::Context;
#[cfg(feature = "encryption")]
use udif_core::{Cipher, Password};
use udif_core::{Disk, Error, Format, Monitor, Resource, Result, StoredImage};

use crate::container::settings::{CHUNK_SECTORS, Settings, Split};
use crate::container::table::Container;
use crate::output::{Device, Staged, Target};
use crate::write_image::{self, Content, Summary};

/// Writes any [`Disk`] as an image. Before finishing, it has the disk [`check`](Disk::check)
/// what was read, so a damaged image never becomes a sound-looking one.
#[derive(Clone, Debug)]
pub struct ImageWriter {
    settings: Settings,
    overwrite: bool,
    protected: Vec<PathBuf>,
}

impl ImageWriter {
    /// A writer of one of [`Format::WRITABLE`].
    pub fn new(format: Format) -> Self {
        Self { settings: Settings::new(format), overwrite: false, protected: Vec::new() }
    }

    /// The effort of compression, within [`Format::levels`].
    #[must_use]
    pub fn level(mut self, level: u32) -> Self {
        self.settings.level = Some(level);
        self
    }

    /// Sectors in each UDIF chunk: at most 2048, the default.
    #[must_use]
    pub fn chunk_sectors(mut self, sectors: u32) -> Self {
        self.settings.chunk_sectors = sectors;
        self
    }

    /// Adds resources, such as a licence. Only UDIF formats can hold them; others warn.
    #[must_use]
    pub fn resources(mut self, resources: impl IntoIterator<Item = Resource>) -> Self {
        self.settings.resources.extend(resources);
        self
    }

    /// Encrypts the image, with new random keys each time. No plaintext reaches the disk.
    #[cfg(feature = "encryption")]
    #[must_use]
    pub fn encrypt(mut self, cipher: Cipher, password: Password) -> Self {
        self.settings.encryption = Some((cipher, password));
        self
    }

    /// Splits a UDIF image into `name.dmg`, `name.002.dmgpart` and so on, of at most this size.
    #[must_use]
    pub fn segment_size(mut self, bytes: u64) -> Self {
        self.settings.split = Some(Split::Size(bytes));
        self
    }

    /// Splits a UDIF image into this many segments, with equal shares of the data.
    #[must_use]
    pub fn segment_count(mut self, count: u32) -> Self {
        self.settings.split = Some(Split::Count(count));
        self
    }

    /// Allows an existing output to be replaced, with all of its segments, and a device that may be
    /// a disk to be written.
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

    /// Sets the monitor that receives progress and warnings, and can cancel.
    #[must_use]
    pub fn monitor(mut self, monitor: Monitor) -> Self {
        self.settings.monitor = monitor;
        self
    }

    /// Writes the image to `path`, where it appears whole or not at all. A device or named pipe
    /// is written in place, and a block device that is mounted is refused.
    pub fn write(&self, disk: &dyn Disk, path: impl AsRef<Path>) -> Result<Summary> {
        let path = path.as_ref();
        let container = self.validate(disk)?;
        let target = self.target(path)?;
        if !target.is_device_or_pipe {
            return self.stage_content(Content::Disk(disk), target)?.commit();
        }
        let device = Device::open(path, if container.is_raw { disk.size() } else { 0 })?;
        let summary = write_image::stream(&self.settings, disk, device.file()).in_path(path)?;
        device.finish()?;
        Ok(summary)
    }

    /// Writes the image, but does not give it its name yet, so that it can be checked first.
    pub fn stage(&self, disk: &dyn Disk, path: impl AsRef<Path>) -> Result<StagedImage> {
        self.validate(disk)?;
        self.stage_content(Content::Disk(disk), self.target(path.as_ref())?)
    }

    /// Writes an image without giving it its name yet, copying chunks that are already compressed.
    ///
    /// This writer's resources, encryption and segment size apply; its format and level do not. A
    /// code signature is not kept.
    pub fn stage_stored(&self, image: &StoredImage, path: impl AsRef<Path>) -> Result<StagedImage> {
        self.validate_resources()?;
        self.stage_content(Content::Stored(&image.parts), self.target(path.as_ref())?)
    }

    /// Writes the image to a stream. An encrypted or sparse one goes by way of a temporary file.
    pub fn write_to(&self, disk: &dyn Disk, stream: impl Write + Send) -> Result<Summary> {
        self.validate(disk)?;
        write_image::stream(&self.settings, disk, stream)
    }

    fn target(&self, path: &Path) -> Result<Target> {
        Target::new(path, self.overwrite, &self.protected, &self.settings.monitor)
    }

    fn stage_content(&self, content: Content<'_>, target: Target) -> Result<StagedImage> {
        let path = target.name.clone();
        if target.is_device_or_pipe {
            let cause = "a device or pipe cannot be checked before it is written";
            return Err(Error::invalid_input(cause).in_file(path.display()));
        }
        let (staged, summary) =
            write_image::stage(&self.settings, content, target).in_path(&path)?;
        Ok(StagedImage { staged, summary, monitor: self.settings.monitor.clone() })
    }

    /// Fails if the settings contradict each other, and returns the container that they ask for.
    fn validate(&self, disk: &dyn Disk) -> Result<&'static Container> {
        let Settings { format, level, chunk_sectors, split, encryption, .. } = &self.settings;
        let container = Container::of(*format)?;
        let refuse = |fault: String| Err(Error::invalid_input(fault));
        match (level, format.levels()) {
            (Some(_), None) => return refuse(format!("{format} has no compression levels")),
            (Some(level), Some(levels)) if !levels.contains(level) => {
                let (lowest, highest) = levels.into_inner();
                return refuse(format!("{format} has levels {lowest} to {highest}, not {level}"));
            }
            _ => {}
        }
        if !CHUNK_SECTORS.contains(chunk_sectors) {
            let most = CHUNK_SECTORS.end();
            return refuse(format!("a chunk has 1 to {most} sectors, not {chunk_sectors}"));
        }
        if split.is_some() && !format.is_udif() {
            return refuse(format!("{format} cannot be split into segments"));
        }
        if encryption.is_some() && !container.can_be_encrypted {
            return refuse(format!("{format} cannot be encrypted"));
        }
        if disk.size() == 0 {
            return refuse("the disk is empty".into());
        }
        self.validate_resources()?;
        Ok(container)
    }

    fn validate_resources(&self) -> Result<()> {
        let mut kinds = self.settings.resources.iter().map(|resource| &resource.kind);
        match kinds.find(|kind| kind.chars().count() != 4) {
            Some(odd) => Err(Error::invalid_input(format!(
                "a resource type has four characters, unlike `{odd}`"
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
    pub(crate) summary: Summary,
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
