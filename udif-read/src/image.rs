//! An open image.

use std::fmt;
use std::io::Write;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use udif_core::support::Context;
use udif_core::support::pipeline::read_in_order;
use udif_core::{
    Disk, DiskReader, Error, ErrorKind, Format, Monitor, PartitionMap, Remedy, Resource, Result,
    SECTOR_SIZE, Scheme, Slice, Span, StoredImage,
};

use crate::container::{self, Container, SignedBytes, WithGaps};
use crate::damaged_reads::ZeroFilled;
use crate::info::{Info, Table};
use crate::options::{OpenOptions, Opening};
use crate::report::{Report, describe};
use crate::source::HostFiles;

static ZEROS: [u8; 64 << 10] = [0; _];

/// An open disk image of any format. As a [`Disk`], it is the decoded disk.
///
/// Clones are cheap, and share one cache of decoded chunks.
#[derive(Clone)]
pub struct Image {
    pub(crate) container: Arc<dyn Container>,
    name: Arc<str>,
    files: Arc<[PathBuf]>,
    pub(crate) options: Arc<OpenOptions>,
}

impl Image {
    /// Opens the image at `path` with the default [`OpenOptions`].
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        OpenOptions::new().open(path)
    }

    pub(crate) fn new(
        mut container: Arc<dyn Container>,
        name: &str,
        files: &HostFiles,
        opening: &Opening,
    ) -> Self {
        if opening.has_tolerated() {
            container = WithGaps::failing(container, opening.problems());
        }
        // The password is kept, because a volume may be encrypted too.
        let options = Arc::new(opening.options.clone());
        Self { container, name: name.into(), files: files.to_vec().into(), options }
    }

    /// Whether `path` is a folder that holds an image, and not just files.
    pub fn is_bundle(path: impl AsRef<Path>) -> bool {
        container::bundle::description(path.as_ref()).is_some()
    }

    /// The path or other name that stands for the image in errors.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Every file and folder on the host that the image is made of, starting with the one that was
    /// named: its segments, a bundle's folder and bands, a file that holds its resource fork.
    ///
    /// An image that came from a URL, a stream or a [`Disk`] has none.
    pub fn files(&self) -> &[PathBuf] {
        &self.files
    }

    /// Whether anything shows that the input is a disk: a container, a partition map or a file
    /// system. An input opened with [`OpenOptions::assume_raw`] counts as recognised.
    ///
    /// Any bytes can be a raw disk, so even the text of a failed download opens.
    pub fn is_recognised(&self) -> Result<bool> {
        if !self.container.is_guess() {
            return Ok(true);
        }
        let map = self.partition_map()?;
        Ok(map.fault.is_some() || container::holds_map_or_volume(&map))
    }

    /// Fails unless the input [is recognised](Self::is_recognised). The error is of kind
    /// [`Unsupported`](crate::ErrorKind::Unsupported), and its remedy is [`Remedy::AssumeRaw`].
    pub fn require_recognised(&self) -> Result<()> {
        if self.is_recognised()? {
            return Ok(());
        }
        let cause =
            "this is not a disk image: it has no known container, partition map or file system";
        Err(Error::unsupported(cause)
            .in_file(&self.name)
            .with_hint("if it was downloaded, get it again")
            .with_remedy(Remedy::AssumeRaw))
    }

    /// A UDIF image's code signature and the bytes that it covers; nothing for other formats.
    #[cfg_attr(not(feature = "check"), allow(dead_code))]
    pub(crate) fn signed_bytes(&self) -> Option<SignedBytes> {
        self.container.signed_bytes()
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
        match PartitionMap::read(self) {
            Err(error) if self.options.allows_damage && error.kind() == ErrorKind::Damaged => {
                self.damaged_partition_map(&error)
            }
            map => map,
        }
    }

    /// What is left of a map that could not be read because of `error`.
    fn damaged_partition_map(&self, error: &Error) -> Result<PartitionMap> {
        let disk = ZeroFilled(self);
        let mut map = PartitionMap::read(&disk)?;
        map.fault = Some(describe(error));
        let tables = self.tables();
        if map.scheme != Scheme::None || tables.len() < 2 {
            return Ok(map);
        }
        // A UDIF image has one block table for each piece of its map.
        map.pieces.clear();
        for (number, table) in tables.iter().enumerate() {
            let start = table.first_sector * SECTOR_SIZE;
            let content = Slice::new(&disk, start..start + table.sector_count * SECTOR_SIZE);
            for mut piece in PartitionMap::whole(&content)?.pieces {
                (piece.number, piece.first_sector) = (number, table.first_sector);
                map.pieces.push(piece);
            }
        }
        Ok(map)
    }

    /// Decodes the whole disk into `output` on all cores, and verifies its checksums. Returns the
    /// number of bytes written.
    ///
    /// ```
    /// # std::env::set_current_dir("../testdata").unwrap();
    /// let mut disk = Vec::new();
    /// udif_read::Image::open("sample.dmg")?.decode_to(&mut disk)?;
    /// assert!(disk == std::fs::read("sample.img")?);
    /// # Ok::<(), udif_read::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// A checksum is known to be wrong only at the end, so after an error discard what was written.
    pub fn decode_to(&self, mut output: impl Write + Send) -> Result<u64> {
        read_in_order(self, &self.options.monitor, |_, span, bytes| {
            match span {
                Span::Data(_) => output.write_all(bytes)?,
                Span::Empty(len) => {
                    for start in (0..len).step_by(ZEROS.len()) {
                        self.options.monitor.check_cancelled()?;
                        output
                            .write_all(&ZEROS[..(len - start).min(ZEROS.len() as u64) as usize])?;
                    }
                }
            }
            Ok(())
        })?;
        output.flush()?;
        Ok(self.size())
    }

    /// A `Read + Seek` over the decoded disk. It uses one core, and verifies no checksum: for all of
    /// a disk, [`decode_to`](Self::decode_to) is faster.
    pub fn reader(&self) -> DiskReader<Image> {
        DiskReader::new(self.clone())
    }

    /// Decodes, in parallel, whatever has not been read yet, and checks every checksum. With the
    /// `check` feature, a code signature that no longer matches the image is a problem too.
    ///
    /// Damage goes in the report. An error means that the check could not be finished.
    pub fn verify(&self) -> Result<Report> {
        let checksums =
            || self.container.verify(0..self.size(), &self.options.monitor).in_file(&self.name);
        #[cfg(feature = "check")]
        if self.signed_bytes().is_some_and(|signed| signed.trailer.signature.len != 0) {
            let (report, problems) = rayon::join(checksums, || self.signature_problems());
            let mut report = report?;
            report.problems.extend(problems?);
            return Ok(report);
        }
        checksums()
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
