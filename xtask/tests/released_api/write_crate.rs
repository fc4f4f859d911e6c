//! What `udif-write` 0.1.0 exports.

use std::fmt::Debug;
use std::fs::File;
use std::path::Path;
use std::time::SystemTime;

#[allow(unused_imports)]
use udif_write::{
    Attribute, Checksum, Cipher, Disk, Entry, EntryKind, Error, ErrorKind, FileDisk, FileTree,
    Format, ImageWriter, Layout, Licence, Limit, Limits, Monitor, Password, PlannedDisk, Progress,
    ReaderDisk, Resource, Result, SECTOR_SIZE, Scanner, Scheme, Slice, Span, Spec, Stage,
    StagedImage, StoredImage, Summary, Tree, VolumeBuilder, add_partition_map,
};

use crate::macros::{Bytes, Text, fields, implements, typed};

#[test]
fn the_functions_and_constants_keep_their_types() {
    typed! {
        Layout::apply: fn(&Layout, &mut FileTree, &VolumeBuilder) -> Result<()>;
        Layout::new: fn() -> Layout;
        Layout::installer: fn(Layout, Text) -> Layout;
        Layout::window_position: fn(Layout, i32, i32) -> Layout;
        Layout::window_size: fn(Layout, u32, u32) -> Layout;
        Layout::icon_size: fn(Layout, u32) -> Layout;
        Layout::text_size: fn(Layout, u32) -> Layout;
        Layout::background_colour: fn(Layout, &str) -> Result<Layout>;
        Layout::background_picture: fn(Layout, Text) -> Layout;
        Layout::volume_icon: fn(Layout, Text) -> Layout;
        Layout::place: fn(Layout, Text, i32, i32) -> Layout;
        Layout::add_link: fn(Layout, Text, Text) -> Layout;
        Layout::add_item: fn(Layout, Text, Text) -> Layout;
        Layout::hide_extension: fn(Layout, Text) -> Layout;
        Layout::hide: fn(Layout, Text) -> Layout;
        Layout::limits: fn(Layout, Limits) -> Layout;
        Layout::monitor: fn(Layout, Monitor) -> Layout;
        Spec::recognises: fn(Text) -> bool;
        Spec::read: fn(Text, &Scanner, &Monitor) -> Result<Spec>;
        Licence::new: fn() -> Licence;
        Licence::with_text: fn(Licence, &str, &str) -> Result<Licence>;
        Licence::with_file: fn(Licence, &str, Text, &Monitor) -> Result<Licence>;
        Licence::to_resources: fn(&Licence) -> Vec<Resource>;
        FileTree::new: fn() -> FileTree;
        FileTree::from_folder: fn(Text) -> Result<FileTree>;
        FileTree::add_file: fn(&mut FileTree, &str, Bytes) -> Result<()>;
        FileTree::add_link: fn(&mut FileTree, &str, Text) -> Result<()>;
        FileTree::add_folder: fn(&mut FileTree, &str) -> Result<()>;
        FileTree::contains: fn(&FileTree, &str) -> bool;
        FileTree::remove: fn(&mut FileTree, &str) -> bool;
        FileTree::set_mode: fn(&mut FileTree, &str, u16) -> Result<()>;
        FileTree::set_modified: fn(&mut FileTree, &str, SystemTime) -> Result<()>;
        FileTree::set_attribute: fn(&mut FileTree, &str, Attribute) -> Result<()>;
        Scanner::new: fn() -> Scanner;
        Scanner::exclude: fn(Scanner, &str) -> Result<Scanner>;
        Scanner::skip: fn(Scanner, Text) -> Scanner;
        Scanner::one_file_system: fn(Scanner, bool) -> Scanner;
        Scanner::add_contents: fn(&Scanner, &mut FileTree, Text) -> Result<()>;
        Scanner::add_item: fn(&Scanner, &mut FileTree, &str, Text) -> Result<()>;
        VolumeBuilder::new: fn(Text) -> VolumeBuilder;
        VolumeBuilder::scheme: fn(VolumeBuilder, Scheme) -> VolumeBuilder;
        VolumeBuilder::case_sensitive: fn(VolumeBuilder, bool) -> VolumeBuilder;
        VolumeBuilder::size: fn(VolumeBuilder, u64) -> VolumeBuilder;
        VolumeBuilder::free: fn(VolumeBuilder, u64) -> VolumeBuilder;
        VolumeBuilder::latest_date: fn(VolumeBuilder, SystemTime) -> VolumeBuilder;
        VolumeBuilder::opens_window: fn(VolumeBuilder, bool) -> VolumeBuilder;
        VolumeBuilder::monitor: fn(VolumeBuilder, Monitor) -> VolumeBuilder;
        VolumeBuilder::build: fn(&VolumeBuilder, &dyn Tree) -> Result<PlannedDisk>;
        add_partition_map: fn(Bytes, Scheme) -> Result<PlannedDisk>;
        ImageWriter::new: fn(Format) -> ImageWriter;
        ImageWriter::level: fn(ImageWriter, u32) -> ImageWriter;
        ImageWriter::chunk_sectors: fn(ImageWriter, u32) -> ImageWriter;
        ImageWriter::resources: fn(ImageWriter, [Resource; 1]) -> ImageWriter;
        ImageWriter::encrypt: fn(ImageWriter, Cipher, Password) -> ImageWriter;
        ImageWriter::segment_size: fn(ImageWriter, u64) -> ImageWriter;
        ImageWriter::segment_count: fn(ImageWriter, u32) -> ImageWriter;
        ImageWriter::overwrite: fn(ImageWriter, bool) -> ImageWriter;
        ImageWriter::monitor: fn(ImageWriter, Monitor) -> ImageWriter;
        ImageWriter::write: fn(&ImageWriter, &dyn Disk, Text) -> Result<Summary>;
        ImageWriter::stage: fn(&ImageWriter, &dyn Disk, Text) -> Result<StagedImage>;
        ImageWriter::stage_stored: fn(&ImageWriter, &StoredImage, Text) -> Result<StagedImage>;
        ImageWriter::write_to: fn(&ImageWriter, &dyn Disk, File) -> Result<Summary>;
        StagedImage::path: fn(&StagedImage) -> &Path;
        StagedImage::commit: fn(StagedImage) -> Result<Summary>;
    }
}

#[test]
fn the_fields_keep_their_types() {
    fields! {
        Spec { title: String, tree: FileTree, layout: Layout, licence: Licence, format:
            Option<Format>, level: Option<u32>, size: Option<u64> }
        Summary { disk_size: u64, file_size: u64, checksum: Option<Checksum> }
    }
}

#[test]
fn the_types_keep_their_traits() {
    implements! {
        Layout: Clone, Debug, Default;
        Spec: Debug;
        Licence: Clone, Debug, Default;
        FileTree: Clone, Default, Tree, Debug;
        Scanner: Clone, Debug, Default;
        VolumeBuilder: Clone, Debug;
        PlannedDisk: Disk, Debug;
        ImageWriter: Clone, Debug;
        Summary: Clone, Debug, Eq;
        StagedImage: Debug;
    }
}
