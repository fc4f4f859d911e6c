//! Links that lead out of the source, as those in Bazel's and Nix's outputs do.

use std::fs;
use std::path::{Component, Path, PathBuf};
use std::sync::Arc;

use udif_core::formats::posix;
use udif_core::support::Context;
use udif_core::{Error, Remedy, Result};

use super::platform;

/// Where a folder that is being scanned lies, as far as its links are concerned.
#[derive(Clone)]
pub(super) struct Surroundings {
    /// The real paths of the source, and of each folder that was reached through a link on the way.
    tops: Arc<[PathBuf]>,
    /// How far below the last of those the folder lies.
    depth: usize,
    /// How far below the source it lies in the tree.
    depth_in_tree: usize,
}

/// What to pack for a link.
pub(super) enum Resolution {
    /// A link with this target.
    Link(PathBuf),
    /// The file or folder at this path, which lies outside the source.
    Outside(PathBuf),
    /// Nothing can be packed: the link leads out of the source, to nothing.
    Nothing,
}

impl Surroundings {
    pub(super) fn of_source(real: PathBuf) -> Self {
        Self { tops: [real].into(), depth: 0, depth_in_tree: 0 }
    }

    /// Those of a subfolder, which is at `outside` if it was reached through a link.
    pub(super) fn of_subfolder(&self, outside: Option<&Path>) -> Self {
        let depth_in_tree = self.depth_in_tree + 1;
        match outside {
            Some(real) => Self {
                tops: [&self.tops[..], &[real.into()]].concat().into(),
                depth: 0,
                depth_in_tree,
            },
            None => Self { tops: Arc::clone(&self.tops), depth: self.depth + 1, depth_in_tree },
        }
    }

    /// Follows the link at `path`, which is in this folder.
    pub(super) fn resolve(&self, path: &Path) -> Result<Resolution> {
        let own_target = fs::read_link(path).in_path(path)?;
        if self.stays_within(&own_target) || is_for_a_mac(&own_target) {
            return Ok(Resolution::Link(own_target));
        }
        let Ok(real) = fs::canonicalize(path) else { return Ok(Resolution::Nothing) };
        // Bazel links to each item by itself, so a framework's own link lies behind another link.
        if let Ok(inner) = fs::read_link(path.with_file_name(&own_target))
            && self.stays_within(&inner)
            && fs::symlink_metadata(path.with_file_name(&inner)).is_ok()
        {
            return Ok(Resolution::Link(inner));
        }
        Ok(match real.strip_prefix(&self.tops[0]) {
            // A Mac will have the source at another path.
            Ok(within) => {
                let mut target: PathBuf = std::iter::repeat_n("..", self.depth_in_tree).collect();
                target.extend(within);
                Resolution::Link(if target.as_os_str().is_empty() { ".".into() } else { target })
            }
            Err(_) => Resolution::Outside(real),
        })
    }

    /// Fails if the link at `path` cannot be replaced by `real`, because that holds the link.
    pub(super) fn refuse_circle(&self, path: &Path, real: &Path) -> Result<()> {
        if !path.starts_with(real) && !self.tops.iter().any(|top| top.starts_with(real)) {
            return Ok(());
        }
        let cause = format!("it is a link to {}, which holds it", real.display());
        Err(Error::invalid_input(cause).in_file(path.display()).with_remedy(Remedy::Exclude))
    }

    fn stays_within(&self, target: &Path) -> bool {
        let step = |depth: usize, part| match part {
            Component::Normal(_) => Some(depth + 1),
            Component::CurDir => Some(depth),
            Component::ParentDir => depth.checked_sub(1),
            Component::Prefix(_) | Component::RootDir => None,
        };
        target.components().try_fold(self.depth, step).is_some()
    }
}

/// Whether a link is meant for the customer's Mac, as one to `/Applications` or `/bin/sh` is. One
/// to a plain file of this machine, such as a licence in `/usr/share`, is not.
fn is_for_a_mac(target: &Path) -> bool {
    /// Where people are often asked to drag things.
    const DROP_FOLDERS: [&str; 2] = ["/usr/local/bin", "/Users/Shared"];
    let text = String::from_utf8_lossy(&platform::link_bytes(target.into())).into_owned();
    let is_data = |found: fs::Metadata| {
        found.is_file()
            && platform::mode(target, &found).is_ok_and(|mode| mode & posix::EXECUTABLE == 0)
    };
    DROP_FOLDERS.contains(&text.trim_end_matches('/'))
        || (posix::is_on_every_mac(&text) && !fs::metadata(target).is_ok_and(is_data))
}
