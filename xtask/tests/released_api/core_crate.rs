//! What `udif-core` 0.1.0 exports.

use std::fmt::{Debug, Display};
use std::fs::File;
use std::hash::Hash;
use std::io::{self, Read, Seek};
use std::ops::{Range, RangeInclusive};
use std::str::FromStr;
use std::sync::Arc;
use std::time::SystemTime;

#[allow(unused_imports)]
use udif_core::{
    Attribute, Checksum, Cipher, Disk, DiskReader, Entry, EntryKind, Error, ErrorKind, FileDisk,
    FileSystem, Format, Limit, Limits, Monitor, PartitionMap, Password, Piece, PieceRole, Progress,
    ReaderDisk, Resource, Result, SECTOR_SIZE, Scheme, Slice, Span, Stage, StoredImage, Tree,
    Visit, Walk,
};

use crate::macros::{Bytes, Text, fields, implements, numbered, typed};

#[test]
fn the_functions_and_constants_keep_their_types() {
    typed! {
        Checksum::algorithm: fn(&Checksum) -> &'static str;
        Checksum::to_bytes: fn(&Checksum) -> Bytes;
        Checksum::to_hex: fn(&Checksum) -> String;
        FileDisk::new: fn(File, Text) -> Result<FileDisk>;
        Span::size: fn(Span) -> u64;
        Span::at_most: fn(Span, u64) -> Span;
        ReaderDisk::new: fn(File) -> Result<ReaderDisk<File>>;
        DiskReader::new: fn(Bytes) -> DiskReader<Bytes>;
        Slice::new: fn(Bytes, Range<u64>) -> Slice<Bytes>;
        Error::new: fn(ErrorKind, Text) -> Error;
        Error::damaged: fn(Text) -> Error;
        Error::unsupported: fn(Text) -> Error;
        Error::invalid_input: fn(Text) -> Error;
        Error::in_file: fn(Error, Text) -> Error;
        Error::at: fn(Error, Text) -> Error;
        Error::with_hint: fn(Error, Text) -> Error;
        Error::kind: fn(&Error) -> ErrorKind;
        Error::file: fn(&Error) -> Option<&str>;
        Error::place: fn(&Error) -> Option<&str>;
        Error::message: fn(&Error) -> &str;
        Error::hint: fn(&Error) -> Option<&str>;
        Error::io_error: fn(&Error) -> Option<&io::Error>;
        FileSystem::detect: fn(&dyn Disk) -> Result<Option<FileSystem>>;
        FileSystem::name: fn(FileSystem) -> &'static str;
        Format::name: fn(Format) -> &'static str;
        Format::description: fn(Format) -> &'static str;
        Format::is_udif: fn(Format) -> bool;
        Format::levels: fn(Format) -> Option<RangeInclusive<u32>>;
        Format::from_extension: fn(Text) -> Option<Format>;
        Limit::name: fn(Limit) -> &'static str;
        Limits::get: fn(&Limits, Limit) -> u64;
        Limits::with: fn(Limits, Limit, u64) -> Limits;
        Limits::check: fn(&Limits, Limit, u64) -> Result<()>;
        Monitor::new: fn() -> Monitor;
        Monitor::on_progress: fn(Monitor, fn(Progress)) -> Monitor;
        Monitor::on_warning: fn(Monitor, fn(&str)) -> Monitor;
        Monitor::cancel: fn(&Monitor);
        Monitor::check_cancelled: fn(&Monitor) -> Result<()>;
        Monitor::warn: fn(&Monitor, Text);
        Scheme::name: fn(Scheme) -> &'static str;
        Piece::range: fn(&Piece) -> Range<u64>;
        Piece::open: fn(&Piece, Bytes) -> Slice<Bytes>;
        PartitionMap::read: fn(&dyn Disk) -> Result<PartitionMap>;
        PartitionMap::whole: fn(&dyn Disk) -> Result<PartitionMap>;
        PartitionMap::find: for<'a> fn(&'a PartitionMap, &str) -> Result<&'a Piece>;
        Resource::new: fn(Text, i32, Bytes) -> Resource;
        Resource::is_part_of_licence: fn(&Resource) -> bool;
        Resource::from_xml: fn(&[u8], &Limits) -> Result<Vec<Resource>>;
        Resource::to_xml: fn(&[Resource]) -> String;
        Password::new: fn(Text) -> Password;
        Cipher::name: fn(Cipher) -> &'static str;
        EntryKind::name: fn(EntryKind) -> &'static str;
        Entry::new: fn(Text, EntryKind, u64) -> Entry;
        Attribute::is_transient: fn(&Attribute) -> bool;
        Attribute::new: fn(Text, Bytes) -> Attribute;
        Walk::new: fn(&'static dyn Tree, &str, Entry, Limits) -> Walk<'static>;
        Walk::skip_folder: fn(&mut Walk<'static>);
        StoredImage::tables: fn(&StoredImage) -> &[Resource];
        StoredImage::property_list: fn(&StoredImage, &[Resource]) -> String;
        SECTOR_SIZE: u64;
        Format::WRITABLE: &[Format];
        Limit::ALL: &[Limit];
        Attribute::FINDER_INFO: &str;
        Attribute::RESOURCE_FORK: &str;
        Span::Data: fn(u64) -> Span;
        Span::Empty: fn(u64) -> Span;
        Checksum::Md5: fn([u8; 16]) -> Checksum;
        Checksum::Crc32: fn(u32) -> Checksum;
        Checksum::DiskCopy: fn(u32) -> Checksum;
        Checksum::Crc28: fn(u32) -> Checksum;
        Checksum::Unknown: fn(u32) -> Checksum;
    }
}

#[test]
fn the_fields_keep_their_types() {
    fields! {
        Progress { stage: Stage, done: u64, total: Option<u64> }
        Piece { number: usize, name: String, kind: String, role: PieceRole, first_sector: u64,
            sector_count: u64, file_system: Option<FileSystem> }
        PartitionMap { scheme: Scheme, pieces: Vec<Piece>, fault: Option<String> }
        Resource { kind: String, id: i32, attributes: u16, name: String, data: Vec<u8> }
        Entry { name: String, kind: EntryKind, id: u64, handle: u64, mode: u16, size: u64, modified:
            SystemTime, link_count: u32, position: u64 }
        Attribute { name: String, value: Arc<dyn Disk> }
        Visit { path: String, depth: usize, entry: Entry }
    }
}

#[test]
fn the_types_keep_their_traits() {
    implements! {
        Checksum: Copy, Debug, Eq, Hash, Display;
        FileDisk: Debug, Disk;
        Span: Copy, Debug, Eq;
        ReaderDisk<File>: Debug, Disk;
        DiskReader<Bytes>: Clone, Debug, Read, Seek;
        Slice<Bytes>: Clone, Debug, Disk;
        ErrorKind: Copy, Debug, Eq, Hash;
        Error: Debug, Display, std::error::Error, From<io::Error>, Into<io::Error>;
        FileSystem: Copy, Debug, Eq, Hash, Display;
        Format: Copy, Debug, Eq, Hash, Display, FromStr;
        Limits: Copy, Debug, Eq, Default;
        Stage: Copy, Debug, Eq, Hash;
        Progress: Copy, Debug, Eq;
        Monitor: Clone, Default, Debug;
        Scheme: Copy, Debug, Eq, Hash;
        PieceRole: Copy, Debug, Eq, Hash;
        Piece: Clone, Debug, Eq, Display;
        PartitionMap: Clone, Debug, Eq;
        Resource: Clone, Debug, Eq;
        Password: Clone, Eq, Debug;
        Cipher: Copy, Debug, Eq, Hash, FromStr;
        EntryKind: Copy, Debug, Eq, Hash;
        Entry: Clone, Debug, Eq;
        Attribute: Clone, Debug;
        Visit: Clone, Debug;
        Walk<'static>: Iterator<Item = Result<Visit>>;
        StoredImage: Clone, Debug;
        Limit: Copy, Debug, Eq, Hash, Display, FromStr;
    }
}

#[test]
fn the_variants_keep_their_numbers() {
    numbered! {
        ErrorKind { Damaged, Unsupported, InvalidInput, NotFound, AlreadyExists, Password, Limit,
            Cancelled, Io }
        FileSystem { HfsPlus, Hfsx, Apfs, Hfs, Mfs, Fat, ExFat, Ntfs, Iso9660, Udf, Ext }
        Format { Udzo, Udbz, Ulfo, Ulmo, Udco, Udro, Ufbi, Udrw, Udto, Udsp, Udsb, Dc42, Asif,
            NdifWritable, NdifReadOnly, NdifAdc, NdifKenCode, ObsoleteUdro, ObsoleteUdco, Stub,
            Locked }
        Stage { Receiving, Writing, Verifying, Comparing, Extracting }
        Scheme { Gpt, Apm, Mbr, None }
        PieceRole { Map, Gap, Partition }
        Cipher { Aes128, Aes256 }
        EntryKind { File, Folder, Link, Special }
        Limit { XmlSize, XmlDepth, TableEntries, ChunkSize, LzmaDictionary, Expansion, HashedZeros,
            TreeDepth, RepeatedEntries, FileInMemory, ExtractedSize, PicturePixels, ContainerDepth,
            KeyIterations }
    }
}
