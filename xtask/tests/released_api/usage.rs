//! The released traits can still be implemented, and the released calls still do their job.

use std::ops::Range;
use std::sync::Arc;

use udif_core::{
    Attribute, Disk, Entry, EntryKind, ErrorKind, Limits, Monitor, Result, Span, Tree,
};
use udif_read::{Extractor, Image, compare_trees};
use udif_write::{FileTree, Format, ImageWriter, Layout, VolumeBuilder};

/// A disk with only the methods that 0.1.0 requires.
struct Sevens;

impl Disk for Sevens {
    fn size(&self) -> u64 {
        4096
    }

    fn read_at(&self, _: u64, buffer: &mut [u8]) -> Result<()> {
        buffer.fill(7);
        Ok(())
    }
}

/// A tree with only the methods that 0.1.0 requires.
struct OneFile;

impl Tree for OneFile {
    fn root(&self) -> Result<Entry> {
        Ok(Entry::new("", EntryKind::Folder, 1))
    }

    fn list(&self, _: &Entry) -> Result<Vec<Entry>> {
        let mut file = Entry::new("sevens", EntryKind::File, 2);
        file.size = Sevens.size();
        Ok(vec![file])
    }

    fn open(&self, _: &Entry) -> Result<Arc<dyn Disk>> {
        Ok(Arc::new(Sevens))
    }

    fn attributes(&self, _: &Entry) -> Result<Vec<Attribute>> {
        Ok(Vec::new())
    }
}

#[test]
fn the_provided_methods_keep_their_types() {
    fn is_disk<D: Disk + ?Sized>() {}
    is_disk::<[u8]>();
    is_disk::<&dyn Disk>();
    is_disk::<Box<dyn Disk>>();
    let _: fn(&Sevens, Range<u64>, &Monitor) -> Result<()> = Disk::check;
    let _: fn(&OneFile, &str) -> String = Tree::name_key;
    let _: fn(&OneFile, &Entry, &str) -> Result<Option<Entry>> = Tree::find;
    let _: fn(&OneFile, &Monitor) -> Result<()> = Tree::check;
    let _: fn(&OneFile, &Entry) -> Result<Vec<u8>> = Tree::link_target;
    let _: fn(&OneFile, &str, bool) -> Result<(String, Entry)> = Tree::locate;
    // `Span` is the one enum that users may match without a wildcard.
    let (Span::Data(size) | Span::Empty(size)) = Sevens.span_at(96).unwrap();
    assert_eq!(size, 4000);
}

#[test]
fn a_users_own_tree_goes_into_an_image_and_comes_out() -> Result<()> {
    let folder = tempfile::tempdir()?;
    let path = folder.path().join("own.dmg");
    let disk = VolumeBuilder::new("Own").build(&OneFile)?;
    let writer = ImageWriter::new(Format::Udzo);
    writer.write(&disk, &path)?;
    assert_eq!(writer.write(&disk, &path).unwrap_err().kind(), ErrorKind::AlreadyExists);

    let image = Image::open(&path)?;
    assert!(image.verify()?.is_sound());
    let out = folder.path().join("out");
    assert_eq!(Extractor::new().extract(&image.volume()?, &out)?.files, 1);
    assert_eq!(std::fs::read(out.join("sevens"))?, [7; 4096]);
    Ok(())
}

#[test]
fn a_layout_is_applied_step_by_step() -> Result<()> {
    let folder = tempfile::tempdir()?;
    let path = folder.path().join("window.dmg");
    let mut original = FileTree::new();
    original.add_file("Read Me.txt", b"Hello".to_vec())?;
    let mut files = original.clone();
    let builder = VolumeBuilder::new("Window");
    let layout = Layout::new().window_size(500, 300).icon_size(64).place("Read Me.txt", 120, 90);
    layout.apply(&mut files, &builder)?;
    ImageWriter::new(Format::Ulfo).stage(&builder.build(&files)?, &path)?.commit()?;

    let volume = Image::open(&path)?.volume()?;
    let comparison = compare_trees(&volume, &original, Limits::default(), &Monitor::new())?;
    assert_eq!(comparison.differences, []);
    let preview = volume.preview()?;
    assert_eq!(preview.icon_size, 64);
    assert_eq!(preview.icons, [("Read Me.txt".to_string(), (120, 90))]);
    Ok(())
}
