//! Planning an HFS+ volume from metadata alone.

mod attributes;
mod btree;
mod catalog;
pub(crate) mod inventory;
mod space;

use std::ops::Range;
use std::sync::Arc;
use std::time::SystemTime;

use udif_core::formats::partition::Frame;
use udif_core::support::Joined;
use udif_core::{
    Disk, Error, FileSystem, Limits, Monitor, Remedy, Result, SECTOR_SIZE, Scheme, Span, Tree,
};

use self::inventory::Inventory;
use self::space::Room;

/// As much as `hdiutil create -srcfolder` leaves.
const DEFAULT_FREE: u64 = 400 * 4096;
/// Far below where sums of sizes could overflow, and above what HFS+ can hold here.
const LARGEST_DISK: u64 = 1 << 50;

/// Lays out any [`Tree`] as a disk that holds one HFS+ volume.
///
/// Content, modes, dates, links and attributes are kept. Owners are "unknown" (99). Identifiers
/// follow from the input, so the same tree gives the same disk.
#[derive(Clone, Debug)]
pub struct VolumeBuilder {
    pub(crate) name: String,
    file_system: FileSystem,
    scheme: Scheme,
    is_case_sensitive: bool,
    size: Option<u64>,
    free: Option<u64>,
    latest_date: Option<SystemTime>,
    opens_window: bool,
    limits: Limits,
    monitor: Monitor,
}

impl VolumeBuilder {
    /// A builder of a case-insensitive volume of this name, within a GPT, sized to fit.
    pub fn new(name: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            file_system: FileSystem::HfsPlus,
            scheme: Scheme::Gpt,
            is_case_sensitive: false,
            size: None,
            free: None,
            latest_date: None,
            opens_window: false,
            limits: Limits::default(),
            monitor: Monitor::new(),
        }
    }

    /// The file system to write. The default is [`FileSystem::HfsPlus`], and
    /// [`FileSystem::Hfsx`] is its case-sensitive form. Building fails for one that cannot be written.
    #[must_use]
    pub fn file_system(mut self, file_system: FileSystem) -> Self {
        self.file_system = file_system;
        self
    }

    /// The partition map to put around the volume.
    #[must_use]
    pub fn scheme(mut self, scheme: Scheme) -> Self {
        self.scheme = scheme;
        self
    }

    /// Makes it HFSX, where names that differ in case are different.
    #[must_use]
    pub fn case_sensitive(mut self, enabled: bool) -> Self {
        self.is_case_sensitive = enabled;
        self
    }

    /// The size of the whole disk in bytes, its map included.
    #[must_use]
    pub fn size(mut self, bytes: u64) -> Self {
        self.size = Some(bytes);
        self
    }

    /// Leaves at least this many bytes free.
    #[must_use]
    pub fn free(mut self, bytes: u64) -> Self {
        self.free = Some(bytes);
        self
    }

    /// Brings later dates back to this one, as `SOURCE_DATE_EPOCH` asks.
    #[must_use]
    pub fn latest_date(mut self, date: SystemTime) -> Self {
        self.latest_date = Some(date);
        self
    }

    /// Asks macOS to open the root's window when it mounts the volume.
    #[must_use]
    pub fn opens_window(mut self, enabled: bool) -> Self {
        self.opens_window = enabled;
        self
    }

    /// Bounds on the tree, such as how deeply its folders may nest.
    #[must_use]
    pub fn limits(mut self, limits: Limits) -> Self {
        self.limits = limits;
        self
    }

    fn is_case_sensitive(&self) -> bool {
        self.is_case_sensitive || self.file_system == FileSystem::Hfsx
    }

    /// Receives warnings, and can cancel.
    #[must_use]
    pub fn monitor(mut self, monitor: Monitor) -> Self {
        self.monitor = monitor;
        self
    }

    /// Plans the disk. No file's content is read until the disk is.
    pub fn build(&self, tree: &dyn Tree) -> Result<PlannedDisk> {
        if !matches!(self.file_system, FileSystem::HfsPlus | FileSystem::Hfsx) {
            return Err(Error::unsupported(format!("{} cannot be written", self.file_system)));
        }
        if self.size.max(self.free) > Some(LARGEST_DISK) {
            return Err(space::too_large());
        }
        let inventory = Inventory::take(tree, self)?;
        inventory.warn_of_renamed_signed_files(&self.monitor);
        let frame = Frame::of(self.scheme);
        let disk_sectors = self.size.map(|size| size.div_ceil(SECTOR_SIZE));
        let room = Room {
            size: disk_sectors.map(|sectors| frame.volume_sectors(sectors) * SECTOR_SIZE),
            free: self.free.unwrap_or(if self.size.is_some() { 0 } else { DEFAULT_FREE }),
        };
        let volume = space::lay_out(&inventory, self, room)?;
        let needed = frame.disk_sectors(volume.size() / SECTOR_SIZE);
        if let Some(size) = self.size.filter(|_| Some(volume.size()) > room.size) {
            let needed = needed * SECTOR_SIZE;
            return Err(Error::invalid_input(format!(
                "a size of {size} bytes is too small: {needed} are needed"
            ))
            .with_remedy(Remedy::SizeAtLeast(needed)));
        }
        frame.wrap(Arc::new(volume), disk_sectors.unwrap_or(needed)).map(PlannedDisk)
    }
}

/// Puts a partition map around a bare HFS+ volume, as hdiutil would.
pub fn add_partition_map(volume: impl Disk + 'static, scheme: Scheme) -> Result<PlannedDisk> {
    let frame = Frame::of(scheme);
    let sectors = frame.disk_sectors(volume.size().div_ceil(SECTOR_SIZE));
    frame.wrap(Arc::new(volume), sectors).map(PlannedDisk)
}

/// A disk whose metadata is in memory, and whose other bytes are read from where they are.
pub struct PlannedDisk(Joined<Arc<dyn Disk>>);

impl Disk for PlannedDisk {
    fn size(&self) -> u64 {
        self.0.size()
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        self.0.read_at(offset, buffer)
    }

    fn span_at(&self, offset: u64) -> Result<Span> {
        self.0.span_at(offset)
    }

    fn check(&self, range: Range<u64>, monitor: &Monitor) -> Result<()> {
        self.0.check(range, monitor)
    }
}

impl std::fmt::Debug for PlannedDisk {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "PlannedDisk({} bytes)", self.size())
    }
}
