//! Turning any disk or image into any other.

use std::fmt;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use udif_core::{
    Context, Disk, ErrorKind, Limits, Monitor, Result, Scheme, Slice, Warning, WarningKind,
};
use udif_read::{Image, OpenOptions};

use super::delivery::{Delivery, Outcome, same_disk};
use super::output::Output;
use crate::volume::add_partition_map;

type Opener = Box<dyn FnOnce(OpenOptions) -> Result<Image>>;

/// Turns any disk or image into any other, keeping its licence where the format can hold one. The
/// input's checksums are checked on the way, and none of its files is ever replaced.
///
/// ```
/// use udif_write::{Convert, Format, Output};
///
/// # let sample = std::path::absolute("../testdata/sample.img")?;
/// # let folder = tempfile::tempdir()?;
/// # std::env::set_current_dir(&folder)?;
/// # std::fs::copy(sample, "disk.img")?;
/// let outcome = Convert::new("disk.img").run(Output::new("disk.dmg").verify(true))?;
/// assert_eq!(outcome.format, Format::Udzo);
/// # Ok::<(), udif_write::Error>(())
/// ```
#[must_use = "nothing is written until the job is run"]
pub struct Convert {
    open: Opener,
    selection: Selection,
    added_map: Option<Scheme>,
    limits: Limits,
    monitor: Monitor,
}

/// How much of the input is converted.
#[derive(Debug)]
enum Selection {
    Whole,
    Partition(String),
    Range(Range<u64>),
}

impl Convert {
    /// Converts the image, raw disk or block device at `path`.
    pub fn new(path: impl AsRef<Path>) -> Self {
        let path = path.as_ref().to_path_buf();
        Self::opening(move |options| options.open(path))
    }

    /// Converts whatever `open` opens: a URL, a stream, or an image that needs a password. The
    /// options that it is given have the job's limits and monitor, and keep any temporary copy
    /// beside the output, encrypted if the output is.
    pub fn opening(open: impl FnOnce(OpenOptions) -> Result<Image> + 'static) -> Self {
        Self {
            open: Box::new(open),
            selection: Selection::Whole,
            added_map: None,
            limits: Limits::default(),
            monitor: Monitor::new(),
        }
    }

    /// Takes one partition, named as [`PartitionMap::find`](udif_core::PartitionMap::find) takes it.
    pub fn partition(mut self, wanted: impl Into<String>) -> Self {
        self.selection = Selection::Partition(wanted.into());
        self
    }

    /// Takes only these bytes of the disk.
    pub fn range(mut self, range: Range<u64>) -> Self {
        self.selection = Selection::Range(range);
        self
    }

    /// Puts a partition map of this kind around what is taken, which must be a bare volume.
    pub fn add_partition_map(mut self, scheme: Scheme) -> Self {
        self.added_map = Some(scheme);
        self
    }

    /// Bounds what the input may ask for.
    pub fn limits(mut self, limits: Limits) -> Self {
        self.limits = limits;
        self
    }

    /// Sets the monitor that receives progress and warnings, and can cancel.
    pub fn monitor(mut self, monitor: Monitor) -> Self {
        self.monitor = monitor;
        self
    }

    /// Decodes the input and writes it in the output's format.
    ///
    /// # Errors
    ///
    /// After an error, the output is as it was.
    pub fn run(self, output: impl Into<Output>) -> Result<Outcome> {
        let mut output = output.into();
        // A slip in the output's name should not cost a whole download.
        output.chosen_format()?;
        let mut options = OpenOptions::new().limits(self.limits).monitor(self.monitor.clone());
        // The system's temporary folder may be in memory; the output's has room for a disk.
        if let Some(folder) = output.folder() {
            options = options.temporary_folder(folder);
        }
        #[cfg(feature = "encryption")]
        let options = options.encrypt_temporary_copy(output.encryption.is_some());
        let input = (self.open)(options)?;
        output.protected.extend_from_slice(input.files());

        let mut disk: Arc<dyn Disk> = match self.selection {
            Selection::Whole => {
                warn_if_unrecognised(&input, &self.monitor)?;
                Arc::new(input.clone())
            }
            Selection::Range(range) => Arc::new(Slice::new(input.clone(), range)),
            Selection::Partition(wanted) => {
                let map = input.partition_map()?;
                Arc::new(map.find(&wanted).in_file(input.name())?.open(input.clone()))
            }
        };
        if let Some(scheme) = self.added_map {
            disk = Arc::new(add_partition_map(disk, scheme)?);
        }
        let delivery =
            Delivery::new(output, input.resources().to_vec(), self.limits, &self.monitor)?;
        delivery.warn_of_losses(&input);
        delivery.write(&disk, |written| same_disk(written, &disk, input.name(), &self.monitor))
    }
}

/// Any file at all passes for a raw disk, so say when nothing speaks for it being one.
fn warn_if_unrecognised(input: &Image, monitor: &Monitor) -> Result<()> {
    match input.require_recognised() {
        Err(error) if error.kind() == ErrorKind::Unsupported => {
            let finding = "no container, partition map or file system found; taken as a raw disk";
            monitor.report(Warning::new(WarningKind::Irregular, finding).in_file(input.name()));
            Ok(())
        }
        result => result,
    }
}

impl From<Image> for Convert {
    /// Converts an image that is already open.
    fn from(image: Image) -> Self {
        Self::opening(|_| Ok(image))
    }
}

impl fmt::Debug for Convert {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Convert").field("selection", &self.selection).finish_non_exhaustive()
    }
}
