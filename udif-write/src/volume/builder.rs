//! The public way to turn a tree into a disk.

use std::sync::Arc;
use std::time::SystemTime;

use udif_core::formats::hfs;
use udif_core::formats::partition::Frame;
use udif_core::{
    Disk, Error, FileSystem, Limits, Monitor, Remedy, Result, SECTOR_SIZE, Scheme, Tree,
};

use super::format::{Identity, Room, VolumeFormat};
use super::inventory::{Inventory, ROOT};
use super::planned_disk::PlannedDisk;
use super::settings::Settings;
use super::{formats, names};

/// More than any format can hold, and far below where sums of sizes could overflow.
const LARGEST_REQUEST: u64 = 1 << 60;

/// Presents any [`Tree`] as a disk that holds one volume.
///
/// Content, modes, dates, links and attributes are kept. Owners are "unknown" (99). Identifiers
/// follow from the input, so the same tree gives the same disk.
#[derive(Clone, Debug)]
pub struct VolumeBuilder {
    file_system: FileSystem,
    scheme: Scheme,
    size: Option<u64>,
    free: Option<u64>,
    settings: Settings,
}

impl VolumeBuilder {
    /// A builder of a case-insensitive HFS+ volume of this name, within a GPT, sized to fit.
    pub fn new(name: impl Into<String>) -> Self {
        Self {
            file_system: FileSystem::HfsPlus,
            scheme: Scheme::Gpt,
            size: None,
            free: None,
            settings: Settings { name: name.into(), ..Settings::default() },
        }
    }

    /// The file system to write: [`FileSystem::HfsPlus`], which is the default, its case-sensitive
    /// form [`FileSystem::Hfsx`], or [`FileSystem::Apfs`]. Building fails for any other.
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

    /// Keeps names apart that differ only in case. This turns HFS+ into HFSX.
    #[must_use]
    pub fn case_sensitive(mut self, enabled: bool) -> Self {
        self.settings.is_case_sensitive = enabled;
        self
    }

    /// The size of the whole disk in bytes, its map included.
    #[must_use]
    pub fn size(mut self, bytes: u64) -> Self {
        self.size = Some(bytes);
        self
    }

    /// Leaves at least this many bytes free. On APFS, the space that macOS keeps for itself comes
    /// on top.
    #[must_use]
    pub fn free(mut self, bytes: u64) -> Self {
        self.free = Some(bytes);
        self
    }

    /// Brings later dates back to this one, as `SOURCE_DATE_EPOCH` asks.
    #[must_use]
    pub fn latest_date(mut self, date: SystemTime) -> Self {
        self.settings.latest_date = Some(date);
        self
    }

    /// Asks macOS to open the root's window when it mounts the volume. APFS has no such setting.
    #[must_use]
    pub fn opens_window(mut self, enabled: bool) -> Self {
        self.settings.opens_window = enabled;
        self
    }

    /// Sets bounds on the tree, such as how deeply its folders may nest.
    #[must_use]
    pub fn limits(mut self, limits: Limits) -> Self {
        self.settings.limits = limits;
        self
    }

    /// Sets the monitor that receives warnings, and can cancel.
    #[must_use]
    pub fn monitor(mut self, monitor: Monitor) -> Self {
        self.settings.monitor = monitor;
        self
    }

    /// Plans the disk. No file's content is read until the disk is.
    ///
    /// Checking the disk checks each file by itself. For a tree that lies in an image or an
    /// archive, [`build_shared`](Self::build_shared) is much faster.
    pub fn build(&self, tree: &dyn Tree) -> Result<PlannedDisk> {
        let format = self.format()?;
        let settings = self.settings();
        let inventory = Inventory::take(tree, &settings)?;
        names::check(&inventory, format, settings.is_case_sensitive)?;

        let frame = Frame::of(self.scheme);
        let disk_sectors = self.size.map(|size| size.min(LARGEST_REQUEST).div_ceil(SECTOR_SIZE));
        let room = Room {
            size: disk_sectors.map(|sectors| frame.volume_sectors(sectors) * SECTOR_SIZE),
            free: self.free.map(|free| free.min(LARGEST_REQUEST)),
        };
        let volume = format.plan(inventory, &settings, room)?;
        let needed_sectors = frame.disk_sectors(volume.size() / SECTOR_SIZE);
        if let Some(size) = self.size
            && Some(volume.size()) > room.size
        {
            let needed = needed_sectors * SECTOR_SIZE;
            let cause = format!("a size of {size} bytes is too small: {needed} are needed");
            return Err(Error::invalid_input(cause).with_remedy(Remedy::SizeAtLeast(needed)));
        }
        let disk = frame.wrap(Arc::new(volume), disk_sectors.unwrap_or(needed_sectors))?;
        Ok(PlannedDisk { disk, source: None })
    }

    /// Plans the disk as [`build`](Self::build) does, and keeps the tree. Checking the disk, as
    /// writing an image does at its end, is then one call of [`Tree::check`].
    pub fn build_shared(&self, tree: Arc<dyn Tree>) -> Result<PlannedDisk> {
        let disk = self.build(&*tree)?.disk;
        Ok(PlannedDisk { disk, source: Some(tree) })
    }

    fn format(&self) -> Result<&'static dyn VolumeFormat> {
        formats::find(match self.file_system {
            FileSystem::Hfsx => FileSystem::HfsPlus,
            other => other,
        })
    }

    fn is_case_sensitive(&self) -> bool {
        self.settings.is_case_sensitive || self.file_system == FileSystem::Hfsx
    }

    fn settings(&self) -> Settings {
        Settings { is_case_sensitive: self.is_case_sensitive(), ..self.settings.clone() }
    }
}

/// What the window and the checks need to know about the volume before it is built.
#[allow(dead_code, reason = "which of these are used depends on the features")]
impl VolumeBuilder {
    pub(crate) fn volume_name(&self) -> &str {
        &self.settings.name
    }

    pub(crate) fn volume_file_system(&self) -> FileSystem {
        self.file_system
    }

    /// Whether [`stored_name`](Self::stored_name) changes some names.
    pub(crate) fn respells_names(&self) -> bool {
        self.stored_name("\u{E9}") != "\u{E9}"
    }

    /// The name that programs on a Mac will see for an item that was given this one.
    pub(crate) fn stored_name(&self, name: &str) -> String {
        self.format().map_or_else(|_| name.into(), |format| format.stored_name(name))
    }

    /// A key that is equal for the names which the volume takes for the same.
    pub(crate) fn name_key(&self, name: &str) -> String {
        let is_case_sensitive = self.is_case_sensitive();
        self.format()
            .map_or_else(|_| name.into(), |format| format.name_key(name, is_case_sensitive))
    }

    /// What an alias records for the items at `paths`, once `tree` is built. The root's path is
    /// empty. IDs hold for as long as no name is added to the tree or removed from it.
    pub(crate) fn identify<const N: usize>(
        &self,
        tree: &dyn Tree,
        paths: [&str; N],
    ) -> Result<[Identity; N]> {
        let format = self.format()?;
        let items = Inventory::take(tree, &self.settings)?.items;
        let find = |folder: usize, name: &str| {
            let key = format.name_key(name, true);
            (1..items.len()).find(|&index| {
                items[index].parent == folder && format.name_key(&items[index].name, true) == key
            })
        };
        let mut identities = [Identity::default(); N];
        for (identity, path) in identities.iter_mut().zip(paths) {
            let index = path.split_terminator('/').try_fold(ROOT, find);
            let index =
                index.ok_or_else(|| Error::invalid_input("it is not in the volume").at(path))?;
            identity.id = format.alias_id(index);
            identity.created = hfs::to_date(items[index].modified);
        }
        Ok(identities)
    }
}
