//! Hidden files and folders beside an output.

use std::hash::{BuildHasher, RandomState};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use super::registry::{self, Hold};
use crate::platform::files;

/// A hidden file or folder, which is deleted when this is dropped or outputs are abandoned.
#[derive(Debug)]
pub struct Temporary {
    path: PathBuf,
    is_kept: OnceLock<()>,
}

impl Temporary {
    /// Temporary names start with this, and never contain the output's name.
    pub const PREFIX: &str = ".udif-";
    /// Calls `make` with a new name in `folder`. It must fail if the name is taken.
    pub fn new<T>(
        folder: &Path,
        make: impl FnOnce(&Path) -> io::Result<T>,
    ) -> io::Result<(Self, T)> {
        // Each `RandomState` has fresh random keys. The path must survive a change of directory.
        let random = RandomState::new().hash_one(std::process::id());
        let path =
            std::path::absolute(folder.join(format!("{}{:012x}", Self::PREFIX, random >> 16)))?;
        let hold = Hold::new()?;
        let made = make(&path)?;
        hold.register(&path);
        Ok((Self { path, is_kept: OnceLock::new() }, made))
    }

    /// A new folder within `folder`, which only its owner can enter.
    pub fn folder(folder: &Path) -> io::Result<Self> {
        Self::new(folder, files::create_private_folder).map(|(temporary, ())| temporary)
    }

    /// Where it is.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Leaves it in place for good, because it holds the only copy of something.
    pub(super) fn keep(&self) {
        self.is_kept.get_or_init(|| registry::unregister(&self.path));
    }
}

impl Drop for Temporary {
    fn drop(&mut self) {
        // Without a hold, the thread that abandoned the outputs deletes it.
        if self.is_kept.get().is_none()
            && let Ok(_hold) = Hold::new()
        {
            registry::delete(&self.path);
            registry::unregister(&self.path);
        }
    }
}
