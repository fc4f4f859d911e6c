//! What `udif-read` 0.1.0 exports.

use std::fmt::{Debug, Display};
use std::fs::File;
use std::sync::Arc;

#[allow(unused_imports)]
use udif_read::{
    Attribute, Change, Checksum, Chunk, Cipher, Disk, DiskDifference, DiskReader, Encryption,
    Entry, EntryKind, Error, ErrorKind, Extracted, Extractor, FileDisk, FileSystem, Format, Image,
    Info, Limit, Limits, Monitor, OpenOptions, PartitionMap, Password, Piece, PieceRole, Preview,
    Problem, Progress, ReaderDisk, Report, Resource, Result, SECTOR_SIZE, Scheme, Skipped, Slice,
    Span, Stage, StoredImage, Table, Tree, TreeComparison, TreeDifference, Visit, Volume,
    VolumeInfo, Walk, compare_disks, compare_trees,
};

use crate::macros::{Bytes, Text, fields, implements, typed};

#[test]
fn the_functions_and_constants_keep_their_types() {
    typed! {
        DiskDifference::sector: fn(&DiskDifference) -> u64;
        compare_disks: fn(&dyn Disk, &dyn Disk, &Monitor) -> Result<Option<DiskDifference>>;
        compare_trees: fn(&dyn Tree, &dyn Tree, Limits, &Monitor) -> Result<TreeComparison>;
        Extractor::new: fn() -> Extractor;
        Extractor::paths: fn(Extractor, Vec<Text>) -> Extractor;
        Extractor::overwrite: fn(Extractor, bool) -> Extractor;
        Extractor::host_attributes: fn(Extractor, bool) -> Extractor;
        Extractor::apple_double: fn(Extractor, bool) -> Extractor;
        Extractor::limits: fn(Extractor, Limits) -> Extractor;
        Extractor::monitor: fn(Extractor, Monitor) -> Extractor;
        Extractor::extract: fn(&Extractor, &dyn Tree, Text) -> Result<Extracted>;
        Image::open: fn(Text) -> Result<Image>;
        Image::is_bundle: fn(Text) -> bool;
        Image::name: fn(&Image) -> &str;
        Image::format: fn(&Image) -> Format;
        Image::info: fn(&Image) -> Info;
        Image::tables: fn(&Image) -> Vec<Table>;
        Image::resources: fn(&Image) -> &[Resource];
        Image::stored: fn(&Image) -> Result<StoredImage>;
        Image::partition_map: fn(&Image) -> Result<PartitionMap>;
        Image::reader: fn(&Image) -> DiskReader<Image>;
        Image::verify: fn(&Image) -> Result<Report>;
        OpenOptions::new: fn() -> OpenOptions;
        OpenOptions::limits: fn(OpenOptions, Limits) -> OpenOptions;
        OpenOptions::monitor: fn(OpenOptions, Monitor) -> OpenOptions;
        OpenOptions::password: fn(OpenOptions, Password) -> OpenOptions;
        OpenOptions::ask_password: fn(OpenOptions, fn(&str) -> Result<Password>) -> OpenOptions;
        OpenOptions::encrypt_temporary_copy: fn(OpenOptions, bool) -> OpenOptions;
        OpenOptions::only_describe: fn(OpenOptions, bool) -> OpenOptions;
        OpenOptions::assume_raw: fn(OpenOptions, bool) -> OpenOptions;
        OpenOptions::temporary_folder: fn(OpenOptions, Text) -> OpenOptions;
        OpenOptions::open: fn(&OpenOptions, Text) -> Result<Image>;
        OpenOptions::open_url: fn(&OpenOptions, &str) -> Result<Image>;
        OpenOptions::open_disk: fn(&OpenOptions, Bytes, &str) -> Result<Image>;
        OpenOptions::open_stream: fn(&OpenOptions, File, &str) -> Result<Image>;
        Volume::preview: fn(&Volume) -> Result<Preview>;
        Report::is_sound: fn(&Report) -> bool;
        Image::volumes: fn(&Image) -> Result<Vec<Volume>>;
        Image::volume: fn(&Image) -> Result<Volume>;
        Image::find_volume: fn(&Image, &str) -> Result<Volume>;
        Volume::info: fn(&Volume) -> &VolumeInfo;
        Volume::walk: fn(&Volume) -> Result<Walk<'_>>;
        Volume::open_file: fn(&Volume, &str) -> Result<Arc<dyn Disk>>;
        Volume::read: fn(&Volume, &str) -> Result<Bytes>;
        DiskDifference::Content: fn(u64) -> DiskDifference;
        DiskDifference::Size: fn(u64, u64) -> DiskDifference;
        Change::Missing: Change;
        Change::Extra: Change;
        Change::Different: fn(String) -> Change;
    }
}

#[test]
fn the_fields_keep_their_types() {
    fields! {
        TreeDifference { path: String, change: Change }
        TreeComparison { differences: Vec<TreeDifference>, added_by_layout: Vec<String> }
        Extracted { files: u64, folders: u64, links: u64, bytes: u64, skipped: Vec<Skipped> }
        Skipped { path: String, reason: String }
        Info { format: Format, file_size: u64, checksum: Option<Checksum>, data_checksum:
            Option<Checksum>, has_licence: bool, has_signature: bool, has_tags: bool, segments: u32,
            wrappers: Vec<&'static str>, encryption: Option<Encryption>, is_readable: bool }
        Encryption { cipher: Cipher, version: u32, id: [u8; 16], iterations: Option<u64> }
        Table { name: String, id: i32, descriptor: i32, buffers_needed: u32, first_sector: u64,
            sector_count: u64, checksum: Option<Checksum>, chunks: Vec<Chunk> }
        Chunk { kind: &'static str, first_sector: u64, sector_count: u64, offset: u64, stored_size:
            u64 }
        Preview { svg: String, size: (u32, u32), icon_size: u32, background: Option<String>, icons:
            Vec<(String, (i32, i32))>, warnings: Vec<String> }
        Problem { partition: Option<usize>, chunk: Option<usize>, offset: Option<u64>, message:
            String }
        Report { problems: Vec<Problem>, checksums_checked: usize, checksums_skipped: usize }
        VolumeInfo { name: String, file_system: FileSystem, partition: usize, is_case_sensitive:
            bool, size: u64, free: u64, file_count: u64, folder_count: u64 }
    }
}

#[test]
fn the_types_keep_their_traits() {
    implements! {
        DiskDifference: Copy, Debug, Eq, Display;
        Change: Clone, Debug, Eq;
        TreeDifference: Clone, Debug, Eq, Display;
        TreeComparison: Clone, Debug, Default, Eq;
        Extractor: Clone, Debug, Default;
        Extracted: Clone, Debug, Default, Eq;
        Skipped: Clone, Debug, Eq;
        Image: Clone, Disk, Debug;
        Info: Clone, Debug, Eq;
        Encryption: Copy, Debug, Eq;
        Table: Clone, Debug, Eq;
        Chunk: Clone, Debug, Eq;
        OpenOptions: Clone, Debug, Default;
        Preview: Clone, Debug;
        Problem: Clone, Debug, Default, Eq, Display;
        Report: Clone, Debug, Default, Eq;
        VolumeInfo: Clone, Debug, Eq;
        Volume: Clone, Tree, Debug;
    }
}
