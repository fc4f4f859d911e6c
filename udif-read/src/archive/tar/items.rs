//! Turning the members of a tar archive into the items of a tree.

use std::sync::Arc;
use std::time::Duration;

use tar::EntryType;
use udif_core::formats::posix;
use udif_core::memory::Node;
use udif_core::support::{Context, is_zero, read_vec};
use udif_core::{Disk, EntryKind, Error, Limit, Limits, Result};

use super::members::{Member, Members, number, path_text};
use super::sparse::SparseMap;
use crate::archive::builder::TreeBuilder;
use crate::options::OpenOptions;

/// How far past the end to look for a second archive. Padding is usually 10 KiB at most.
const TAIL_LEN: u64 = 1 << 20;
/// GNU tar's type for a label, which describes the archive and is no file.
const VOLUME_LABEL: u8 = b'V';

/// The paths of the members before any damage, unchecked.
pub(in crate::archive) fn paths(file: Arc<dyn Disk>, limits: &Limits) -> Vec<String> {
    let mut members = Members::new(file, limits);
    std::iter::from_fn(|| members.next().ok()??.path().ok()).collect()
}

/// Adds every member to `builder`. `name` is the archive's.
pub(in crate::archive) fn read(
    file: Arc<dyn Disk>,
    name: &str,
    builder: &mut TreeBuilder,
    options: &OpenOptions,
) -> Result<()> {
    let mut members = Members::new(Arc::clone(&file), &options.limits);
    let mut adder = Adder { builder, limits: &options.limits, bytes_in_memory: 0 };
    while let Some(member) = members.next()? {
        options.monitor.check_cancelled()?;
        let path = member.path()?;
        adder.add(&path, &member).at(|| &path)?;
    }
    let end = members.offset;
    if !is_zero(&read_vec(&file, end, (file.size() - end).min(TAIL_LEN))?) {
        options.monitor.warn(format!(
            "{name}: there is data after the end of the tar archive, at byte {end}; it is left out"
        ));
    }
    Ok(())
}

struct Adder<'a> {
    builder: &'a mut TreeBuilder,
    limits: &'a Limits,
    /// The link targets and decoded attributes so far.
    bytes_in_memory: u64,
}

impl Adder<'_> {
    fn add(&mut self, path: &str, member: &Member) -> Result<()> {
        let Member { header, extensions, .. } = member;
        let mut node = match header.entry_type() {
            EntryType::Link => {
                return self.builder.add_hard_link(path, &path_text(&member.link_target())?);
            }
            EntryType::Symlink => {
                let target = member.link_target();
                self.hold(target.len() as u64)?;
                Node::new(EntryKind::Link, Some(Arc::new(target)))
            }
            EntryType::Directory => Node::folder(),
            // The oldest format marks a folder only so.
            EntryType::Regular if path.ends_with('/') && member.content.size() == 0 => {
                Node::folder()
            }
            EntryType::Regular | EntryType::Continuous | EntryType::GNUSparse => {
                Node::new(EntryKind::File, Some(self.content(member)?))
            }
            EntryType::Char | EntryType::Block | EntryType::Fifo => {
                Node::new(EntryKind::Special, None)
            }
            other if other.as_byte() == VOLUME_LABEL => return Ok(()),
            other => {
                let kind = other.as_byte().escape_ascii();
                return Err(Error::unsupported(format!("its tar type, {kind}, is not supported")));
            }
        };
        if node.kind != EntryKind::Link {
            node.mode = number(header.mode())? as u16 & posix::PERMISSIONS;
        }
        let seconds = match extensions.number("mtime")? {
            Some(seconds) => seconds,
            None => number(header.mtime())?,
        };
        node.modified = Some(posix::unix_time(Duration::from_secs(seconds)));
        let flags = extensions.get("SCHILY.fflags").unwrap_or_default();
        node.is_hidden = flags.split(|&byte| byte == b',').any(|flag| flag == b"hidden");
        let (attributes, decoded_len) = extensions.attributes()?;
        self.hold(decoded_len)?;
        for attribute in posix::mac_attributes(attributes)? {
            node.set_attribute(attribute)?;
        }
        self.builder.add(path, node)
    }

    fn content(&mut self, member: &Member) -> Result<Arc<dyn Disk>> {
        let Some(map) = SparseMap::of(member, self.limits)? else {
            return Ok(Arc::clone(&member.content));
        };
        self.builder.count_records(map.extents.len() as u64)?;
        map.expand(&member.content)
    }

    fn hold(&mut self, len: u64) -> Result<()> {
        self.bytes_in_memory += len;
        self.limits.check(Limit::FileInMemory, self.bytes_in_memory)
    }
}
