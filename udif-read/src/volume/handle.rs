//! The public handle to a volume of any file system.

use std::collections::HashSet;
use std::fmt;
use std::sync::{Arc, Mutex, OnceLock};

use udif_core::support::{Context, lock, read_whole};
use udif_core::{
    Attribute, Disk, Entry, EntryKind, Error, ErrorKind, Limits, Monitor, Remedy, Result, Tree,
    Walk,
};

use super::info::VolumeInfo;
use super::opener::Found;
use super::table::row_of;
use crate::{OpenOptions, Report};

/// Counting a volume's items stops once its folders lie in more than this many different MiB of
/// the disk. Each costs a chunk to decode, or a request to a server.
const MAX_PLACES_COUNTED: usize = 16;

/// A volume within an [`Image`](crate::Image). Its files are opened on first use, and clones
/// share them.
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
    shared: Arc<Shared>,
    pub(crate) limits: Limits,
}

/// Where a volume lies.
#[derive(Clone, Copy, Default)]
pub(super) struct Place {
    /// The first byte of its partition.
    pub(super) offset: u64,
    /// Its place among that partition's volumes.
    pub(super) number: usize,
}

struct Shared {
    found: Found,
    place: Place,
    /// The partition, for the image's checksums over it.
    disk: Arc<dyn Disk>,
    image_name: String,
    options: OpenOptions,
    tree: OnceLock<Arc<dyn Tree>>,
    /// Held while the tree is opened, so that threads do not each ask for a password.
    opening: Mutex<()>,
    counted_info: OnceLock<VolumeInfo>,
}

impl Volume {
    pub(super) fn new(
        found: Found,
        place: Place,
        disk: Arc<dyn Disk>,
        image_name: &str,
        options: &OpenOptions,
    ) -> Self {
        let shared = Shared {
            found,
            place,
            disk,
            image_name: image_name.into(),
            options: options.clone(),
            tree: OnceLock::new(),
            opening: Mutex::default(),
            counted_info: OnceLock::new(),
        };
        Self { shared: Arc::new(shared), limits: options.limits }
    }

    /// What the volume says about itself.
    pub fn info(&self) -> &VolumeInfo {
        let stated = self.stated_info();
        if stated.has_counts {
            return stated;
        }
        self.shared.counted_info.get_or_init(|| match self.count_items() {
            Some((file_count, folder_count)) => {
                VolumeInfo { file_count, folder_count, has_counts: true, ..stated.clone() }
            }
            None => stated.clone(),
        })
    }

    /// Why the volume's own header could not be read, if it could not. Such a volume is listed so
    /// that it does not hide the others, but its [`info`](Self::info) holds little, and reading
    /// its files fails with this error.
    pub fn fault(&self) -> Option<Error> {
        self.shared.found.files.as_ref().err().map(|error| self.locate_error(error.clone()))
    }

    /// Checks the checksums that the file system keeps in its own structures, as APFS does.
    /// [`Image::verify`](crate::Image::verify) checks those of the image around it.
    pub fn verify(&self) -> Result<Report> {
        let report = match &self.shared.found.files {
            Ok(files) => files.verify(&self.shared.options.monitor),
            Err(error) => Err(error.clone()),
        };
        report.map_err(|error| self.locate_error(error))
    }

    /// Everything in the volume.
    pub fn walk(&self) -> Result<Walk<'_>> {
        Ok(Walk::new(self, "", self.root()?, self.limits))
    }

    /// The content of the file at `path`, to be read in any order. Links are followed.
    pub fn open_file(&self, path: &str) -> Result<Arc<dyn Disk>> {
        Tree::open_file(self, path).in_file(self.image_name())
    }

    /// The whole of the file at `path`, which may be no larger than [`Limit::FileInMemory`].
    ///
    /// [`Limit::FileInMemory`]: udif_core::Limit::FileInMemory
    pub fn read(&self, path: &str) -> Result<Vec<u8>> {
        let file = self.open_file(path)?;
        read_whole(&file, &self.limits).at(|| path).in_file(self.image_name())
    }

    /// This volume with `tree` in place of its files, and with no checksums left to check.
    pub(crate) fn with_tree(&self, tree: impl Tree + 'static) -> Self {
        let found = Found::new(self.stated_info().clone(), Arc::new(tree));
        Self::new(
            found,
            Place::default(),
            Arc::new(Vec::new()),
            self.image_name(),
            &self.shared.options,
        )
    }

    /// The volume's files, opened anew on the disk that `wrap` makes of its partition.
    pub(crate) fn reopen(
        &self,
        wrap: impl FnOnce(Arc<dyn Disk>) -> Arc<dyn Disk>,
    ) -> Result<Arc<dyn Tree>> {
        let Shared { found, disk, options, .. } = &*self.shared;
        // Any warning was given the first time.
        let options = options.clone().monitor(options.monitor.clone().on_report(|_| {}));
        let missing = || Error::damaged("the volume is no longer there");
        let row = row_of(found.info.file_system).ok_or_else(missing)?;
        let mut all = (row.open)(wrap(Arc::clone(disk)), &options)?.into_iter();
        all.nth(self.shared.place.number).ok_or_else(missing)?.files?.open(&options)
    }

    /// Where the volume's partition starts on the image's disk.
    pub(crate) fn offset(&self) -> u64 {
        self.shared.place.offset
    }

    /// The facts from the volume's header, which cost nothing more to learn.
    pub(super) fn stated_info(&self) -> &VolumeInfo {
        &self.shared.found.info
    }

    /// The volume's files, opened now if this is their first use.
    pub(super) fn tree(&self) -> Result<&dyn Tree> {
        let Shared { found, options, tree, opening, .. } = &*self.shared;
        if let Some(tree) = tree.get() {
            return Ok(&**tree);
        }
        let _opening = lock(opening);
        if let Some(tree) = tree.get() {
            return Ok(&**tree);
        }
        let opened =
            found.files.as_ref().map_err(Error::clone).and_then(|files| files.open(options));
        let opened = opened.map_err(|error| self.locate_error(error))?;
        Ok(&**tree.get_or_init(|| opened))
    }

    fn image_name(&self) -> &str {
        &self.shared.image_name
    }

    /// Says which volume an error is about, and how to get at one that cannot be read here.
    fn locate_error(&self, mut error: Error) -> Error {
        let info = self.stated_info();
        if info.spans_disc {
            let place = format!("the {} volume", info.file_system);
            return error.at(place).in_file(self.image_name());
        }
        if error.kind() == ErrorKind::Unsupported && error.remedy().is_none() {
            error = error.with_remedy(Remedy::ExportPartition(info.partition));
        }
        error.at(format!("the volume in partition {}", info.partition)).in_file(self.image_name())
    }

    /// The numbers of files and of folders, unless the volume is damaged or they cost too much.
    fn count_items(&self) -> Option<(u64, u64)> {
        // Warnings are for those who read the files.
        let options = self.shared.options.clone().monitor(Monitor::new());
        let tree = self.shared.found.files.as_ref().ok()?.open(&options).ok()?;
        let (mut files, mut folders, mut places) = (0, 0, HashSet::new());
        for visit in Walk::new(&*tree, "", tree.root().ok()?, self.limits) {
            let entry = visit.ok()?.entry;
            if entry.kind != EntryKind::Folder {
                files += 1;
                continue;
            }
            folders += 1;
            places.insert(entry.position >> 20);
            if places.len() > MAX_PLACES_COUNTED {
                return None;
            }
        }
        Some((files, folders))
    }
}

impl Tree for Volume {
    fn root(&self) -> Result<Entry> {
        self.tree()?.root().in_file(self.image_name())
    }

    fn list(&self, folder: &Entry) -> Result<Vec<Entry>> {
        self.tree()?.list(folder).in_file(self.image_name())
    }

    fn open(&self, entry: &Entry) -> Result<Arc<dyn Disk>> {
        self.tree()?.open(entry).in_file(self.image_name())
    }

    fn attributes(&self, entry: &Entry) -> Result<Vec<Attribute>> {
        self.tree()?.attributes(entry).in_file(self.image_name())
    }

    fn name_key(&self, name: &str) -> String {
        self.tree().map_or_else(|_| name.into(), |tree| tree.name_key(name))
    }

    fn find(&self, folder: &Entry, name: &str) -> Result<Option<Entry>> {
        self.tree()?.find(folder, name).in_file(self.image_name())
    }

    fn check(&self, monitor: &Monitor) -> Result<()> {
        self.shared.disk.check(0..self.shared.disk.size(), monitor)
    }
}

impl fmt::Debug for Volume {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.stated_info().fmt(f)
    }
}
