//! An open image.

use std::fmt;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use udif_core::support::Context;
use udif_core::{
    Disk, DiskReader, Error, Format, Monitor, PartitionMap, Resource, Result, Span, StoredImage,
};

use crate::container::{self, Container};
use crate::source::Source;
use crate::{Info, OpenOptions, Report, Table};

/// An open disk image of any format. As a [`Disk`], it is the decoded disk.
///
/// Clones are cheap, and share one cache of decoded chunks.
#[derive(Clone)]
pub struct Image {
    container: Arc<dyn Container>,
    name: Arc<str>,
    pub(crate) options: OpenOptions,
}

impl Image {
    /// Opens the image at `path` with the default [`OpenOptions`].
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        OpenOptions::new().open(path)
    }

    pub(crate) fn new(source: Source, options: &OpenOptions) -> Result<Self> {
        Self::with_container(&source.name.clone(), container::open(source, options), options)
    }

    pub(crate) fn with_container(
        name: &str,
        container: Result<Arc<dyn Container>>,
        options: &OpenOptions,
    ) -> Result<Self> {
        // The password is not needed again, so it is not kept.
        let options = OpenOptions { password: None, ..options.clone() };
        Ok(Self { container: container.in_file(name)?, name: name.into(), options })
    }

    /// Whether `path` is a folder that holds an image, and not just files.
    pub fn is_bundle(path: impl AsRef<Path>) -> bool {
        container::bundle::description(path.as_ref()).is_some()
    }

    /// The path or other name that stands for the image in errors.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The kind of image. A raw disk is [`Format::Udrw`].
    pub fn format(&self) -> Format {
        self.info().format
    }

    /// What the container says about itself.
    pub fn info(&self) -> Info {
        self.container.info()
    }

    /// The block tables of a UDIF image; none for other formats.
    pub fn tables(&self) -> Vec<Table> {
        self.container.tables()
    }

    /// The resources, such as a licence, without those that describe how sectors are stored.
    pub fn resources(&self) -> &[Resource] {
        self.container.resources()
    }

    /// A UDIF image's compressed chunks and tables, for a writer to use as they are.
    pub fn stored(&self) -> Result<StoredImage> {
        let parts = self.container.stored(Arc::new(self.clone())).ok_or_else(|| {
            Error::invalid_input(format!(
                "only UDIF images have resources and segments, and this is {}",
                self.format()
            ))
            .with_hint("convert it to a .dmg first")
        });
        Ok(StoredImage { parts: parts.in_file(&self.name)? })
    }

    /// Reads the disk's own partition map.
    pub fn partition_map(&self) -> Result<PartitionMap> {
        PartitionMap::read(self)
    }

    /// A `Read + Seek` over the decoded disk.
    pub fn reader(&self) -> DiskReader<Image> {
        DiskReader::new(self.clone())
    }

    /// Decodes, in parallel, whatever has not been read yet, and checks every checksum.
    ///
    /// Damage goes in the report. An error means that the check could not be finished.
    pub fn verify(&self) -> Result<Report> {
        self.container.verify(0..self.size(), &self.options.monitor).in_file(&self.name)
    }
}

impl Disk for Image {
    fn size(&self) -> u64 {
        self.container.size()
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        self.container.read_at(offset, buffer).in_file(&self.name)
    }

    fn span_at(&self, offset: u64) -> Result<Span> {
        self.container.span_at(offset).in_file(&self.name)
    }

    fn check(&self, range: Range<u64>, monitor: &Monitor) -> Result<()> {
        self.container.verify(range, monitor).and_then(Report::into_result).in_file(&self.name)
    }
}

impl fmt::Debug for Image {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Image").field("name", &self.name).field("info", &self.info()).finish()
    }
}
