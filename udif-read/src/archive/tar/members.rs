//! Stepping from one member of a tar archive to the next.

use std::sync::Arc;

use tar::{EntryType, GnuExtSparseHeader, Header};
use udif_core::support::{Context, is_zero, read_padded, read_struct, read_whole};
use udif_core::{Disk, Error, Limit, Limits, Result, Slice};

use super::pax::Extensions;
use crate::archive::builder::path_text;

/// Headers have this size, and content is padded to a multiple of it.
pub(in crate::archive) const BLOCK_LEN: usize = 512;

/// A member has at most a global header, a pax header, a long name and a long link before it.
const MAX_EXTENDED_HEADERS: usize = 8;

/// The types of entry that the `tar` crate has no name for.
pub(super) mod kind {
    /// Solaris's access control list for the next member.
    pub(in crate::archive::tar) const ACL: u8 = b'A';
    /// A folder of GNU tar's incremental archives. Its content lists the folder's names.
    pub(in crate::archive::tar) const DUMPED_FOLDER: u8 = b'D';
    /// The rest of a file that began in another volume.
    pub(in crate::archive::tar) const CONTINUATION: u8 = b'M';
    /// GNU tar's label, which describes the archive and is no file.
    pub(in crate::archive::tar) const VOLUME_LABEL: u8 = b'V';
    /// Solaris's form of a pax header.
    pub(in crate::archive::tar) const SOLARIS_HEADER: u8 = b'X';
}

/// Whether `block` is a header whose checksum is right.
pub(in crate::archive) fn is_header(block: &[u8]) -> bool {
    const CHECKSUM: std::ops::Range<usize> = 148..156;
    if block.len() != BLOCK_LEN {
        return false;
    }
    let Ok(stored) = Header::from_byte_slice(block).cksum() else { return false };
    let bytes = block.iter().enumerate();
    let bytes = bytes.map(|(at, &byte)| if CHECKSUM.contains(&at) { b' ' } else { byte });
    // Some old programs summed the bytes as signed numbers.
    let signed: i64 = bytes.clone().map(|byte| i64::from(byte as i8)).sum();
    [bytes.map(i64::from).sum(), signed].contains(&i64::from(stored))
}

/// One file, folder or link.
pub(super) struct Member {
    pub(super) header: Header,
    pub(super) extensions: Extensions,
    /// The blocks that continue the map of a sparse file in the old GNU format.
    pub(super) sparse_headers: Vec<GnuExtSparseHeader>,
    pub(super) content: Arc<dyn Disk>,
}

impl Member {
    pub(super) fn path(&self) -> Result<String> {
        let extended = self.extensions.get("GNU.sparse.name").or(self.extensions.get("path"));
        path_text(extended.unwrap_or(&self.header.path_bytes()))
    }

    /// The target of a symbolic or hard link.
    pub(super) fn link_target(&self) -> Vec<u8> {
        match self.extensions.get("linkpath") {
            Some(target) => target.into(),
            None => self.header.link_name_bytes().unwrap_or_default().into_owned(),
        }
    }
}

/// A position in an archive.
pub(super) struct Members {
    file: Arc<dyn Disk>,
    limits: Limits,
    /// Where the next header lies.
    pub(super) offset: u64,
    /// The date that a global header gives to the members that have none of their own.
    global_date: Option<Vec<u8>>,
}

impl Members {
    pub(super) fn new(file: Arc<dyn Disk>, limits: &Limits) -> Self {
        Self { file, limits: *limits, offset: 0, global_date: None }
    }

    /// The next member, or `None` at the block of zeros that ends the archive.
    pub(super) fn next(&mut self) -> Result<Option<Member>> {
        let start = self.offset;
        self.read_member().at(|| format!("the tar header at byte {start}"))
    }

    fn read_member(&mut self) -> Result<Option<Member>> {
        let mut extensions = Extensions::default();
        let mut describes_a_member = false;
        for _ in 0..=MAX_EXTENDED_HEADERS {
            let block = self.block()?;
            if is_zero(&block) && describes_a_member {
                return Err(Error::damaged("the member that it describes is missing"));
            }
            if is_zero(&block) {
                return Ok(None);
            }
            if !is_header(&block) {
                return Err(Error::damaged("its checksum is wrong"));
            }
            let header = Header::from_byte_slice(&block).clone();
            let entry_type = header.entry_type();
            let size = number(&header.as_old().size);
            if entry_type.is_gnu_longname() || entry_type.is_gnu_longlink() {
                let key = if entry_type.is_gnu_longname() { "path" } else { "linkpath" };
                let text = read_whole(&self.content(size?)?, &self.limits)?;
                extensions
                    .set(key.as_bytes(), text.split(|&byte| byte == 0).next().unwrap_or_default());
            } else if entry_type.is_pax_local_extensions()
                || entry_type.as_byte() == kind::SOLARIS_HEADER
            {
                self.read_records(size?, &mut extensions)?;
            } else if entry_type.is_pax_global_extensions() {
                self.read_global_header(size?)?;
                continue;
            } else if [kind::ACL, kind::VOLUME_LABEL].contains(&entry_type.as_byte()) {
                self.content(size?)?;
                continue;
            } else {
                return self.finish_member(header, extensions).map(Some);
            }
            describes_a_member = true;
        }
        Err(Error::damaged("too many extended headers follow it"))
    }

    fn read_records(&mut self, size: u64, extensions: &mut Extensions) -> Result<()> {
        let records = self.content(size)?;
        extensions.add_records(&records, &read_whole(&records, &self.limits)?)
    }

    fn read_global_header(&mut self, size: u64) -> Result<()> {
        let mut global = Extensions::default();
        self.read_records(size, &mut global)?;
        if global.describes_one_member() {
            return Err(Error::unsupported("it gives every member one path or size"));
        }
        self.global_date = global.get("mtime").map(Vec::from).or(self.global_date.take());
        Ok(())
    }

    fn finish_member(&mut self, header: Header, mut extensions: Extensions) -> Result<Member> {
        if let (None, Some(date)) = (extensions.get("mtime"), &self.global_date) {
            extensions.set(b"mtime", date);
        }
        let mut sparse_headers = Vec::new();
        let mut is_continued = header.entry_type().is_gnu_sparse()
            && header.as_gnu().is_some_and(|gnu| gnu.is_extended());
        while is_continued {
            self.limits.check(Limit::FileInMemory, (sparse_headers.len() * BLOCK_LEN) as u64)?;
            let mut next = GnuExtSparseHeader::new();
            *next.as_mut_bytes() = self.block()?;
            is_continued = next.is_extended();
            sparse_headers.push(next);
        }
        let stated =
            extensions.number("size")?.map_or_else(|| number(&header.as_old().size), Ok)?;
        // Passing over content that is not there would pass over the next members.
        let size = match header.entry_type() {
            EntryType::Directory | EntryType::Symlink | EntryType::Fifo => 0,
            EntryType::Char | EntryType::Block => 0,
            // pax may store a hard link's content again, and old programs state only its size.
            EntryType::Link if stated > 0 => {
                let next: [u8; BLOCK_LEN] = read_padded(&self.file, self.offset)?;
                if is_header(&next) || is_zero(&next) { 0 } else { stated }
            }
            _ => stated,
        };
        Ok(Member { content: self.content(size)?, header, extensions, sparse_headers })
    }

    fn block(&mut self) -> Result<[u8; BLOCK_LEN]> {
        read_struct(&self.content(BLOCK_LEN as u64)?, 0)
    }

    /// The next `size` bytes. Their padding is passed over.
    fn content(&mut self, size: u64) -> Result<Arc<dyn Disk>> {
        let start = self.offset;
        let Some(end) = start.checked_add(size).filter(|&end| end <= self.file.size()) else {
            return Err(
                Error::damaged("the archive is cut short").with_hint("download or copy it again")
            );
        };
        self.offset = end.next_multiple_of(BLOCK_LEN as u64);
        Ok(Arc::new(Slice::new(Arc::clone(&self.file), start..end)))
    }
}

/// A numeric field: octal digits, or GNU tar's binary form. An empty one is 0, as in a label, and so
/// is a negative one, which can only be a date before 1970.
pub(super) fn number(field: &[u8]) -> Result<u64> {
    const BINARY: u8 = 0x80;
    const NEGATIVE: u8 = 0xFF;
    let value = match field {
        [NEGATIVE, ..] => Some(0),
        [BINARY, bytes @ ..] => {
            bytes.iter().try_fold(0u64, |sum, &byte| Some(sum.checked_mul(256)? + u64::from(byte)))
        }
        _ => match field.split(|&byte| byte == 0).next().unwrap_or_default().trim_ascii() {
            [] => Some(0),
            digits => {
                str::from_utf8(digits).ok().and_then(|text| u64::from_str_radix(text, 8).ok())
            }
        },
    };
    value.ok_or_else(|| Error::damaged("a number in its header is malformed"))
}
