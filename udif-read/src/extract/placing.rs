//! The private folder, and moving its content into place: all of it, or none.

use std::fs;
use std::path::{Path, PathBuf};

use udif_core::support::Context;
use udif_core::support::staging::{
    Protected, Temporary, Transaction, already_exists, is_mount_point, sync_files,
};
use udif_core::{EntryKind, Error, ErrorKind, Result};

use super::plan::{Plan, ROOT};
use super::settings::Settings;

/// A private folder on the target's file system. Dropping it leaves nothing.
pub(super) struct Staging<'a> {
    /// Where the tree's root is built. What it replaces is moved aside into the folder above.
    pub(super) root: PathBuf,
    /// The folder that the tree's root becomes, or is merged with.
    pub(super) target: PathBuf,
    temporary: Temporary,
    inputs: Protected,
    settings: &'a Settings,
}

/// How a new item gets its place.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Arrival {
    /// Nothing is there.
    Added,
    /// It takes the place of a file or link.
    Replacing,
    /// It is a folder, and so is what is there.
    Merged,
}

/// Everything that placing will do. It is worked out first, so that a refusal changes nothing.
#[derive(Default)]
struct Moves {
    /// From the private folder to the target.
    added: Vec<(PathBuf, PathBuf)>,
    replacing: Vec<(PathBuf, PathBuf)>,
    /// The new files among `replacing`.
    to_sync: Vec<PathBuf>,
    merged_folders: Vec<PathBuf>,
}

impl<'a> Staging<'a> {
    pub(super) fn new(target: &Path, settings: &'a Settings) -> Result<Self> {
        if target.symlink_metadata().is_ok() && !target.is_dir() {
            let error = Error::invalid_input("it exists, and is not a folder");
            return Err(error.in_file(target.display()));
        }
        let inputs = Protected::new(&settings.protected);
        inputs.refuse_same(target)?;
        inputs.refuse_within_bundle(target)?;
        // Missing parents are made only when there is something to put in them.
        let home = target.ancestors().find(|folder| folder.is_dir()).unwrap_or(Path::new("."));
        let temporary = Temporary::folder(home).in_path(target)?;
        let root = temporary.path().join("new");
        fs::create_dir(&root).in_path(target)?;
        Ok(Self { root, target: target.into(), temporary, inputs, settings })
    }

    /// Fails, before any work is done, if something is in the way. Returns the indexes of the
    /// folders that exist already.
    pub(super) fn check_target(&self, plan: &Plan) -> Result<Vec<usize>> {
        let mut is_merged = vec![false; plan.items.len()];
        is_merged[ROOT] = self.target.is_dir();
        for (index, item) in plan.items.iter().enumerate().skip(1) {
            if is_merged[item.parent] && item.entry.kind != EntryKind::Special {
                let path = self.target.join(plan.host_path(index));
                let is_folder = item.entry.kind == EntryKind::Folder;
                is_merged[index] = self.arrival(&path, is_folder)? == Arrival::Merged;
            }
            let is_first_item_of_folder = item.parent != ROOT && item.parent + 1 == index;
            if is_first_item_of_folder && is_merged[item.parent] {
                refuse_mount_point(&self.target.join(plan.host_path(item.parent)))?;
            }
        }
        Ok((0..plan.items.len()).filter(|&index| is_merged[index]).collect())
    }

    /// Moves everything into place. After an error or a cancellation, the target is as it was.
    pub(super) fn place(&self) -> Result<()> {
        let monitor = &self.settings.monitor;
        monitor.check_cancelled()?;
        if !self.target.is_dir() {
            return Transaction::run(&self.temporary, |transaction| {
                // Without a final `/.`, which no rename takes.
                let target: PathBuf = self.target.components().collect();
                transaction.create_folders(target.parent().unwrap_or(Path::new("")))?;
                transaction.add(&self.root, &target)
            });
        }
        let moves = self.find_moves()?;
        // A crash must not leave empty files where good ones were.
        sync_files(&moves.to_sync).in_path(&self.target)?;
        Transaction::run(&self.temporary, |transaction| {
            if self.settings.overwrite {
                moves.merged_folders.iter().for_each(|folder| transaction.make_writable(folder));
            }
            for (from, to) in &moves.added {
                monitor.check_cancelled()?;
                transaction.add(from, to)?;
            }
            for (from, to) in &moves.replacing {
                monitor.check_cancelled()?;
                transaction.replace(from, to)?;
            }
            Ok(())
        })?;
        delete_replaced(&moves.replacing);
        Ok(())
    }

    /// Looks at the target again, since it may have changed, and now with the `._` files too.
    fn find_moves(&self) -> Result<Moves> {
        let mut moves = Moves::default();
        let mut pending = vec![(self.root.clone(), self.target.clone())];
        while let Some((from_folder, to_folder)) = pending.pop() {
            for item in fs::read_dir(&from_folder).in_path(&to_folder)? {
                let item = item.in_path(&to_folder)?;
                let kind = item.file_type().in_path(&to_folder)?;
                let (from, to) = (item.path(), to_folder.join(item.file_name()));
                match self.arrival(&to, kind.is_dir())? {
                    Arrival::Added => moves.added.push((from, to)),
                    Arrival::Merged => pending.push((from, to)),
                    Arrival::Replacing => {
                        if kind.is_file() {
                            moves.to_sync.push(from.clone());
                        }
                        moves.replacing.push((from, to));
                    }
                }
            }
            moves.merged_folders.push(to_folder);
        }
        Ok(moves)
    }

    /// How a new item would get to `path`. Fails if it may not go there.
    fn arrival(&self, path: &Path, is_folder: bool) -> Result<Arrival> {
        let Ok(found) = path.symlink_metadata() else { return Ok(Arrival::Added) };
        if !found.is_dir() || Protected::is_bundle(path) {
            self.inputs.refuse_same(path)?;
        }
        match (found.is_dir(), is_folder) {
            (true, true) => Ok(Arrival::Merged),
            (true, false) => Err(Error::new(
                ErrorKind::AlreadyExists,
                "a folder is where a file or link belongs",
            )
            .in_file(path.display())
            .with_hint("move it away")),
            (false, _) if self.settings.overwrite => Ok(Arrival::Replacing),
            (false, _) => Err(already_exists(path)),
        }
    }
}

/// Deletes the old files, which exchanging left where the new ones were staged. Any that this
/// misses go with the private folder.
fn delete_replaced(replacing: &[(PathBuf, PathBuf)]) {
    // Freeing a file's blocks can wait for the disk, so more threads than cores pay off.
    const MAX_THREADS: usize = 32;
    const LEAST_FILES_PER_THREAD: usize = 64;
    let share = replacing.len().div_ceil(MAX_THREADS).max(LEAST_FILES_PER_THREAD);
    std::thread::scope(|scope| {
        for files in replacing.chunks(share) {
            let delete = move || files.iter().for_each(|(old, _)| drop(fs::remove_file(old)));
            let _ = std::thread::Builder::new().spawn_scoped(scope, delete);
        }
    });
}

/// Nothing can be renamed from one mount to another.
fn refuse_mount_point(folder: &Path) -> Result<()> {
    if !is_mount_point(folder) {
        return Ok(());
    }
    Err(Error::invalid_input("it is a mount point, so files cannot be moved into it with the rest")
        .in_file(folder.display())
        .with_hint("extract into a folder that has no mount below it"))
}
