//! A view of a volume that steps around its damage.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use udif_core::{Attribute, Disk, Entry, EntryKind, Error, ErrorKind, Result, Tree};

use crate::damaged_reads::ZeroFilled;

const SUFFIX: &str = ".damaged";

/// How a salvaged volume shows a file that has lost some of its bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DamagedFiles {
    /// Reading a lost byte fails.
    Fail,
    /// Lost bytes read as zeros. The caller must tell its user so.
    ZeroFill,
    /// Lost bytes read as zeros, and `.damaged` is added to the file's name. A file or link of
    /// which nothing can be read becomes an empty file with such a name. A file whose form is not
    /// supported is left out.
    Rename,
}

/// What a survey found in a volume.
#[derive(Default)]
pub(super) struct Faults {
    /// By the item's ID.
    pub(super) items: HashMap<u64, ItemFaults>,
    /// The IDs of a folder, and of a folder in it that is also above it.
    pub(super) loops: HashSet<(u64, u64)>,
}

#[derive(Clone, Default)]
pub(super) struct ItemFaults {
    /// Whether any of its content is lost.
    pub(super) has_gaps: bool,
    /// Whether none of its content is of any use.
    pub(super) is_unreadable: bool,
    /// Whether its content is not damaged, but has a form that cannot be read.
    pub(super) is_unsupported: bool,
    /// Whether its attributes cannot even be listed.
    pub(super) lacks_attributes: bool,
    pub(super) lost_attributes: Vec<String>,
}

pub(super) struct SalvagedTree {
    tree: Arc<dyn Tree>,
    faults: Faults,
    damaged_files: DamagedFiles,
}

/// Whether a name can be part of a path.
pub(super) fn is_valid_name(name: &str) -> bool {
    !matches!(name, "" | "." | "..") && !name.contains(['/', '\0'])
}

impl SalvagedTree {
    pub(super) fn new(tree: Arc<dyn Tree>, faults: Faults, damaged_files: DamagedFiles) -> Self {
        Self { tree, faults, damaged_files }
    }

    fn faults_in_content(&self, entry: &Entry) -> Option<&ItemFaults> {
        self.faults.items.get(&entry.id).filter(|faults| faults.has_gaps)
    }

    /// How an item of `folder` appears; nothing if it is left out.
    fn present(&self, folder: &Entry, mut entry: Entry) -> Option<Entry> {
        if !is_valid_name(&entry.name) || self.faults.loops.contains(&(folder.id, entry.id)) {
            return None;
        }
        let Some(faults) = self.faults_in_content(&entry) else { return Some(entry) };
        if self.damaged_files != DamagedFiles::Rename {
            // A link without a target would stop a listing.
            return (entry.kind != EntryKind::Link).then_some(entry);
        }
        if faults.is_unsupported {
            return None;
        }
        entry.name += SUFFIX;
        while matches!(self.tree.find(folder, &entry.name), Ok(Some(_))) {
            entry.name += "_";
        }
        if faults.is_unreadable {
            (entry.kind, entry.size) = (EntryKind::File, 0);
        }
        Some(entry)
    }
}

impl Tree for SalvagedTree {
    fn root(&self) -> Result<Entry> {
        self.tree.root()
    }

    fn list(&self, folder: &Entry) -> Result<Vec<Entry>> {
        let entries = match self.tree.list(folder) {
            Err(error) if error.kind() == ErrorKind::Damaged => Vec::new(),
            entries => entries?,
        };
        Ok(entries.into_iter().filter_map(|entry| self.present(folder, entry)).collect())
    }

    fn open(&self, entry: &Entry) -> Result<Arc<dyn Disk>> {
        let Some(faults) = self.faults_in_content(entry) else { return self.tree.open(entry) };
        match (self.damaged_files, faults.is_unreadable) {
            (DamagedFiles::Rename, true) => Ok(Arc::new(Vec::new())),
            _ if faults.is_unsupported => self.tree.open(entry),
            (_, true) => Err(Error::damaged("none of it can be read")),
            (DamagedFiles::Fail, false) => self.tree.open(entry),
            (_, false) => Ok(Arc::new(ZeroFilled(self.tree.open(entry)?))),
        }
    }

    fn attributes(&self, entry: &Entry) -> Result<Vec<Attribute>> {
        match self.faults.items.get(&entry.id) {
            None => self.tree.attributes(entry),
            Some(faults) if faults.lacks_attributes => Ok(Vec::new()),
            Some(faults) => {
                let mut attributes = self.tree.attributes(entry)?;
                attributes.retain(|attribute| !faults.lost_attributes.contains(&attribute.name));
                Ok(attributes)
            }
        }
    }

    fn name_key(&self, name: &str) -> String {
        self.tree.name_key(name)
    }

    /// A renamed file is found by its old name as well as by its new one.
    fn find(&self, folder: &Entry, name: &str) -> Result<Option<Entry>> {
        match self.tree.find(folder, name)? {
            Some(entry) => Ok(self.present(folder, entry)),
            None if self.damaged_files == DamagedFiles::Rename && name.contains(SUFFIX) => {
                Ok(self.list(folder)?.into_iter().find(|entry| entry.name == name))
            }
            None => Ok(None),
        }
    }
}
