//! The table of archive formats, each told by its first bytes.

use std::io::Read;
use std::sync::Arc;

use udif_core::support::read_padded;
use udif_core::{Disk, DiskReader, Error, ErrorKind, Limits, Result, SECTOR_SIZE};

use super::builder::TreeBuilder;
use super::package::{self, xar};
use super::{tar, zip};
use crate::options::Opening;
use crate::wrapper::compression::Compression;

/// How many of a file's first bytes tell its format.
pub(super) const HEAD_LEN: usize = tar::BLOCK_LEN;

/// The name of the format that installer packages have.
pub(super) const XAR: &str = "xar";

pub(crate) struct Format {
    pub(super) name: &'static str,
    is_start: fn(&[u8]) -> bool,
    /// Adds every member.
    pub(super) read: fn(Arc<dyn Disk>, &mut TreeBuilder, &Opening) -> Result<()>,
    /// The paths of the members before any damage, unchecked.
    pub(super) paths: fn(Arc<dyn Disk>, &Limits) -> Vec<String>,
}

const FORMATS: &[Format] = &[
    Format { name: "tar", is_start: tar::is_header, read: tar::read, paths: tar::paths },
    Format { name: "zip", is_start: zip::is_start, read: zip::read, paths: zip::paths },
    // What a package installs is known only once it has been decoded.
    Format { name: XAR, is_start: xar::is_start, read: package::read, paths: |_, _| Vec::new() },
];

/// The format of the archive that starts with `head`.
pub(super) fn starting_with(head: &[u8]) -> Option<&'static Format> {
    FORMATS.iter().find(|format| (format.is_start)(head))
}

/// The format of `file`, if it is an archive.
pub(crate) fn format_of(file: &dyn Disk) -> Result<Option<&'static Format>> {
    let Some(format) = starting_with(&read_padded::<[u8; HEAD_LEN]>(file, 0)?) else {
        return Ok(None);
    };
    // A UDIF image starts with its disk's first bytes, which may be anything.
    Ok((!ends_as_udif(file)?).then_some(format))
}

pub(super) fn ends_as_udif(file: &dyn Disk) -> Result<bool> {
    Ok(read_padded::<[u8; 4]>(file, file.size().saturating_sub(SECTOR_SIZE))? == *b"koly")
}

/// The first `len` bytes that `file` decompresses to, or those before any damage.
pub(super) fn decoded_head(
    file: &dyn Disk,
    compression: Compression,
    len: u64,
    limits: &Limits,
) -> Result<Vec<u8>> {
    let mut head = Vec::new();
    let decoder = compression.decoder(DiskReader::new(file), limits)?;
    match decoder.take(len).read_to_end(&mut head).map_err(Error::from) {
        Err(error) if error.kind() != ErrorKind::Damaged => Err(error),
        _ => Ok(head),
    }
}
