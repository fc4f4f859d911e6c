//! Another tree as the source of an image.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use udif_write::{
    Attribute, Disk, Entry, FileTree, Format, ImageWriter, Limits, Monitor, Result, Tree,
    VolumeBuilder,
};

use crate::{encode, open};

/// Counts how often its checksums are checked.
struct Counting(FileTree, AtomicUsize);

impl Tree for Counting {
    fn root(&self) -> Result<Entry> {
        self.0.root()
    }

    fn list(&self, folder: &Entry) -> Result<Vec<Entry>> {
        self.0.list(folder)
    }

    fn open(&self, entry: &Entry) -> Result<Arc<dyn Disk>> {
        self.0.open(entry)
    }

    fn attributes(&self, entry: &Entry) -> Result<Vec<Attribute>> {
        self.0.attributes(entry)
    }

    fn check(&self, _: &Monitor) -> Result<()> {
        self.1.fetch_add(1, Relaxed);
        Ok(())
    }
}

#[test]
fn a_copied_tree_can_be_added_to_and_is_checked_once() {
    let mut files = FileTree::new();
    for number in 0..20 {
        files.add_file(&format!("folder/{number}"), vec![number; 10]).unwrap();
    }
    let source = Arc::new(Counting(files, AtomicUsize::new(0)));
    let mut copy = FileTree::from_tree(source.clone(), Limits::default()).unwrap();
    copy.add_file("folder/new", b"new".to_vec()).unwrap();

    let disk = VolumeBuilder::new("Copy").build(&copy).unwrap();
    let volume = open(encode(&ImageWriter::new(Format::Udzo), &disk)).volume().unwrap();
    assert_eq!(source.1.load(Relaxed), 1);
    assert_eq!(volume.read("folder/7").unwrap(), [7; 10]);
    assert_eq!(volume.read("folder/new").unwrap(), b"new");
}
