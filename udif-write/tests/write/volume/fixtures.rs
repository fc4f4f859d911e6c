//! Trees and builders for the tests of volumes.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use udif_core::FileSystem;
use udif_read::{OpenOptions, Volume, compare_trees};
use udif_write::{
    Attribute, Disk, Entry, FileTree, Limits, Monitor, Result, Scheme, Tree, VolumeBuilder,
};

use crate::contents;

pub(super) fn hfs() -> VolumeBuilder {
    VolumeBuilder::new("Test")
}

pub(super) fn apfs() -> VolumeBuilder {
    hfs().file_system(FileSystem::Apfs)
}

pub(super) fn open(builder: &VolumeBuilder, tree: &dyn Tree) -> Volume {
    OpenOptions::new().open_disk(builder.build(tree).unwrap(), "test").unwrap().volume().unwrap()
}

/// Builds `tree`, and makes sure that the reader finds the same in it.
pub(super) fn build(builder: &VolumeBuilder, tree: &dyn Tree) -> Volume {
    let volume = open(builder, tree);
    let comparison = compare_trees(&volume, tree, Limits::default(), &Monitor::new()).unwrap();
    assert_eq!(comparison.differences, []);
    volume
}

/// The bytes of the volume, with no partition map.
pub(super) fn bare(builder: VolumeBuilder, tree: &dyn Tree) -> Vec<u8> {
    contents(&builder.scheme(Scheme::None).build(tree).unwrap())
}

/// Files that each hold their own path.
pub(super) fn tree_of(paths: &[&str]) -> FileTree {
    let mut tree = FileTree::new();
    for path in paths {
        tree.add_file(path, path.as_bytes().to_vec()).unwrap();
    }
    tree
}

#[track_caller]
pub(super) fn assert_refused(builder: &VolumeBuilder, tree: &dyn Tree, expected: &str) {
    let error = builder.build(tree).unwrap_err();
    assert!(error.to_string().contains(expected), "{error}");
}

/// A tree in which items named `hidden…` have that flag, and those named `twin…` are one file.
pub(super) struct Marked {
    files: FileTree,
    /// How often its checksums were checked.
    pub(super) checks: AtomicUsize,
}

impl Marked {
    pub(super) fn new(files: FileTree) -> Self {
        Self { files, checks: AtomicUsize::new(0) }
    }

    /// The entry as `files` knows it.
    fn unmarked(entry: &Entry) -> Entry {
        let mut entry = entry.clone();
        entry.id = entry.position;
        entry
    }
}

impl Tree for Marked {
    fn root(&self) -> Result<Entry> {
        let mut root = self.files.root()?;
        root.position = root.id;
        Ok(root)
    }

    fn list(&self, folder: &Entry) -> Result<Vec<Entry>> {
        let mut entries = self.files.list(&Self::unmarked(folder))?;
        for entry in &mut entries {
            entry.position = entry.id;
            entry.is_hidden = entry.name.starts_with("hidden");
            if entry.name.starts_with("twin") {
                (entry.id, entry.link_count) = (u64::MAX, 2);
            }
        }
        Ok(entries)
    }

    fn open(&self, entry: &Entry) -> Result<Arc<dyn Disk>> {
        self.files.open(&Self::unmarked(entry))
    }

    fn attributes(&self, entry: &Entry) -> Result<Vec<Attribute>> {
        self.files.attributes(&Self::unmarked(entry))
    }

    fn check(&self, _monitor: &Monitor) -> Result<()> {
        self.checks.fetch_add(1, Ordering::Relaxed);
        Ok(())
    }
}
