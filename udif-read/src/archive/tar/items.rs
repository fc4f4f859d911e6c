//! Turning the members of a tar archive into the items of a tree.

use std::sync::Arc;
use std::time::Duration;

use tar::EntryType;
use udif_core::formats::posix;
use udif_core::memory::Node;
use udif_core::support::{Context, is_zero, read_vec};
use udif_core::{Disk, EntryKind, Error, Limit, Limits, Result};

use super::members::{BLOCK_LEN, Member, Members, is_header, kind, number};
use super::sparse::SparseMap;
use crate::archive::builder::{TreeBuilder, path_text};
use crate::options::Opening;
use crate::report::Effect;

/// The paths of the members before any damage, unchecked.
pub(in crate::archive) fn paths(file: Arc<dyn Disk>, limits: &Limits) -> Vec<String> {
    let mut members = Members::new(file, limits);
    std::iter::from_fn(|| members.next().ok()??.path().ok()).collect()
}

pub(in crate::archive) fn read(
    file: Arc<dyn Disk>,
    builder: &mut TreeBuilder,
    opening: &Opening,
) -> Result<()> {
    let mut members = Members::new(Arc::clone(&file), &opening.limits);
    let mut adder = Adder { builder, limits: &opening.limits, bytes_in_memory: 0 };
    let mut add_all = || {
        while let Some(member) = members.next()? {
            opening.monitor.check_cancelled()?;
            let path = member.path()?;
            adder.add(&path, &member).at(|| &path)?;
        }
        examine_tail(&file, members.offset, adder.builder)
    };
    // A tar archive has no sectors to name, but all that follows the damage is lost.
    add_all().or_else(|error| opening.tolerate(error, Effect::Lost(0..0)))
}

/// Looks at what follows the block of zeros that ends the archive. Members there mean that a header
/// was wiped, or that two archives were joined.
fn examine_tail(file: &dyn Disk, end: u64, builder: &TreeBuilder) -> Result<()> {
    const STEP: u64 = 1 << 20;
    let mut has_data = false;
    for offset in (end..file.size()).step_by(STEP as usize) {
        builder.options.monitor.check_cancelled()?;
        let bytes = read_vec(file, offset, (file.size() - offset).min(STEP))?;
        for block in bytes.chunks(BLOCK_LEN).filter(|block| !is_zero(block)) {
            if is_header(block) {
                let cause =
                    format!("more members follow the end of the tar archive, at byte {end}");
                return Err(Error::damaged(cause).with_hint(
                    "copy it again, or if two archives were joined, make one of all the files",
                ));
            }
            has_data = true;
        }
    }
    if has_data {
        builder.warn_of_omission(format!(
            "there is data after the end of the tar archive, at byte {end}; it is left out"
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
            other if other.as_byte() == kind::DUMPED_FOLDER => Node::folder(),
            other if other.as_byte() == kind::CONTINUATION => {
                return Err(Error::unsupported("it continues from another volume of the archive"));
            }
            other => {
                let kind = other.as_byte().escape_ascii();
                return Err(Error::unsupported(format!("its tar type, {kind}, is not supported")));
            }
        };
        if node.kind != EntryKind::Link {
            node.mode = number(&header.as_old().mode)? as u16 & posix::PERMISSIONS;
        }
        let seconds = match extensions.number("mtime")? {
            Some(seconds) => seconds,
            None => number(&header.as_old().mtime)?,
        };
        node.modified = Some(posix::unix_time(Duration::from_secs(seconds)));
        let flags = extensions.get("SCHILY.fflags").unwrap_or_default();
        node.is_hidden = flags.split(|&byte| byte == b',').any(|flag| flag == b"hidden");
        let (attributes, decoded_len) = extensions.attributes()?;
        self.hold(decoded_len)?;
        for attribute in posix::mac_attributes(attributes)? {
            node.set_attribute(attribute)?;
        }
        self.builder.add(path, node).map(drop)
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
