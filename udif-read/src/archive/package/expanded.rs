//! A tree in which each package is a folder of its files.

use std::collections::HashMap;
use std::sync::Arc;

use udif_core::{Attribute, Disk, Entry, EntryKind, Error, Monitor, Result, Tree};

use crate::archive::{Archive, PackedFiles};
use crate::options::OpenOptions;

/// The top 16 bits of the ID and the handle of an item within a package. The next 16 are the
/// package's index, and the rest are the item's own.
const WITHIN_PACKAGE: u64 = 0x7FFE;

struct ExpandedPackages<'a> {
    tree: &'a dyn Tree,
    packages: Vec<Archive>,
    /// The index of each package, by the ID of its file.
    indexes: HashMap<u64, u16>,
}

impl OpenOptions {
    /// `tree`, with each installer package in it shown as a folder that has the package's name.
    /// `None` if it holds no package.
    ///
    /// Each one is decoded into a temporary file. Packages within an app or another bundle stay
    /// files, since a seal may list them.
    pub fn expand_packages<'a>(&self, tree: &'a dyn Tree) -> Result<Option<impl Tree + use<'a>>> {
        let mut expanded = ExpandedPackages { tree, packages: Vec::new(), indexes: HashMap::new() };
        for file in PackedFiles::find(tree, self)?.files {
            if let Some(package) = file.open_package()? {
                let index = u16::try_from(expanded.packages.len())
                    .map_err(|_| Error::unsupported("it holds more than 65,536 packages"))?;
                expanded.indexes.insert(tree.locate(file.path(), false)?.1.id, index);
                expanded.packages.push(package);
            }
        }
        Ok((!expanded.packages.is_empty()).then_some(expanded))
    }
}

impl ExpandedPackages<'_> {
    /// The index of the package that `entry` lies in, and the entry that this package knows it by.
    fn within(&self, entry: &Entry) -> Option<(u16, &Archive, Entry)> {
        let index = (entry.handle >> u32::BITS) as u16;
        let package = self.packages.get(usize::from(index))?;
        let mut inner = entry.clone();
        inner.handle = u64::from(entry.handle as u32);
        (tagged(index, inner.handle) == entry.handle).then_some((index, package, inner))
    }

    fn expand(&self, entry: Entry) -> Result<Entry> {
        match self.indexes.get(&entry.id).filter(|_| entry.kind == EntryKind::File) {
            Some(&index) => {
                let mut folder = from_package(index, self.packages[usize::from(index)].root()?);
                (folder.name, folder.modified) = (entry.name, entry.modified);
                Ok(folder)
            }
            None if self.within(&entry).is_some() => {
                Err(Error::unsupported("its number cannot be told from that of a package's item")
                    .at(entry.name))
            }
            None => Ok(entry),
        }
    }
}

fn tagged(index: u16, number: u64) -> u64 {
    (WITHIN_PACKAGE << u16::BITS | u64::from(index)) << u32::BITS | u64::from(number as u32)
}

fn from_package(index: u16, mut entry: Entry) -> Entry {
    (entry.id, entry.handle) = (tagged(index, entry.id), tagged(index, entry.handle));
    entry.position = entry.handle;
    entry
}

impl Tree for ExpandedPackages<'_> {
    fn root(&self) -> Result<Entry> {
        self.tree.root()
    }

    fn list(&self, folder: &Entry) -> Result<Vec<Entry>> {
        let Some((index, package, inner)) = self.within(folder) else {
            return self.tree.list(folder)?.into_iter().map(|entry| self.expand(entry)).collect();
        };
        Ok(package.list(&inner)?.into_iter().map(|entry| from_package(index, entry)).collect())
    }

    fn open(&self, entry: &Entry) -> Result<Arc<dyn Disk>> {
        match self.within(entry) {
            Some((_, package, inner)) => package.open(&inner),
            None => self.tree.open(entry),
        }
    }

    fn attributes(&self, entry: &Entry) -> Result<Vec<Attribute>> {
        match self.within(entry) {
            Some((_, package, inner)) => package.attributes(&inner),
            None => self.tree.attributes(entry),
        }
    }

    fn name_key(&self, name: &str) -> String {
        self.tree.name_key(name)
    }

    fn check(&self, monitor: &Monitor) -> Result<()> {
        self.tree.check(monitor)
    }
}
