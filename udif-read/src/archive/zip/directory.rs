//! Turning a zip archive's central directory into the items of a tree.

use std::collections::HashSet;
use std::io::{BufReader, Read};
use std::ops::Range;
use std::sync::Arc;

use udif_core::formats::posix;
use udif_core::memory::Node;
use udif_core::support::{Context, read_padded};
use udif_core::{Disk, DiskReader, EntryKind, Error, Result, Slice};
use zip::read::ZipFile;
use zip::{CompressionMethod, ZipArchive};

use super::member::{Shared, ZipMember};
use super::metadata::Record;
use super::stream::{Encoded, Method};
use crate::archive::builder::{TreeBuilder, listed_twice};
use crate::options::OpenOptions;
use crate::wrapper::zip::zip_error;

/// Enough for a usual header. More would be wasted, since the local headers lie far apart.
const HEADER_BUFFER_LEN: usize = 1024;

/// Whether a file that starts with `head` is a zip archive: a member, or the end of an empty one.
pub(in crate::archive) fn is_start(head: &[u8]) -> bool {
    head.starts_with(b"PK\x03\x04") || head.starts_with(b"PK\x05\x06")
}

fn open(file: &dyn Disk) -> Result<ZipArchive<BufReader<DiskReader<&dyn Disk>>>> {
    ZipArchive::new(BufReader::with_capacity(HEADER_BUFFER_LEN, DiskReader::new(file)))
        .map_err(zip_error)
}

/// The members' paths, unchecked.
pub(in crate::archive) fn paths(file: &dyn Disk) -> Result<Vec<String>> {
    Ok(open(file)?.file_names_raw().map(|path| String::from_utf8_lossy(path).into()).collect())
}

/// Adds every member to `builder`, and returns those that have content.
pub(in crate::archive) fn read(
    file: Arc<dyn Disk>,
    name: &str,
    builder: &mut TreeBuilder,
    options: &OpenOptions,
) -> Result<Vec<Arc<ZipMember>>> {
    let mut archive = open(&file)?;
    if archive.has_duplicate_names() {
        refuse_repeated_files(&file, archive.central_directory_start())?;
    }
    // Overlapping members are how a small archive unpacks to terabytes.
    if archive.has_overlapping_files().map_err(zip_error)? {
        return Err(Error::damaged("the files in the zip archive overlap"));
    }
    let shared = Shared::new(name, options);
    let mut members = Vec::new();
    for number in 0..archive.len() {
        options.monitor.check_cancelled()?;
        let entry = archive.by_index_raw(number).map_err(zip_error)?;
        let record = Record::read(&file, entry.central_header_start())?
            .ok_or_else(|| Error::damaged("the zip archive's directory is corrupt"))?;
        let path = path_of(&entry, &record)?;
        let mut node = Node::new(kind_of(&path, &record, entry.size()), None);
        if matches!(node.kind, EntryKind::File | EntryKind::Link) {
            let member = Arc::new(ZipMember {
                shared: Arc::clone(&shared),
                number: number as u64,
                path: path.clone(),
                encoded: Arc::new(encoded(&entry, &file).at(|| &path)?),
            });
            members.push(Arc::clone(&member));
            node.content = Some(member);
        }
        node.modified = Some(record.modified());
        set_mode(&mut node, &record)?;
        builder.add(&path, node).at(|| &path)?;
    }
    Ok(members)
}

/// The `zip` crate keeps only the last member of each name, so the records are read again to name
/// the file. A folder that is listed twice does no harm.
fn refuse_repeated_files(file: &dyn Disk, mut offset: u64) -> Result<()> {
    let mut seen = HashSet::new();
    while let Some(record) = Record::read(file, offset)? {
        if !record.name().ends_with(b"/") && !seen.insert(record.name().to_vec()) {
            return Err(listed_twice().at(String::from_utf8_lossy(record.name())));
        }
        offset += record.stored_len();
    }
    Ok(())
}

fn path_of(entry: &ZipFile<'_, impl Read>, record: &Record) -> Result<String> {
    // `ditto` writes UTF-8 without setting the flag that says so.
    let path = match str::from_utf8(entry.name_raw()) {
        Ok(path) => path.to_string(),
        Err(_) => entry.name().map_err(zip_error)?.into_owned(),
    };
    if !record.is_from_windows() {
        return Ok(path);
    }
    let path = path.replace('\\', "/");
    if path.get(1..3) == Some(":/") {
        return Err(Error::invalid_input("its path is absolute").at(path));
    }
    Ok(path)
}

fn kind_of(path: &str, record: &Record, size: u64) -> EntryKind {
    if path.ends_with('/') {
        return EntryKind::Folder;
    }
    match record.mode().and_then(posix::kind_of) {
        Some(EntryKind::Link) => EntryKind::Link,
        // Whatever has content is a file: Info-ZIP gives what it read from a pipe the pipe's type.
        _ if size > 0 => EntryKind::File,
        Some(kind) => kind,
        None if record.has_folder_attribute() => EntryKind::Folder,
        None => EntryKind::File,
    }
}

/// Links keep the usual mode. In an archive with no modes, programs are told by their first bytes.
fn set_mode(node: &mut Node, record: &Record) -> Result<()> {
    match (record.mode(), &node.content) {
        _ if node.kind == EntryKind::Link => {}
        (Some(mode), _) => node.mode = mode & posix::PERMISSIONS,
        (None, Some(content)) if posix::is_program(&read_padded::<[u8; 8]>(content, 0)?) => {
            node.mode |= posix::EXECUTABLE;
        }
        (None, _) => {}
    }
    Ok(())
}

fn encoded(entry: &ZipFile<'_, impl Read>, file: &Arc<dyn Disk>) -> Result<Encoded> {
    let make_again = "make the archive again with ditto, zip or tar";
    if entry.encrypted() {
        return Err(Error::unsupported("it is encrypted").with_hint("unpack the archive first"));
    }
    let method = match entry.compression() {
        _ if entry.compressed_size() == 0 => Method::Stored,
        CompressionMethod::STORE => Method::Stored,
        CompressionMethod::DEFLATE => Method::Deflate,
        CompressionMethod::BZIP2 => Method::Bzip2,
        CompressionMethod::XZ => Method::Xz,
        _ => {
            let cause = "its compression method is not deflate, bzip2 or xz";
            return Err(Error::unsupported(cause).with_hint(make_again));
        }
    };
    let start = entry.data_start().unwrap_or(u64::MAX);
    let range: Range<u64> = start..start.saturating_add(entry.compressed_size());
    if range.end > file.size() {
        return Err(Error::damaged("its data runs past the archive's end"));
    }
    if method == Method::Stored && entry.size() != entry.compressed_size() {
        let (stated, stored) = (entry.size(), entry.compressed_size());
        return Err(Error::damaged(format!("it has {stored} bytes, not its stated {stated}")));
    }
    Ok(Encoded {
        bytes: Slice::new(Arc::clone(file), range),
        method,
        size: entry.size(),
        crc: entry.crc32(),
        is_verified: false.into(),
    })
}
