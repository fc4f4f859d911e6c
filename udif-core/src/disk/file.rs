//! An open file or block device as a disk.

use std::fs::{File, Metadata};
use std::io::{self, Seek, SeekFrom};
use std::ops::Range;
use std::sync::Mutex;
use std::time::SystemTime;

use super::walk::{check_range, read_in_pieces};
use crate::support::{Context, lock};
use crate::{Disk, Error, ErrorKind, Result, Span, platform};

/// What tells that a file has been written to: its size and its date.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Stamp(u64, Option<SystemTime>);

impl Stamp {
    pub(crate) fn of(metadata: &Metadata) -> Self {
        Self(metadata.len(), metadata.modified().ok())
    }

    /// Fails unless `file` still has this stamp. Call it after reading, since a write sets the date
    /// before it changes the bytes.
    pub(crate) fn ensure_unchanged(self, file: &File) -> Result<()> {
        if Self::of(&file.metadata()?) == self { Ok(()) } else { Err(changed()) }
    }
}

pub(crate) fn changed() -> Error {
    Error::new(ErrorKind::Io, "its size or content changed while it was being read")
        .with_hint("wait until whatever writes it has finished")
}

/// An open file or block device. Holes in a sparse file show as [`Span::Empty`].
///
/// Once anything has written to the file, reading it fails: the result would mix two versions.
#[derive(Debug)]
pub struct FileDisk {
    file: File,
    name: String,
    size: u64,
    /// `None` for a device, whose date says nothing about its content.
    stamp: Option<Stamp>,
    /// The last run of data seen: finding its end can cost a walk over the whole file.
    known_data: Mutex<Range<u64>>,
}

impl FileDisk {
    /// Takes the file at its present size. `name` stands for it in errors.
    pub fn new(mut file: File, name: impl Into<String>) -> Result<Self> {
        let name = name.into();
        let metadata = file.metadata().ok().filter(Metadata::is_file);
        let stamp = metadata.as_ref().map(Stamp::of);
        // The metadata of a block device gives no size.
        let size = file.seek(SeekFrom::End(0)).in_file(&name)?;
        Ok(Self { file, name, size, stamp, known_data: Mutex::default() })
    }

    fn ensure_unchanged(&self) -> Result<()> {
        self.stamp.map_or(Ok(()), |stamp| stamp.ensure_unchanged(&self.file)).in_file(&self.name)
    }

    fn read_some(&self, offset: u64, buffer: &mut [u8]) -> Result<usize> {
        loop {
            return match platform::read_at(&self.file, offset, buffer) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                Ok(0) => Err(Error::new(ErrorKind::Io, "the file shrank while it was being read")),
                result => result.map_err(Error::from),
            }
            .at(|| format!("offset {offset}"));
        }
    }
}

impl Disk for FileDisk {
    fn size(&self) -> u64 {
        self.size
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        read_in_pieces(self, offset, buffer, |offset, buffer| self.read_some(offset, buffer))
            .in_file(&self.name)?;
        self.ensure_unchanged()
    }

    fn span_at(&self, offset: u64) -> Result<Span> {
        check_range(self, offset, 1).in_file(&self.name)?;
        let mut known = lock(&self.known_data);
        if known.contains(&offset) {
            return Ok(Span::Data(known.end - offset));
        }
        let rest = self.size - offset;
        let span = platform::span_at(&self.file, offset).unwrap_or(Span::Data(rest)).at_most(rest);
        self.ensure_unchanged()?;
        if let Span::Data(len) = span {
            *known = offset..offset + len;
        }
        Ok(span)
    }
}
