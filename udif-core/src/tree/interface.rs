//! The [`Tree`] trait, and following a path through an untrusted tree.

use std::sync::Arc;

use super::entry::{Attribute, Entry, EntryKind};
use crate::support::read_vec;
use crate::{Disk, Error, ErrorKind, Monitor, Result};

/// No operating system accepts a longer target for a symbolic link.
const LONGEST_LINK_TARGET: u64 = 64 << 10;
/// How many components of link targets one path may lead through. Each costs a search of a folder.
const MAX_LINK_COMPONENTS: usize = 256;

/// A set of files, folders and links with their metadata. Any thread can read any of them.
///
/// Paths use `/`. A `/` within an HFS+ name is shown as `:`, as macOS shows it to programs.
pub trait Tree: Send + Sync {
    /// The root folder.
    fn root(&self) -> Result<Entry>;

    /// What a folder holds, in any order.
    fn list(&self, folder: &Entry) -> Result<Vec<Entry>>;

    /// A file's content, or a link's target.
    fn open(&self, entry: &Entry) -> Result<Arc<dyn Disk>>;

    /// The extended attributes, with Finder info and resource fork among them.
    fn attributes(&self, entry: &Entry) -> Result<Vec<Attribute>>;

    /// A key for comparing names: two names mean the same item if their keys are equal.
    fn name_key(&self, name: &str) -> String {
        name.into()
    }

    /// The item of a folder that `name` means, by this tree's rules for case and Unicode form.
    fn find(&self, folder: &Entry, name: &str) -> Result<Option<Entry>> {
        let key = self.name_key(name);
        let mut entries = self.list(folder)?;
        entries.retain(|entry| self.name_key(&entry.name) == key);
        Ok(entries.into_iter().min_by_key(|entry| entry.name != name))
    }

    /// Verifies the checksums of the image or archive that holds the tree: see [`Disk::check`].
    fn check(&self, monitor: &Monitor) -> Result<()> {
        let _ = monitor;
        Ok(())
    }

    /// A link's target, byte for byte.
    fn link_target(&self, link: &Entry) -> Result<Vec<u8>> {
        let target = self.open(link)?;
        if target.size() > LONGEST_LINK_TARGET {
            return Err(Error::damaged(format!("the link's target has {} bytes", target.size())));
        }
        read_vec(&target, 0, target.size())
    }

    /// The item at `path`, with its path as the tree spells it. Links on the way are followed
    /// within the tree, and a link at the end too if `follow` is set.
    fn locate(&self, path: &str, follow: bool) -> Result<(String, Entry)> {
        locate(self, path, follow).map_err(|error| error.at(path))
    }

    /// The content of the file at `path`, to be read in any order. Links are followed.
    fn open_file(&self, path: &str) -> Result<Arc<dyn Disk>> {
        let (_, entry) = self.locate(path, true)?;
        if entry.kind != EntryKind::File {
            let cause = format!("it is a {}, not a file", entry.kind.name());
            return Err(Error::invalid_input(cause).at(path));
        }
        self.open(&entry).map_err(|error| error.at(path))
    }
}

fn locate(tree: &(impl Tree + ?Sized), path: &str, follow: bool) -> Result<(String, Entry)> {
    let backwards = |path: &str| path.rsplit('/').map(String::from).collect::<Vec<_>>();
    let missing = |cause: &str| Error::new(ErrorKind::NotFound, cause);
    let root = tree.root()?;
    // The components still to follow, the next one last.
    let mut ahead = backwards(path);
    // The items from the root down to the current one.
    let mut trail = Vec::<Entry>::new();
    let mut link_components = 0;
    while let Some(name) = ahead.pop() {
        let folder = trail.last().unwrap_or(&root);
        if folder.kind != EntryKind::Folder {
            return Err(missing("part of this path is not a folder"));
        }
        let entry = match name.as_str() {
            "" | "." => continue,
            ".." if trail.pop().is_some() => continue,
            ".." => return Err(missing("it leads out of the volume")),
            _ => tree.find(trail.last().unwrap_or(&root), &name)?,
        };
        let entry = entry.ok_or_else(|| missing("no such file or folder"))?;
        if entry.kind != EntryKind::Link || (ahead.is_empty() && !follow) {
            trail.push(entry);
            continue;
        }
        let target = String::from_utf8_lossy(&tree.link_target(&entry)?).into_owned();
        link_components += target.split('/').count();
        if link_components > MAX_LINK_COMPONENTS {
            return Err(missing("too many levels of links"));
        }
        if target.starts_with('/') {
            return Err(missing(&format!("it leads out of the volume, by a link to {target}")));
        }
        ahead.extend(backwards(&target));
    }
    let names: Vec<&str> = trail.iter().map(|entry| entry.name.as_str()).collect();
    Ok((names.join("/"), trail.pop().unwrap_or(root)))
}
