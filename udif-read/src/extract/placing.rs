//! The private folder, and moving its content into place.

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};

use tempfile::TempDir;
use udif_core::support::Context;
use udif_core::{Entry, EntryKind, Error, ErrorKind, Remedy, Result};

use super::Extracted;
use super::plan::Plan;
use super::writing::set_metadata;
use crate::platform;

pub(super) struct Staging {
    folder: TempDir,
    pub(super) target: PathBuf,
    target_exists: bool,
    overwrite: bool,
}

impl Staging {
    /// Fails at once if something is in the way.
    pub(super) fn new(target: &Path, plan: &Plan, overwrite: bool) -> Result<Self> {
        let target_exists = target.symlink_metadata().is_ok();
        if target_exists && !target.is_dir() {
            return Err(
                Error::invalid_input("it exists, and is not a folder").in_file(target.display())
            );
        }
        // Parents that are missing too are made only when there is something to put in them.
        let home = target.ancestors().find(|folder| folder.is_dir()).unwrap_or(Path::new("."));
        let folder = tempfile::Builder::new().prefix(".udif-").tempdir_in(home).in_path(target)?;
        platform::set_mode(folder.path(), 0o700).in_path(target)?;
        let staging = Self { folder, target: target.into(), target_exists, overwrite };

        let mut is_merged = vec![false; plan.items.len()];
        for (index, item) in plan.items.iter().enumerate() {
            if item.parent.map_or(target_exists, |parent| is_merged[parent])
                && platform::name_fault(&item.entry.name).is_none()
            {
                let is_folder = item.entry.kind == EntryKind::Folder;
                is_merged[index] = staging.merges(&target.join(plan.path(index)), is_folder)?;
            }
        }
        Ok(staging)
    }

    pub(super) fn path(&self) -> &Path {
        self.folder.path()
    }

    /// Whether a new item meets a real folder at `path`. Fails if it may not go there.
    fn merges(&self, path: &Path, is_folder: bool) -> Result<bool> {
        let refusal = |cause| Error::new(ErrorKind::AlreadyExists, cause).in_file(path.display());
        match path.symlink_metadata() {
            Err(_) => Ok(false),
            Ok(found) if found.is_dir() && is_folder => Ok(true),
            Ok(found) if found.is_dir() => {
                Err(refusal("a folder is where a file or link belongs").with_hint("move it away"))
            }
            Ok(_) if self.overwrite => Ok(false),
            Ok(_) => Err(refusal("it already exists").with_remedy(Remedy::Overwrite)),
        }
    }

    pub(super) fn place(mut self, plan: &Plan, extracted: &Extracted) -> Result<()> {
        let mut untouched = HashSet::new();
        if self.target_exists {
            self.merge(&mut untouched)?;
        } else {
            self.target.parent().map_or(Ok(()), fs::create_dir_all).in_path(&self.target)?;
            fs::rename(self.path(), &self.target).in_path(&self.target)?;
            self.folder.disable_cleanup(true);
            let mut root: Entry = plan.root.clone();
            root.mode |= 0o700;
            set_metadata(&self.target, &root).in_path(&self.target)?;
        }
        // Last, and from the bottom up: a folder that is read-only can be neither filled nor moved.
        let skipped: HashSet<&str> =
            extracted.skipped.iter().map(|skipped| skipped.path.as_str()).collect();
        let mut is_real = vec![false; plan.items.len()];
        for (index, item) in plan.items.iter().enumerate() {
            if item.entry.kind == EntryKind::Folder
                && item.parent.is_none_or(|parent| is_real[parent])
                && platform::name_fault(&item.entry.name).is_none()
            {
                let path = plan.path(index);
                is_real[index] = !skipped.contains(path.as_str())
                    && self.target.join(path).symlink_metadata().is_ok_and(|found| found.is_dir());
            }
        }
        for index in (0..plan.items.len()).rev().filter(|&index| is_real[index]) {
            let path = self.target.join(plan.path(index));
            if !untouched.contains(&path) {
                set_metadata(&path, &plan.items[index].entry).in_path(&path)?;
            }
        }
        Ok(())
    }

    /// Finds every move before making any, so that a refusal changes nothing.
    fn merge(&self, old_folders: &mut HashSet<PathBuf>) -> Result<()> {
        let mut moves = Vec::new();
        let mut pending = vec![(self.path().to_path_buf(), self.target.clone())];
        while let Some((from_folder, to_folder)) = pending.pop() {
            for item in fs::read_dir(&from_folder).in_path(&to_folder)? {
                let item = item.in_path(&to_folder)?;
                let (kind, to) =
                    (item.file_type().in_path(&to_folder)?, to_folder.join(item.file_name()));
                if self.merges(&to, kind.is_dir())? {
                    pending.push((item.path(), to));
                } else {
                    moves.push((item.path(), to, kind));
                }
            }
            old_folders.insert(to_folder);
        }
        for (from, to, kind) in moves {
            let replace = || {
                if to.symlink_metadata().is_ok() {
                    if kind.is_dir() {
                        fs::remove_file(&to)?;
                    } else if kind.is_file() {
                        sync(&from)?;
                    }
                }
                fs::rename(&from, &to)
            };
            replace().in_path(&to)?;
        }
        Ok(())
    }
}

/// A crash must not leave an empty file where a good one was.
fn sync(path: &Path) -> std::io::Result<()> {
    // The file has its final mode by now, which may allow only one of these, or neither.
    let file = fs::File::options().write(true).open(path).or_else(|_| fs::File::open(path));
    file.map_or(Ok(()), |file| file.sync_all())
}
