//! The settings and entry point for extracting.

use std::path::{Path, PathBuf};

use udif_core::{Limits, Monitor, Result, Tree, Warning, WarningKind};

use super::indexed_tree::IndexedTree;
use super::items::Items;
use super::names::Naming;
use super::placing::Staging;
use super::plan::Plan;
use super::report::Extracted;
use super::settings::{NameForm, Settings};
use super::{attributes, links, seals, writing};

/// Writes the files of a [`Tree`] to a folder, in parallel and in disk order.
///
/// Modes, times, symbolic links and hard links are kept. Setuid and setgid bits are dropped, and
/// the owner can always read the files and change the folders.
#[derive(Clone, Debug, Default)]
pub struct Extractor {
    settings: Settings,
}

impl Extractor {
    /// An extractor that takes everything, replaces nothing, and leaves out all attributes but those
    /// that hold a signature.
    pub fn new() -> Self {
        Self::default()
    }

    /// Takes only these items, each at its full path. Then only the chunks that they need are
    /// decoded, so checksums that cover the whole volume are not checked.
    #[must_use]
    pub fn paths(mut self, paths: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.settings.paths.extend(paths.into_iter().map(Into::into));
        self
    }

    /// Allows existing files and links to be replaced. Folders are merged either way.
    #[must_use]
    pub fn overwrite(mut self, overwrite: bool) -> Self {
        self.settings.overwrite = overwrite;
        self
    }

    /// Names the files of the image. No extracted item replaces one of them, whatever
    /// [`overwrite`](Self::overwrite) allows.
    #[must_use]
    pub fn protect(mut self, inputs: impl IntoIterator<Item = PathBuf>) -> Self {
        self.settings.protected.extend(inputs);
        self
    }

    /// Chooses the Unicode form of names. The default is [`NameForm::Stored`].
    #[must_use]
    pub fn names(mut self, form: NameForm) -> Self {
        self.settings.name_form = form;
        self
    }

    /// Sets extended attributes on the host; on Linux, with `user.` in front of their names.
    #[must_use]
    pub fn host_attributes(mut self, enabled: bool) -> Self {
        self.settings.host_attributes = enabled;
        self
    }

    /// Writes each item's attributes to a `._` file beside it, and the root's to `._.` within it.
    #[must_use]
    pub fn apple_double(mut self, enabled: bool) -> Self {
        self.settings.apple_double = enabled;
        self
    }

    /// Bounds what the tree may ask for.
    #[must_use]
    pub fn limits(mut self, limits: Limits) -> Self {
        self.settings.limits = limits;
        self
    }

    /// Sets the monitor that receives progress and warnings, and can cancel.
    #[must_use]
    pub fn monitor(mut self, monitor: Monitor) -> Self {
        self.settings.monitor = monitor;
        self
    }

    /// Makes `folder` the tree's root. After an error, `folder` is as it was before.
    pub fn extract(&self, tree: &dyn Tree, folder: impl AsRef<Path>) -> Result<Extracted> {
        let settings = &self.settings;
        let tree = &IndexedTree::new(tree);
        let mut plan = Plan::new(tree, settings)?;
        let staging = Staging::new(folder.as_ref(), settings)?;
        let naming = Naming::new(&plan, settings, &staging.root);
        let renamed = naming.apply(&mut plan);
        let merged_folders = staging.check_target(&plan)?;

        let items = Items::new(settings, tree, &plan, &staging.root, &staging.target);
        writing::write_all(&items, &naming)?;
        if plan.is_everything {
            tree.check(&settings.monitor)?;
        }
        staging.place()?;

        attributes::set_on_merged_folders(&items, &merged_folders);
        links::warn_of_dangling(&items);
        for item in &renamed {
            let (path, reason, host_path) = (&item.path, &item.reason, &item.host_path);
            let message = format!("{reason}; written as {host_path}");
            settings.monitor.report(Warning::new(WarningKind::Changed, message).in_file(path));
        }
        attributes::warn_of_forks_left(&items);
        seals::warn_of_broken(&items, &merged_folders);
        Ok(Extracted { renamed, ..items.report() })
    }
}
