//! What goes into an app.

use std::fmt;

use udif_core::support::Context;
use udif_core::{Entry, Result, Tree};

/// A file or folder of some tree. It keeps its name in the app.
#[derive(Clone)]
#[must_use]
pub struct Part<'a> {
    pub(super) tree: &'a dyn Tree,
    path: String,
    /// What messages call it.
    pub(super) origin: String,
}

impl<'a> Part<'a> {
    /// The item at `path` in `tree`. A link there is followed.
    pub fn new(tree: &'a dyn Tree, path: &str) -> Self {
        Self { tree, path: path.trim_end_matches('/').into(), origin: path.into() }
    }

    /// Sets what messages call it, in place of its path.
    pub fn origin(mut self, origin: impl Into<String>) -> Self {
        self.origin = origin.into();
        self
    }

    pub(super) fn name(&self) -> &str {
        last_name(&self.path)
    }

    pub(super) fn entry(&self) -> Result<Entry> {
        Ok(self.tree.locate(&self.path, true).in_file(&self.origin)?.1)
    }
}

impl fmt::Debug for Part<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Part").field(&self.origin).finish()
    }
}

pub(super) fn last_name(path: &str) -> &str {
    path.rsplit('/').next().unwrap_or(path)
}
