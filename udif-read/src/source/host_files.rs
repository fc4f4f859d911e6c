//! Recording which files on the host an image is made of.

use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use udif_core::support::lock;

/// The paths that were read while opening one image. Clones add to the same list.
#[derive(Clone, Default)]
pub(crate) struct HostFiles(Arc<Mutex<Vec<PathBuf>>>);

impl HostFiles {
    pub(crate) fn add(&self, path: impl Into<PathBuf>) {
        lock(&self.0).push(path.into());
    }

    pub(crate) fn to_vec(&self) -> Vec<PathBuf> {
        lock(&self.0).clone()
    }
}
