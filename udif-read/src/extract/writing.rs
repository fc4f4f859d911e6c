//! Filling the private folder.
//!
//! Every name is made anew, so two that the host takes for one show up as a clash. Symbolic links
//! come last, and so nothing is ever written through one.

use std::collections::HashMap;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use filetime::FileTime;
use udif_core::formats::apple_double;
use udif_core::support::{Buffer, Context, NewFile, lock, read_whole};
use udif_core::{Attribute, Disk, Entry, EntryKind, Error, Result, Tree};

use super::placing::Staging;
use super::plan::Plan;
use super::{Extracted, Extractor, Skipped, content};
use crate::platform;

/// Everything but setuid and setgid.
const SAFE_MODE_BITS: u16 = 0o1777;

pub(super) struct Job<'a> {
    pub(super) options: &'a Extractor,
    pub(super) tree: &'a dyn Tree,
    pub(super) plan: &'a Plan,
    staging: &'a Staging,
    is_made: Vec<AtomicBool>,
    skipped: Mutex<Vec<Skipped>>,
}

pub(super) fn write(
    options: &Extractor,
    tree: &dyn Tree,
    plan: &Plan,
    staging: &Staging,
) -> Result<Extracted> {
    let is_made = plan.items.iter().map(|_| AtomicBool::new(false)).collect();
    let job = Job { options, tree, plan, staging, is_made, skipped: Mutex::default() };
    let of_kind =
        |kind| (0..plan.items.len()).filter(move |&index| plan.items[index].entry.kind == kind);

    for index in of_kind(EntryKind::Folder) {
        job.make(index, |path| fs::create_dir(path))?;
    }
    job.write_files(of_kind(EntryKind::File))?;
    if options.apple_double {
        (0..plan.items.len()).try_for_each(|index| job.write_sidecar(index))?;
    }
    for index in of_kind(EntryKind::Link) {
        let target = tree.link_target(job.entry(index)).at(|| plan.path(index))?;
        if job.make(index, |path| platform::make_link(&target, path))?.is_some() {
            job.finish(index)?;
        }
    }
    for index in of_kind(EntryKind::Folder).filter(|&index| job.is_made(index)) {
        job.set_attributes(index)?;
    }
    for index in of_kind(EntryKind::Special) {
        options.monitor.warn(format!("{}: a device, pipe or socket; left out", plan.path(index)));
    }

    let made = |kind| of_kind(kind).filter(|&index| job.is_made(index));
    let mut skipped = std::mem::take(&mut *lock(&job.skipped));
    skipped.sort_by(|a, b| a.path.cmp(&b.path));
    Ok(Extracted {
        files: made(EntryKind::File).count() as u64,
        folders: made(EntryKind::Folder).count() as u64,
        links: made(EntryKind::Link).count() as u64,
        bytes: made(EntryKind::File)
            .fold(0, |sum, index| job.entry(index).size.saturating_add(sum)),
        skipped,
    })
}

impl Job<'_> {
    pub(super) fn entry(&self, index: usize) -> &Entry {
        &self.plan.items[index].entry
    }

    pub(super) fn staged(&self, index: usize) -> PathBuf {
        self.staging.path().join(self.plan.path(index))
    }

    /// Blames the host, under the name that the item was to have.
    pub(super) fn host_error(&self, index: usize, error: io::Error) -> Error {
        Error::from(error).in_file(self.staging.target.join(self.plan.path(index)).display())
    }

    fn is_made(&self, index: usize) -> bool {
        self.is_made[index].load(Relaxed)
    }

    fn has_folder(&self, index: usize) -> bool {
        self.plan.items[index].parent.is_none_or(|parent| self.is_made(parent))
    }

    fn skip(&self, path: String, reason: impl ToString) {
        lock(&self.skipped).push(Skipped { path, reason: reason.to_string() });
    }

    /// Makes an item by `create`, unless the host cannot hold it or its folder.
    pub(super) fn make<T>(
        &self,
        index: usize,
        create: impl FnOnce(&Path) -> io::Result<T>,
    ) -> Result<Option<T>> {
        self.options.monitor.check_cancelled()?;
        if !self.has_folder(index) {
            return Ok(None);
        }
        let entry = self.entry(index);
        let reason = match platform::name_fault(&entry.name)
            .map_or_else(|| Ok(create(&self.staged(index))), Err)
        {
            Ok(Ok(made)) => {
                self.is_made[index].store(true, Relaxed);
                return Ok(Some(made));
            }
            Ok(Err(error)) => match error.kind() {
                io::ErrorKind::AlreadyExists => {
                    "this system takes its name for another item's".into()
                }
                io::ErrorKind::InvalidFilename | io::ErrorKind::InvalidInput => error.to_string(),
                io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded => {
                    return Err(self.host_error(index, error));
                }
                _ if entry.kind == EntryKind::Link => format!("the link cannot be made: {error}"),
                _ => return Err(self.host_error(index, error)),
            },
            Err(fault) => fault.into(),
        };
        self.skip(self.plan.path(index), reason);
        Ok(None)
    }

    fn write_files(&self, files: impl Iterator<Item = usize>) -> Result<()> {
        let mut first_names = HashMap::new();
        let (firsts, others): (Vec<usize>, Vec<usize>) = files.partition(|&index| {
            let entry = self.entry(index);
            entry.link_count < 2 || *first_names.entry(entry.id).or_insert(index) == index
        });
        content::write(self, firsts)?;
        let mut copies = Vec::new();
        for index in others {
            let first = first_names[&self.entry(index).id];
            let can_link = self.is_made(first)
                && self.has_folder(index)
                && platform::name_fault(&self.entry(index).name).is_none();
            if can_link && fs::hard_link(self.staged(first), self.staged(index)).is_ok() {
                self.is_made[index].store(true, Relaxed);
            } else {
                copies.push(index);
            }
        }
        content::write(self, copies)
    }

    /// Gives a file or link its attributes, then its mode and time.
    pub(super) fn finish(&self, index: usize) -> Result<()> {
        self.set_attributes(index)?;
        set_metadata(&self.staged(index), self.entry(index))
            .map_err(|error| self.host_error(index, error))
    }

    fn attributes(&self, index: usize) -> Result<Vec<Attribute>> {
        self.tree.attributes(self.entry(index)).at(|| self.plan.path(index))
    }

    fn set_attributes(&self, index: usize) -> Result<()> {
        if !self.options.host_attributes {
            return Ok(());
        }
        for Attribute { name, value, .. } in self.attributes(index)? {
            let place = || format!("{}, attribute {name}", self.plan.path(index));
            let value = read_whole(&value, &self.options.limits).at(place)?;
            match platform::set_attribute(&self.staged(index), &name, &value) {
                Err(error) if !self.options.apple_double => {
                    self.skip(place(), format!("{error}; --appledouble keeps it"))
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn write_sidecar(&self, index: usize) -> Result<()> {
        let entry = self.entry(index);
        let is_coming = entry.kind == EntryKind::Link
            && self.has_folder(index)
            && platform::name_fault(&entry.name).is_none();
        let attributes =
            if self.is_made(index) || is_coming { self.attributes(index)? } else { Vec::new() };
        if attributes.is_empty() {
            return Ok(());
        }
        let sidecar = apple_double::build(&attributes).at(|| self.plan.path(index))?;
        match File::create_new(
            self.staged(index).with_file_name([apple_double::PREFIX, &entry.name].concat()),
        ) {
            Ok(file) => {
                let (file, mut buffer) = (NewFile::new(file), Buffer::default());
                content::copy(self, index, &sidecar, 0..sidecar.size(), &file, &mut buffer)?;
                file.set_len(sidecar.size()).map_err(|error| self.host_error(index, error))
            }
            Err(error) => {
                self.skip(format!("{}, attributes", self.plan.path(index)), error);
                Ok(())
            }
        }
    }
}

pub(super) fn set_metadata(path: &Path, entry: &Entry) -> io::Result<()> {
    let time = FileTime::from_system_time(entry.modified);
    filetime::set_symlink_file_times(path, time, time)?;
    if entry.kind == EntryKind::Link {
        Ok(())
    } else {
        platform::set_mode(path, entry.mode & SAFE_MODE_BITS)
    }
}
