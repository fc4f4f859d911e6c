//! Which items a window shows, and as what.

use std::sync::Arc;

use udif_core::formats::finder::scene::Scene;
use udif_core::{Attribute, Disk, Entry, Limits, Result, Tree};
use udif_read::OpenOptions;
use udif_write::{FileTree, VolumeBuilder};

use crate::window_samples::alias_file;

/// A tree in which the items named `hidden` have the BSD flag `UF_HIDDEN`.
struct WithBsdFlag(FileTree);

impl Tree for WithBsdFlag {
    fn root(&self) -> Result<Entry> {
        self.0.root()
    }

    fn list(&self, folder: &Entry) -> Result<Vec<Entry>> {
        let mut entries = self.0.list(folder)?;
        entries.iter_mut().for_each(|entry| entry.is_hidden = entry.name == "hidden");
        Ok(entries)
    }

    fn open(&self, entry: &Entry) -> Result<Arc<dyn Disk>> {
        self.0.open(entry)
    }

    fn attributes(&self, entry: &Entry) -> Result<Vec<Attribute>> {
        self.0.attributes(entry)
    }
}

fn add_with_finder_flags(tree: &mut FileTree, name: &str, content: Vec<u8>, flags: u16) {
    let mut info = vec![0; 32];
    info[8..10].copy_from_slice(&flags.to_be_bytes());
    tree.add_file(name, content).unwrap();
    tree.set_attribute(name, Attribute::new(Attribute::FINDER_INFO, info)).unwrap();
}

#[test]
fn items_are_hidden_by_a_dot_a_finder_flag_or_a_bsd_flag() {
    let mut tree = FileTree::new();
    for (name, flags) in [(".dot", 0), ("invisible", 0x4000), ("hidden", 0), ("shown", 0)] {
        add_with_finder_flags(&mut tree, name, Vec::new(), flags);
    }
    let scene = Scene::read(&WithBsdFlag(tree), "Volume", &Limits::default()).unwrap();
    assert_eq!(Vec::from_iter(scene.items.iter().map(|item| &item.entry.name)), ["shown"]);
}

#[test]
fn an_alias_to_applications_is_drawn_as_that_folder() {
    const FOLDER_BLUE: &str = "#4aa8e0";
    let draw = |flags| {
        let mut tree = FileTree::new();
        add_with_finder_flags(&mut tree, "Drop here", alias_file(), flags);
        let disk = VolumeBuilder::new("Volume").build(&tree).unwrap();
        let image = OpenOptions::new().open_disk(disk, "test").unwrap();
        image.volume().unwrap().preview().unwrap().svg
    };
    assert!(draw(0x8000).contains(FOLDER_BLUE));
    assert!(!draw(0).contains(FOLDER_BLUE));
}
