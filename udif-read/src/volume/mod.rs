//! Volumes: each turns a partition into a [`Tree`].

mod apfs;
mod compressed;
mod find;
mod hfs;
mod memo;

use std::fmt;
use std::sync::Arc;

use udif_core::support::Context;
use udif_core::{
    Attribute, Disk, Entry, Error, FileSystem, Limits, Monitor, Remedy, Result, Tree, Walk,
};

/// Attributes whose names start so are the kernel's, and macOS does not list them.
const SYSTEM_ATTRIBUTES: &str = "com.apple.system.";

/// What a volume says about itself.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct VolumeInfo {
    /// Its name.
    pub name: String,
    /// HFS+, HFSX or APFS.
    pub file_system: FileSystem,
    /// The number of the [`Piece`](crate::Piece) that holds it.
    pub partition: usize,
    /// Whether names that differ only in case are different.
    pub is_case_sensitive: bool,
    /// Its size in bytes; for APFS, its container's.
    pub size: u64,
    /// Bytes not in use; for APFS, those that no volume of the container uses.
    pub free: u64,
    /// Files and links, hidden ones included.
    pub file_count: u64,
    /// Folders, hidden ones included.
    pub folder_count: u64,
}

/// What a file system's `open` gives for each volume: the tree, or why its files cannot be read.
type Found = (VolumeInfo, Result<Arc<dyn Tree>, &'static str>);

/// An HFS+ or APFS volume within an [`Image`](crate::Image).
///
/// ```
/// use udif_read::{Image, Tree};
///
/// # std::env::set_current_dir("../testdata").unwrap();
/// let volume = Image::open("Hello.dmg")?.volume()?;
/// for visit in volume.walk()? {
///     println!("{}", visit?.path);
/// }
/// let plist = volume.read("Hello.app/Contents/Info.plist")?;
/// assert!(plist.starts_with(b"<?xml"));
/// # Ok::<(), udif_read::Error>(())
/// ```
#[derive(Clone)]
pub struct Volume {
    info: VolumeInfo,
    tree: Result<Arc<dyn Tree>, &'static str>,
    disk: Arc<dyn Disk>,
    image_name: String,
    pub(crate) limits: Limits,
}

impl Volume {
    /// What the volume says about itself.
    pub fn info(&self) -> &VolumeInfo {
        &self.info
    }

    /// Everything in the volume.
    pub fn walk(&self) -> Result<Walk<'_>> {
        Ok(Walk::new(self, "", self.root()?, self.limits))
    }

    /// The content of the file at `path`, to be read in any order. Links are followed.
    pub fn open_file(&self, path: &str) -> Result<Arc<dyn Disk>> {
        let (_, entry) = self.locate(path, true).in_file(&self.image_name)?;
        if entry.kind != udif_core::EntryKind::File {
            let cause = format!("it is a {}, not a file", entry.kind.name());
            return Err(Error::invalid_input(cause).at(path).in_file(&self.image_name));
        }
        self.open(&entry).at(|| path)
    }

    /// The whole of the file at `path`, which may be no larger than [`Limit::FileInMemory`].
    ///
    /// [`Limit::FileInMemory`]: udif_core::Limit::FileInMemory
    pub fn read(&self, path: &str) -> Result<Vec<u8>> {
        let file = self.open_file(path)?;
        udif_core::support::read_whole(&file, &self.limits).at(|| path).in_file(&self.image_name)
    }

    fn tree(&self) -> Result<&dyn Tree> {
        self.tree.as_deref().map_err(|reason| {
            Error::unsupported(format!("{} is {reason}", self.info.name))
                .in_file(&self.image_name)
                .with_remedy(Remedy::ExportPartition(self.info.partition))
        })
    }
}

impl Tree for Volume {
    fn root(&self) -> Result<Entry> {
        self.tree()?.root().in_file(&self.image_name)
    }

    fn list(&self, folder: &Entry) -> Result<Vec<Entry>> {
        self.tree()?.list(folder).in_file(&self.image_name)
    }

    fn open(&self, entry: &Entry) -> Result<Arc<dyn Disk>> {
        self.tree()?.open(entry).in_file(&self.image_name)
    }

    fn attributes(&self, entry: &Entry) -> Result<Vec<Attribute>> {
        self.tree()?.attributes(entry).in_file(&self.image_name)
    }

    fn name_key(&self, name: &str) -> String {
        self.tree.as_ref().map_or_else(|_| name.into(), |tree| tree.name_key(name))
    }

    fn find(&self, folder: &Entry, name: &str) -> Result<Option<Entry>> {
        self.tree()?.find(folder, name).in_file(&self.image_name)
    }

    fn check(&self, monitor: &Monitor) -> Result<()> {
        self.disk.check(0..self.disk.size(), monitor)
    }
}

impl fmt::Debug for Volume {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.info.fmt(f)
    }
}

/// Of the `items` whose names mean `name`, the one spelt exactly so, or else the first.
fn best_match<T>(tree: &dyn Tree, items: Vec<(String, T)>, name: &str) -> Option<(String, T)> {
    let key = tree.name_key(name);
    items
        .into_iter()
        .filter(|(found, _)| tree.name_key(found) == key)
        .min_by_key(|(found, _)| found != name)
}

/// `slice::partition_point`, for records that must be parsed before they can be compared.
fn partition_point(len: usize, is_before: impl Fn(usize) -> Result<bool>) -> Result<usize> {
    let (mut low, mut high) = (0, len);
    while low < high {
        let middle = low.midpoint(high);
        if is_before(middle)? { low = middle + 1 } else { high = middle }
    }
    Ok(low)
}
