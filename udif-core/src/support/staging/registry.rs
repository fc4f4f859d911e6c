//! The temporary items of this process, so that one thread can delete them while others are stuck.

use std::path::{Path, PathBuf};
use std::sync::{Condvar, Mutex, PoisonError};
use std::{fs, io};

use crate::platform::files;
use crate::support::lock;
use crate::{Error, ErrorKind};

static REGISTRY: Mutex<Registry> =
    Mutex::new(Registry { paths: Vec::new(), holds: 0, is_abandoned: false });
static HOLD_ENDED: Condvar = Condvar::new();

/// A thread that is still writing can add an item to a folder that is being deleted.
const ATTEMPTS_TO_DELETE: usize = 10;

struct Registry {
    paths: Vec<PathBuf>,
    holds: usize,
    is_abandoned: bool,
}

/// Deletes the temporary files and folders of all unfinished outputs and extractions, for a program
/// that is about to end without unwinding, as on a signal.
///
/// Cancelling a [`Monitor`](crate::Monitor) cleans up too, but not while a read hangs. This waits
/// only for outputs that are taking their names at this moment. Afterwards the process can finish
/// no output. Call it from an ordinary thread, not from within a signal handler.
pub fn abandon_outputs() {
    let mut registry = lock(&REGISTRY);
    registry.is_abandoned = true;
    let mut registry = HOLD_ENDED
        .wait_while(registry, |registry| registry.holds > 0)
        .unwrap_or_else(PoisonError::into_inner);
    for path in registry.paths.drain(..) {
        // Under another name, the threads that are filling a folder no longer find it.
        let moved = path.with_extension("abandoned");
        delete(if fs::rename(&path, &moved).is_ok() { &moved } else { &path });
    }
}

/// Makes [`abandon_outputs`] wait, for as long as it lives. Never read an input while holding one.
#[derive(Debug)]
pub(super) struct Hold(());

impl Hold {
    /// Fails if the outputs have been abandoned.
    pub(super) fn new() -> io::Result<Self> {
        let mut registry = lock(&REGISTRY);
        if registry.is_abandoned {
            return Err(Error::new(ErrorKind::Cancelled, "interrupted").into());
        }
        registry.holds += 1;
        Ok(Self(()))
    }

    pub(super) fn register(&self, path: &Path) {
        lock(&REGISTRY).paths.push(path.into());
    }
}

impl Drop for Hold {
    fn drop(&mut self) {
        lock(&REGISTRY).holds -= 1;
        HOLD_ENDED.notify_all();
    }
}

pub(super) fn unregister(path: &Path) {
    lock(&REGISTRY).paths.retain(|known| known != path);
}

/// Deletes a file or a whole folder, as far as the system allows.
pub(super) fn delete(path: &Path) {
    for _ in 0..ATTEMPTS_TO_DELETE {
        let Ok(found) = path.symlink_metadata() else { return };
        let result = if found.is_dir() { fs::remove_dir_all(path) } else { fs::remove_file(path) };
        match result {
            Ok(()) => return,
            Err(error) if error.kind() == io::ErrorKind::PermissionDenied => unlock_folders(path),
            Err(_) => {}
        }
    }
}

/// An old output that was moved aside may have read-only folders.
fn unlock_folders(top: &Path) {
    let mut pending = vec![top.to_path_buf()];
    while let Some(path) = pending.pop() {
        if path.symlink_metadata().is_ok_and(|found| found.is_dir()) {
            let _ = files::set_mode(&path, 0o700);
            let items = fs::read_dir(&path).into_iter().flatten().flatten();
            pending.extend(items.map(|item| item.path()));
        }
    }
}
