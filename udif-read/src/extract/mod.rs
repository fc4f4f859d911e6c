//! Writing a tree to a folder on the host.
//!
//! Everything goes into a new, private folder first, where no link can lead astray and no old
//! file is at risk. Only when all is written and checked does it move into place.

mod content;
mod placing;
mod plan;
mod writing;

use std::path::Path;

use udif_core::{Limits, Monitor, Result, Tree};

use self::placing::Staging;
use self::plan::Plan;

/// Writes the files of a [`Tree`] to a folder, in parallel and in disk order.
///
/// Modes, times, symbolic links and hard links are kept; setuid and setgid bits are dropped.
#[derive(Clone, Debug, Default)]
pub struct Extractor {
    paths: Vec<String>,
    overwrite: bool,
    host_attributes: bool,
    apple_double: bool,
    limits: Limits,
    monitor: Monitor,
}

/// What an [`Extractor`] wrote.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
#[must_use = "some items may have been skipped"]
pub struct Extracted {
    /// Files, each hard link counted.
    pub files: u64,
    /// Folders.
    pub folders: u64,
    /// Symbolic links.
    pub links: u64,
    /// Bytes in the files.
    pub bytes: u64,
    /// What the host could not hold. All the rest was written.
    pub skipped: Vec<Skipped>,
}

/// An item, or one of its attributes, that the host could not hold.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Skipped {
    /// Its path in the tree.
    pub path: String,
    /// Why not.
    pub reason: String,
}

impl Extractor {
    /// An extractor that takes everything, replaces nothing and leaves attributes out.
    pub fn new() -> Self {
        Self::default()
    }

    /// Takes only these items, each at its full path. Then only the chunks that they need are
    /// decoded, so checksums that cover the whole volume are not checked.
    #[must_use]
    pub fn paths(mut self, paths: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.paths.extend(paths.into_iter().map(Into::into));
        self
    }

    /// Allows existing files and links to be replaced. Folders are merged either way.
    #[must_use]
    pub fn overwrite(mut self, overwrite: bool) -> Self {
        self.overwrite = overwrite;
        self
    }

    /// Sets extended attributes on the host; on Linux, with `user.` in front of their names.
    #[must_use]
    pub fn host_attributes(mut self, enabled: bool) -> Self {
        self.host_attributes = enabled;
        self
    }

    /// Writes each item's attributes to a `._` file beside it.
    #[must_use]
    pub fn apple_double(mut self, enabled: bool) -> Self {
        self.apple_double = enabled;
        self
    }

    /// Bounds what the tree may ask for.
    #[must_use]
    pub fn limits(mut self, limits: Limits) -> Self {
        self.limits = limits;
        self
    }

    /// Receives progress and warnings, and can cancel.
    #[must_use]
    pub fn monitor(mut self, monitor: Monitor) -> Self {
        self.monitor = monitor;
        self
    }

    /// Makes `folder` the tree's root. After an error, nothing new is left there.
    pub fn extract(&self, tree: &dyn Tree, folder: impl AsRef<Path>) -> Result<Extracted> {
        let plan = Plan::new(tree, &self.paths, self.limits, &self.monitor)?;
        let staging = Staging::new(folder.as_ref(), &plan, self.overwrite)?;
        let extracted = writing::write(self, tree, &plan, &staging)?;
        if plan.is_everything {
            tree.check(&self.monitor)?;
        }
        self.monitor.check_cancelled()?;
        staging.place(&plan, &extracted)?;
        Ok(extracted)
    }
}
