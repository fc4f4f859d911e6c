//! Stepping from one member of a tar archive to the next.

use std::sync::Arc;

use tar::{EntryType, GnuExtSparseHeader, Header};
use udif_core::support::{Context, is_zero, read_struct, read_whole};
use udif_core::{Disk, Error, Limit, Limits, Result, Slice};

use super::pax::Extensions;

/// Headers have this size, and content is padded to a multiple of it.
pub(in crate::archive) const BLOCK_LEN: usize = 512;
/// Longer than any path that a system accepts.
const LONGEST_PATH: usize = 64 << 10;
/// A member has at most a global header, a pax header, a long name and a long link before it.
const MOST_EXTENDED_HEADERS: usize = 8;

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

pub(super) fn path_text(bytes: &[u8]) -> Result<String> {
    if bytes.len() > LONGEST_PATH {
        return Err(Error::invalid_input(format!("a path has {} bytes", bytes.len())));
    }
    String::from_utf8(bytes.into()).map_err(|_| {
        let error = Error::invalid_input("its name is not UTF-8").with_hint("rename it");
        error.at(String::from_utf8_lossy(bytes))
    })
}

/// A position in an archive.
pub(super) struct Members {
    file: Arc<dyn Disk>,
    limits: Limits,
    /// Where the next header lies.
    pub(super) offset: u64,
}

impl Members {
    pub(super) fn new(file: Arc<dyn Disk>, limits: &Limits) -> Self {
        Self { file, limits: *limits, offset: 0 }
    }

    /// The next member, or `None` at the block of zeros that ends the archive.
    pub(super) fn next(&mut self) -> Result<Option<Member>> {
        let start = self.offset;
        self.read_member().at(|| format!("the tar header at byte {start}"))
    }

    fn read_member(&mut self) -> Result<Option<Member>> {
        let mut extensions = Extensions::default();
        for _ in 0..=MOST_EXTENDED_HEADERS {
            let block = self.block()?;
            if is_zero(&block) {
                return Ok(None);
            }
            if !is_header(&block) {
                return Err(Error::damaged("its checksum is wrong"));
            }
            let header = Header::from_byte_slice(&block).clone();
            let key: &[u8] = match header.entry_type() {
                EntryType::GNULongName => b"path",
                EntryType::GNULongLink => b"linkpath",
                EntryType::XHeader => {
                    let records = self.content(number(header.entry_size())?)?;
                    extensions.add_records(&records, &read_whole(&records, &self.limits)?)?;
                    continue;
                }
                // In practice these hold only comments, such as Git's commit.
                EntryType::XGlobalHeader => {
                    self.content(number(header.entry_size())?)?;
                    continue;
                }
                _ => return self.finish_member(header, extensions).map(Some),
            };
            let text = read_whole(&self.content(number(header.entry_size())?)?, &self.limits)?;
            extensions.set(key, text.split(|&byte| byte == 0).next().unwrap_or_default());
        }
        Err(Error::damaged("too many extended headers follow it"))
    }

    fn finish_member(&mut self, header: Header, extensions: Extensions) -> Result<Member> {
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
        let size = match extensions.number("size")? {
            // No content follows a folder, whatever size it states.
            _ if header.entry_type().is_dir() => 0,
            Some(size) => size,
            None => number(header.entry_size())?,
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

/// A numeric field that the `tar` crate has decoded. Failing to is damage, and no I/O error.
pub(super) fn number<T>(field: std::io::Result<T>) -> Result<T> {
    field.map_err(|error| Error::damaged("a number in its header is malformed").with_source(error))
}
