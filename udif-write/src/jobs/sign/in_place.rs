//! Making files on the host like those of a signed tree: all are ready before any is swapped in.

use std::collections::BTreeMap;
use std::fs::File;
use std::path::{Path, PathBuf};

use rayon::prelude::*;
use udif_app::sign::{Change, Edit};
use udif_app::signature::digest::{READ_LEN, READS_IN_A_ROW, with_bytes};
use udif_core::formats::apple_double;
use udif_core::support::staging::{Temporary, Transaction, set_mode, sync_files};
use udif_core::support::{Meter, NewFile, is_zero, read_whole};
use udif_core::{
    Attribute, Context, Disk, Entry, EntryKind, Error, Limits, Monitor, Result, Stage, Tree,
};

use super::attributes;
use crate::platform::keep_permissions;
use crate::tree::FileTree;

/// A signed tree, and where it came from.
pub(super) struct InPlace<'a> {
    pub(super) tree: &'a FileTree,
    /// The folder on the host that the tree's paths start from.
    pub(super) base: &'a Path,
    pub(super) limits: Limits,
    pub(super) monitor: &'a Monitor,
}

/// One change to the host.
enum Step {
    Put {
        staged: PathBuf,
        target: PathBuf,
    },
    Remove(PathBuf),
    /// A folder or link loses the attributes that signing clears.
    Clear(PathBuf),
}

impl InPlace<'_> {
    /// Applies `changes`, by way of a hidden folder in `staging_place`.
    pub(super) fn apply(&self, changes: &[Change], staging_place: &Path) -> Result<()> {
        if changes.is_empty() {
            return Ok(());
        }
        let staging = Temporary::folder(staging_place).map_err(|error| {
            Error::from(error)
                .in_file(staging_place.display())
                .with_hint("the signed files are made in this folder first, so it must be writable")
        })?;
        // Removals go first, so that no killed run leaves an old ticket beside a new signature.
        let (mut steps, mut to_stage) = (Vec::new(), BTreeMap::new());
        for Change { path, edit, .. } in changes {
            match edit {
                Edit::Write(_) => drop(to_stage.entry(path).or_insert(None)),
                Edit::Attributes(added) => drop(to_stage.insert(path, Some(&added[..]))),
                Edit::Remove => {
                    steps.push(Step::Remove(self.base.join(path)));
                    steps.extend(self.old_sidecar(path).map(Step::Remove));
                }
            }
        }
        let meter = Meter::new(self.monitor, Stage::Writing, None);
        let stage = |(number, (path, added)): (usize, (&String, _))| {
            let staged = staging.path().join(number.to_string());
            self.stage(path, added, &staged, &meter).in_path(&self.base.join(path))
        };
        let staged: Vec<_> = Vec::from_iter(to_stage)
            .into_par_iter()
            .enumerate()
            .map(stage)
            .collect::<Result<_>>()?;
        steps.extend(staged.into_iter().flatten());

        // A crash must not leave an empty file where a good one was.
        let new_file = |step: &Step| {
            if let Step::Put { staged, .. } = step { Some(staged.clone()) } else { None }
        };
        sync_files(&Vec::from_iter(steps.iter().filter_map(new_file))).in_path(staging_place)?;
        self.monitor.check_cancelled()?;
        Transaction::run(&staging, |transaction| {
            steps.iter().try_for_each(|step| step.take(transaction))
        })
    }

    /// Prepares one item. It has `added` attributes if its attributes change at all.
    fn stage(
        &self,
        path: &str,
        added: Option<&[Attribute]>,
        staged: &Path,
        meter: &Meter,
    ) -> Result<Vec<Step>> {
        let ((_, entry), target) = (self.tree.locate(path, false)?, self.base.join(path));
        let (mut steps, mut needs_sidecar) = (Vec::new(), false);
        if entry.kind == EntryKind::File {
            // Even for attributes alone, since other hard links to the file must not change.
            let file = write(&self.tree.open(&entry)?, staged, meter)?;
            attributes::copy(&target, staged);
            if let Some(added) = added {
                attributes::remove(staged, Edit::clears)?;
                for Attribute { name, value, .. } in added {
                    needs_sidecar |=
                        attributes::set(staged, name, &read_whole(value, &self.limits)?).is_err();
                }
            }
            match target.symlink_metadata() {
                Ok(old) if old.is_file() => keep_permissions(&file, &old)?,
                _ => set_mode(staged, entry.mode)?,
            }
            steps.push(Step::Put { staged: staged.into(), target });
        } else {
            steps.push(Step::Clear(target));
        }
        let old_sidecar = added.and_then(|_| self.old_sidecar(path));
        if needs_sidecar || old_sidecar.is_some() {
            let (all, target) = (self.tree.attributes(&entry)?, self.base.join(sidecar_of(path)));
            if all.is_empty() {
                steps.push(Step::Remove(target));
            } else {
                let staged = staged.with_extension("attributes");
                write(&apple_double::build(&all)?, &staged, meter)?;
                steps.push(Step::Put { staged, target });
            }
        }
        Ok(steps)
    }

    /// The AppleDouble file from which an item took attributes.
    fn old_sidecar(&self, path: &str) -> Option<PathBuf> {
        let sidecar = sidecar_of(path);
        Some(self.base.join(&sidecar))
            .filter(|found| found.is_file() && !self.tree.contains(&sidecar))
    }
}

fn sidecar_of(path: &str) -> String {
    let (folder, name) = path.split_at(path.rfind('/').map_or(0, |slash| slash + 1));
    format!("{folder}{}{name}", apple_double::PREFIX)
}

fn write(content: &dyn Disk, path: &Path, meter: &Meter) -> Result<File> {
    let file = NewFile::new(File::create_new(path)?);
    file.set_len(content.size())?;
    let reads = (0..content.size().div_ceil(READ_LEN) as usize).into_par_iter();
    reads.with_min_len(READS_IN_A_ROW).try_for_each(|number| {
        let offset = number as u64 * READ_LEN;
        with_bytes(content, offset, |bytes| {
            if !is_zero(bytes) {
                file.write_at(offset, bytes)?;
            }
            meter.advance(bytes.len() as u64)
        })?
    })?;
    file.check_written()?;
    Ok(file.into_inner())
}

impl Step {
    fn take(&self, transaction: &mut Transaction) -> Result<()> {
        let (Step::Put { target, .. } | Step::Remove(target) | Step::Clear(target)) = self;
        let folder = target.parent().unwrap_or(target);
        if let Some(existing) = folder.ancestors().find(|folder| folder.is_dir()) {
            transaction.make_writable(existing);
        }
        match self {
            Step::Put { staged, .. } if target.symlink_metadata().is_ok() => {
                transaction.replace(staged, target)
            }
            Step::Put { staged, .. } => {
                if !folder.is_dir() {
                    transaction.create_folders(folder)?;
                    set_mode(folder, Entry::new("", EntryKind::Folder, 0).mode).in_path(folder)?;
                }
                transaction.add(staged, target)
            }
            Step::Remove(_) => transaction.remove(target),
            Step::Clear(_) => attributes::remove(target, Edit::clears).in_path(target),
        }
    }
}
