//! The settings and entry points for writing an image.

use std::fs::File;
use std::io::Write;
use std::ops::RangeInclusive;
use std::path::Path;

use udif_core::support::{Context, Joined};
use udif_core::{Checksum, Disk, Error, Format, Monitor, Resource, Result};

use crate::container;
use crate::output::{FileSink, Sink, StagedFile, StreamSink, Target};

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
    pub(crate) monitor: Monitor,
    overwrite: bool,
}

/// What was written.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Summary {
    /// Bytes in the disk.
    pub disk_size: u64,
    /// Bytes in the image.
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
            monitor: Monitor::new(),
            overwrite: false,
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

    /// Allows an existing output to be replaced.
    #[must_use]
    pub fn overwrite(mut self, overwrite: bool) -> Self {
        self.overwrite = overwrite;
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
        if !Target::new(path, self.overwrite)?.is_special {
            return self.stage(disk, path)?.commit();
        }
        let device = File::options().write(true).open(path).in_path(path)?;
        self.write_to(disk, device).in_path(path)
    }

    /// Writes the image, but does not give it its name yet, so that it can be checked first.
    pub fn stage(&self, disk: &dyn Disk, path: impl AsRef<Path>) -> Result<StagedImage> {
        let path = path.as_ref();
        self.validate(disk)?;
        let target = Target::new(path, self.overwrite)?;
        if target.is_special {
            let cause = "a device or pipe cannot be checked before it is written";
            return Err(Error::invalid_input(cause).in_file(path.display()));
        }
        let file = StagedFile::new(target)?;
        let summary = self.encode(disk, &mut FileSink::new(file.file())).in_path(path)?;
        Ok(StagedImage { file, summary, monitor: self.monitor.clone() })
    }

    /// Writes the image to a stream, front to back.
    pub fn write_to(&self, disk: &dyn Disk, stream: impl Write + Send) -> Result<Summary> {
        self.validate(disk)?;
        self.encode(disk, &mut StreamSink::new(stream, &self.monitor))
    }

    fn validate(&self, disk: &dyn Disk) -> Result<()> {
        let format = self.format;
        let fault = match (self.level, format.levels()) {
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
            _ if disk.size() == 0 => "the disk is empty".into(),
            _ => return Ok(()),
        };
        Err(Error::invalid_input(fault))
    }

    fn encode(&self, disk: &dyn Disk, sink: &mut dyn Sink) -> Result<Summary> {
        let disk = Joined::whole_sectors(disk, "the disk", &self.monitor);
        let checksum = container::write(self, &disk, sink)?;
        Ok(Summary { disk_size: disk.size(), file_size: sink.finish()?, checksum })
    }
}

/// A finished image that does not have its name yet. Dropping it leaves nothing behind.
#[derive(Debug)]
#[must_use = "the image is discarded unless it is committed"]
pub struct StagedImage {
    file: StagedFile,
    summary: Summary,
    monitor: Monitor,
}

impl StagedImage {
    /// A path from which this process can read the image back.
    pub fn path(&self) -> &Path {
        self.file.path()
    }

    /// Gives the image its name, in one step.
    pub fn commit(self) -> Result<Summary> {
        self.monitor.check_cancelled()?;
        self.file.commit()?;
        Ok(self.summary)
    }
}
