//! Finding the trailer of a UDIF file, and the parts that it points to.

use std::sync::Arc;

use memchr::memmem;
use udif_core::formats::signature::super_blob::SIGNATURE_MAGIC;
use udif_core::formats::udif::trailer::{Extent, TRAILER_LEN, Trailer};
use udif_core::formats::udif::{TABLE_RESOURCE, xml};
use udif_core::formats::{probe, resource_fork};
use udif_core::support::{Context, read_padded, read_struct, read_vec};
use udif_core::{Disk, Error, Limit, Limits, Resource, Result, Slice};
use zerocopy::FromBytes;

use crate::container::signed::SignedBytes;
use crate::source::Source;

/// Enough of a super blob to hold its list of slots.
const SUPER_BLOB_HEAD_LEN: usize = 1024;

/// One UDIF file, taken apart as its trailer says.
#[derive(Clone)]
pub(super) struct Parts {
    pub(super) source: Source,
    pub(super) trailer: Trailer,
    /// Foreign bytes in front, which every offset in the trailer leaves out.
    prefix: u64,
    /// The offset in the file before which all that the trailer points to must end.
    limit: u64,
    pub(super) data_fork: Arc<dyn Disk>,
    /// The start of the super blob, which holds a signature, a ticket or both. Empty if there is none.
    pub(super) super_blob_head: Vec<u8>,
    /// Whether the trailer is in front, as in the first UDIF.
    pub(super) is_obsolete: bool,
}

impl Parts {
    /// The parts of `source`, if it is a UDIF file.
    pub(super) fn find(source: &Source) -> Result<Option<Self>> {
        let file = &source.disk;
        let Some((trailer, limit)) = find_trailer(file)? else { return Ok(None) };
        let prefix = find_prefix(file, &trailer, limit)?;
        if prefix > 0 && probe::file_system(file)?.is_some_and(|fs| fs.stated_size >= file.size()) {
            // A raw volume whose last file happens to be an image.
            return Ok(None);
        }
        Self::new(source, trailer, prefix, limit).map(Some)
    }

    /// The parts of a UDIF file whose trailer is within `search_len` bytes of its end, and how
    /// many foreign bytes follow that trailer.
    pub(super) fn find_before_end(source: &Source, search_len: u64) -> Result<Option<(Self, u64)>> {
        const STEP: u64 = 2 << 20;
        let (file, size) = (&source.disk, source.disk.size());
        let (first, mut end) = (size.saturating_sub(search_len), size);
        while end > first {
            let start = end.saturating_sub(STEP).max(first);
            let window = read_vec(file, start, size.min(end + TRAILER_LEN - 1) - start)?;
            for at in memmem::rfind_iter(&window, b"koly") {
                let Ok((trailer, _)) = Trailer::read_from_prefix(&window[at..]) else { continue };
                let limit = start + at as u64;
                // The trailer of an image that is stored within this file would not point to the
                // right place in this file.
                if trailer.has_known_shape() && has_resources_at(file, &trailer, 0)? {
                    let padding = size - limit - TRAILER_LEN;
                    return Ok(Some((Self::new(source, trailer, 0, limit)?, padding)));
                }
            }
            end = start;
        }
        Ok(None)
    }

    /// The parts of a file that has lost its trailer, and starts with `len` bytes of chunks.
    pub(super) fn without_trailer(source: &Source, len: u64) -> Self {
        Self {
            source: source.clone(),
            trailer: Trailer::blank(),
            prefix: 0,
            limit: len,
            data_fork: Arc::new(Slice::new(Arc::clone(&source.disk), 0..len)),
            super_blob_head: Vec::new(),
            is_obsolete: false,
        }
    }

    fn new(source: &Source, trailer: Trailer, prefix: u64, limit: u64) -> Result<Self> {
        let file = &source.disk;
        let named = [
            ("data fork", trailer.data_fork),
            ("property list", trailer.xml),
            ("resource fork", trailer.resource_fork),
        ];
        for (name, part) in named {
            if part.end().saturating_add(prefix) > limit {
                let end = part.end();
                let cause = format!("its {name} ends at {end}, outside the file's {limit} bytes");
                return Err(Error::damaged(cause).at("trailer"));
            }
        }
        let start = trailer.data_fork.offset.get().saturating_add(prefix);
        let end = start.saturating_add(trailer.data_fork.len.get());
        Ok(Self {
            data_fork: Arc::new(Slice::new(Arc::clone(file), start..end)),
            super_blob_head: super_blob_head(file, &trailer.signature, prefix)?,
            source: source.clone(),
            is_obsolete: limit == file.size(),
            trailer,
            prefix,
            limit,
        })
    }

    pub(super) fn signed_bytes(&self) -> SignedBytes {
        let slice = |start: u64, end: u64| -> Arc<dyn Disk> {
            let range = start.saturating_add(self.prefix)..end.saturating_add(self.prefix);
            Arc::new(Slice::new(Arc::clone(&self.source.disk), range))
        };
        let (signature, end) = (self.trailer.signature, self.limit - self.prefix);
        let has_super_blob = !self.super_blob_head.is_empty();
        SignedBytes {
            trailer: self.trailer,
            trailer_offset: if self.is_obsolete { 0 } else { end },
            super_blob: has_super_blob.then(|| slice(signature.offset.get(), signature.end())),
            covered: slice(0, if has_super_blob { signature.offset.get() } else { end }),
        }
    }

    /// Where the data fork starts in the file.
    pub(super) fn data_offset(&self) -> u64 {
        self.trailer.data_fork.offset.get().saturating_add(self.prefix)
    }

    /// Every resource, block tables included, unless the image has lost them or never had any.
    pub(super) fn resources(&self, limits: &Limits) -> Result<Option<Vec<Resource>>> {
        let Trailer { xml, resource_fork, .. } = &self.trailer;
        if xml.len != 0 {
            self.parse(xml, "property list", limits, |bytes| xml::parse(bytes, limits)).map(Some)
        } else if resource_fork.len != 0 {
            self.parse(resource_fork, "resource fork", limits, resource_fork::parse).map(Some)
        } else {
            let has_tables =
                |all: &Vec<Resource>| all.iter().any(|resource| resource.kind == TABLE_RESOURCE);
            Ok(self.source.outer_resources(limits)?.filter(has_tables))
        }
    }

    fn parse(
        &self,
        part: &Extent,
        name: &str,
        limits: &Limits,
        parse: impl Fn(&[u8]) -> Result<Vec<Resource>>,
    ) -> Result<Vec<Resource>> {
        let offset = part.offset.get() + self.prefix;
        limits
            .check(Limit::XmlSize, part.len.get())
            .and_then(|()| parse(&read_vec(&self.source.disk, offset, part.len.get())?))
            .at(|| format!("{name} at offset {offset}"))
    }
}

/// The trailer, and the offset before which the parts must end.
fn find_trailer(file: &dyn Disk) -> Result<Option<(Trailer, u64)>> {
    let Some(last) = file.size().checked_sub(TRAILER_LEN) else { return Ok(None) };
    let back: Trailer = read_struct(file, last)?;
    if back.has_magic() && back.has_known_shape() {
        return Ok(Some((back, last)));
    }
    let front: Trailer = read_struct(file, 0)?;
    if front.has_magic() && front.has_known_shape() {
        return Ok(Some((front, file.size())));
    }
    if back.has_magic() || back.has_damaged_magic() {
        let cause = "its magic, version or size is wrong";
        return Err(Error::damaged(cause).at(format!("trailer at offset {last}")));
    }
    Ok(None)
}

/// How many foreign bytes come before the image. It is the shift that makes the trailer's offsets
/// lead to the resources.
fn find_prefix(file: &dyn Disk, trailer: &Trailer, limit: u64) -> Result<u64> {
    let forks_end = trailer.data_fork.end().max(trailer.xml.end()).max(trailer.resource_fork.end());
    let shifts = [limit, forks_end, trailer.signature.end()].map(|end| limit.checked_sub(end));
    for prefix in shifts.into_iter().flatten() {
        if has_resources_at(file, trailer, prefix)? {
            return Ok(prefix);
        }
    }
    Ok(0)
}

/// Whether the resources are where `trailer` says, after `prefix` foreign bytes.
fn has_resources_at(file: &dyn Disk, trailer: &Trailer, prefix: u64) -> Result<bool> {
    if trailer.xml.len != 0 {
        let head = head_of(file, &trailer.xml, prefix)?;
        return Ok([&b"<?xml"[..], b"<plist", b"bplist"]
            .iter()
            .any(|start| head.starts_with(start)));
    }
    Ok(trailer.resource_fork.len != 0
        && resource_fork::has_header(&head_of(file, &trailer.resource_fork, prefix)?))
}

/// Old images hold leftover memory where the trailer would point to a super blob.
fn super_blob_head(file: &dyn Disk, part: &Extent, prefix: u64) -> Result<Vec<u8>> {
    if part.len == 0 {
        return Ok(Vec::new());
    }
    let head: [u8; SUPER_BLOB_HEAD_LEN] =
        read_padded(file, part.offset.get().saturating_add(prefix))?;
    let is_super_blob = head.starts_with(&SIGNATURE_MAGIC.to_be_bytes());
    Ok(if is_super_blob { head.into() } else { Vec::new() })
}

fn head_of(file: &dyn Disk, part: &Extent, prefix: u64) -> Result<[u8; 16]> {
    read_padded(file, part.offset.get().saturating_add(prefix))
}
