//! Turning the records of a zip archive into the items of a tree.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use udif_core::formats::posix;
use udif_core::memory::Node;
use udif_core::support::{Context, read_padded};
use udif_core::{Disk, EntryKind, Error, ErrorKind, Limits, Result, Slice};

use super::directory::{Directory, END_SIGNATURE, LOCAL_SIGNATURE};
use super::member::{Shared, ZipMember};
use super::record::Record;
use super::stream::{Encoded, Method};
use crate::archive::builder::TreeBuilder;
use crate::options::Opening;

/// Whether a file that starts with `head` is a zip archive: a member, or the end of an empty one.
pub(in crate::archive) fn is_start(head: &[u8]) -> bool {
    head.starts_with(&LOCAL_SIGNATURE) || head.starts_with(&END_SIGNATURE)
}

pub(in crate::archive) fn paths(file: Arc<dyn Disk>, limits: &Limits) -> Vec<String> {
    let records = Directory::read(&file, limits).map(|found| found.records).unwrap_or_default();
    records.iter().map(Record::path).collect()
}

pub(in crate::archive) fn read(
    file: Arc<dyn Disk>,
    builder: &mut TreeBuilder,
    opening: &Opening,
) -> Result<()> {
    let directory = Directory::read(&file, &opening.limits)?;
    let (ranges, has_unlisted) = directory.locate_data(&file)?;
    if has_unlisted {
        builder.warn_of_omission("members that its directory does not list are left out".into());
    }
    let shared = Shared::new(&builder.name, &builder.options);
    for ((record, range), number) in directory.records.iter().zip(ranges).zip(0..) {
        opening.monitor.check_cancelled()?;
        let path = record.path();
        let mut node = Node::new(kind_of(&path, record).at(|| &path)?, None);
        let mut member = None;
        if matches!(node.kind, EntryKind::File | EntryKind::Link) {
            let encoded = Arc::new(encoded(record, &file, range).at(|| &path)?);
            let (shared, verdict) = (Arc::clone(&shared), OnceLock::new());
            let content = member.insert(Arc::new(ZipMember {
                shared,
                number,
                path: path.clone(),
                encoded,
                verdict,
            }));
            node.content = Some(content.clone());
        }
        node.modified = Some(record.modified());
        set_mode(&mut node, record)?;
        if record.mode().is_none()
            && node.kind == EntryKind::File
            && node.mode & posix::EXECUTABLE != 0
        {
            builder.hazards.guessed_programs.push(path.clone());
        }
        let index = builder.add(&path, node).at(|| &path)?;
        if let Some(member) = member {
            builder.note_member(index, member);
        }
    }
    Ok(())
}

fn kind_of(path: &str, record: &Record) -> Result<EntryKind> {
    Ok(match (record.mode().and_then(posix::kind_of), record.size) {
        (_, 0) if path.ends_with('/') => EntryKind::Folder,
        _ if path.ends_with('/') => return Err(Error::damaged("it is a folder, and has content")),
        (Some(EntryKind::Link), _) => EntryKind::Link,
        // Whatever has content is a file: Info-ZIP gives what it read from a pipe the pipe's type.
        (_, 1..) => EntryKind::File,
        (Some(kind), _) => kind,
        (None, _) if record.has_folder_attribute() => EntryKind::Folder,
        (None, _) => EntryKind::File,
    })
}

/// Links keep the usual mode. In an archive with no modes, programs are told by their first bytes.
fn set_mode(node: &mut Node, record: &Record) -> Result<()> {
    match (record.mode(), &node.content) {
        _ if node.kind == EntryKind::Link => {}
        (Some(mode), _) => node.mode = mode & posix::PERMISSIONS,
        (None, Some(content)) => match read_padded::<[u8; 8]>(content, 0) {
            Ok(head) if posix::is_program(&head) => node.mode |= posix::EXECUTABLE,
            // Damage is reported to whoever reads the file, or checks the archive.
            Err(error) if error.kind() != ErrorKind::Damaged => return Err(error),
            _ => {}
        },
        (None, None) => {}
    }
    Ok(())
}

fn encoded(record: &Record, file: &Arc<dyn Disk>, range: Range<u64>) -> Result<Encoded> {
    if record.is_encrypted() {
        return Err(Error::unsupported("it is encrypted").with_hint("unpack the archive first"));
    }
    let method = if range.is_empty() { Method::Stored } else { Method::of(record.method())? };
    let (size, stored_size) = (record.size, record.stored_size);
    if method == Method::Stored && size != stored_size {
        return Err(Error::damaged(format!("it has {stored_size} bytes, not its stated {size}")));
    }
    let bytes = Slice::new(Arc::clone(file), range);
    Ok(Encoded { bytes, method, size, crc: record.crc(), is_verified: false.into() })
}
