//! The items of an extraction in progress: making them on the host, and recording the outcome.

use std::collections::HashMap;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use filetime::FileTime;
use udif_core::support::lock;
use udif_core::support::staging::set_mode;
use udif_core::{Entry, EntryKind, Error, Remedy, Result, Tree, Warning, WarningKind};

use super::plan::{Plan, ROOT};
use super::report::{Extracted, Skipped};
use super::settings::Settings;

/// Everything but setuid and setgid.
const SAFE_MODE_BITS: u16 = 0o1777;
const OWNER_READS: u16 = 0o400;
const OWNER_DOES_ALL: u16 = 0o700;

/// What the threads of an extraction share. An item is known by its index in the plan.
pub(super) struct Items<'a> {
    pub(super) settings: &'a Settings,
    pub(super) tree: &'a dyn Tree,
    pub(super) plan: &'a Plan,
    /// The files whose resource forks are not being written.
    pub(super) forks_left: Mutex<Vec<usize>>,
    /// The files whose signatures the host cannot hold as attributes.
    pub(super) signatures_left: Mutex<Vec<usize>>,
    /// The targets that have been read of links that are not yet made.
    pub(super) link_targets: Mutex<HashMap<usize, Vec<u8>>>,
    staged_root: &'a Path,
    target: &'a Path,
    is_made: Vec<AtomicBool>,
    skipped: Mutex<Vec<Skipped>>,
    has_warned_of_modes: AtomicBool,
    has_warned_of_times: AtomicBool,
}

impl<'a> Items<'a> {
    /// Items are made in `staged_root`, which exists, and will end up in `target`.
    pub(super) fn new(
        settings: &'a Settings,
        tree: &'a dyn Tree,
        plan: &'a Plan,
        staged_root: &'a Path,
        target: &'a Path,
    ) -> Self {
        Self {
            settings,
            tree,
            plan,
            forks_left: Mutex::default(),
            signatures_left: Mutex::default(),
            link_targets: Mutex::default(),
            staged_root,
            target,
            is_made: (0..plan.items.len()).map(|index| AtomicBool::new(index == ROOT)).collect(),
            skipped: Mutex::default(),
            has_warned_of_modes: AtomicBool::new(false),
            has_warned_of_times: AtomicBool::new(false),
        }
    }

    pub(super) fn entry(&self, index: usize) -> &Entry {
        &self.plan.items[index].entry
    }

    /// Where the item is made.
    pub(super) fn staged_path(&self, index: usize) -> PathBuf {
        self.staged_root.join(self.plan.host_path(index))
    }

    /// Where the item is once everything has moved into place.
    pub(super) fn final_path(&self, index: usize) -> PathBuf {
        self.target.join(self.plan.host_path(index))
    }

    /// An error of the host's, under the name that the item was to have.
    pub(super) fn host_error(&self, index: usize, error: io::Error) -> Error {
        Error::from(error).in_file(self.final_path(index).display())
    }

    pub(super) fn is_made(&self, index: usize) -> bool {
        self.is_made[index].load(Relaxed)
    }

    pub(super) fn mark_made(&self, index: usize) {
        self.is_made[index].store(true, Relaxed);
    }

    /// Whether the item's folder was made.
    pub(super) fn has_folder(&self, index: usize) -> bool {
        self.is_made(self.plan.items[index].parent)
    }

    /// The items of one kind that were made, without the root.
    pub(super) fn made(&self, kind: EntryKind) -> impl Iterator<Item = usize> {
        self.plan.of_kind(kind).filter(|&index| self.is_made(index))
    }

    /// Records something that the host cannot hold.
    pub(super) fn skip(&self, path: String, reason: String, remedy: Option<Remedy>) {
        lock(&self.skipped).push(Skipped { path, reason, remedy });
    }

    /// Makes an item with `create`, which must fail if the name is taken. Returns nothing if the
    /// host cannot hold the item or its folder.
    pub(super) fn make<T>(
        &self,
        index: usize,
        create: impl FnOnce(&Path) -> io::Result<T>,
    ) -> Result<Option<T>> {
        self.settings.monitor.check_cancelled()?;
        if !self.has_folder(index) {
            return Ok(None);
        }
        let error = match create(&self.staged_path(index)) {
            Ok(made) => {
                self.mark_made(index);
                return Ok(Some(made));
            }
            Err(error) => error,
        };
        let is_out_of_room =
            matches!(error.kind(), ErrorKind::StorageFull | ErrorKind::QuotaExceeded);
        let reason = match error.kind() {
            ErrorKind::AlreadyExists => {
                format!("its name collides with {} on this file system", self.rival(index))
            }
            ErrorKind::InvalidFilename | ErrorKind::InvalidInput => error.to_string(),
            _ if self.entry(index).kind == EntryKind::Link && !is_out_of_room => {
                format!("the link cannot be made: {error}")
            }
            _ => return Err(self.host_error(index, error)),
        };
        self.skip(self.plan.path(index), reason, None);
        Ok(None)
    }

    /// The name that the host already has in the item's place, if it can tell.
    fn rival(&self, index: usize) -> String {
        let path = self.staged_path(index);
        let real = if path.is_symlink() { None } else { path.canonicalize().ok() };
        match real.as_deref().and_then(Path::file_name) {
            Some(name) if Some(name) != path.file_name() => name.to_string_lossy().into(),
            _ => "another item's".into(),
        }
    }

    /// Gives an item its time and mode. Whoever extracts it must be able to read and delete it.
    pub(super) fn set_time_and_mode(&self, index: usize) -> Result<()> {
        let (entry, path) = (self.entry(index), self.staged_path(index));
        let time = FileTime::from_system_time(entry.modified);
        if let Err(error) = filetime::set_symlink_file_times(&path, time, time) {
            self.tolerate_refusal(index, error, "times", &self.has_warned_of_times)?;
        }
        let owner_bits = match entry.kind {
            EntryKind::Link => return Ok(()),
            EntryKind::Folder => OWNER_DOES_ALL,
            _ => OWNER_READS,
        };
        if let Err(error) = set_mode(&path, entry.mode & SAFE_MODE_BITS | owner_bits) {
            self.tolerate_refusal(index, error, "modes", &self.has_warned_of_modes)?;
        }
        Ok(())
    }

    /// A FAT or SMB mount that belongs to another user lets nobody set modes or times.
    fn tolerate_refusal(
        &self,
        index: usize,
        error: io::Error,
        what: &str,
        has_warned: &AtomicBool,
    ) -> Result<()> {
        if !matches!(error.kind(), ErrorKind::PermissionDenied | ErrorKind::Unsupported) {
            return Err(self.host_error(index, error));
        }
        if !has_warned.swap(true, Relaxed) {
            let target = self.target.display();
            let message = format!("{what} cannot be set here: {error}");
            self.settings
                .monitor
                .report(Warning::new(WarningKind::Dropped, message).in_file(target));
        }
        Ok(())
    }

    pub(super) fn report(&self) -> Extracted {
        let mut skipped = lock(&self.skipped).clone();
        skipped.sort_by(|a, b| a.path.cmp(&b.path));
        skipped.dedup();
        let sizes = self.made(EntryKind::File).map(|index| self.entry(index).size);
        Extracted {
            files: self.made(EntryKind::File).count() as u64,
            folders: self.made(EntryKind::Folder).count() as u64,
            links: self.made(EntryKind::Link).count() as u64,
            bytes: sizes.fold(0, u64::saturating_add),
            skipped,
            renamed: Vec::new(),
            resource_forks_left: lock(&self.forks_left).len() as u64,
        }
    }
}
