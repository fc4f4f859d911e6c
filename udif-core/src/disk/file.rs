//! An open file or block device as a disk.

use std::fs::File;
use std::io::{self, Seek, SeekFrom};
use std::ops::Range;
use std::sync::Mutex;

use super::walk::{check_range, read_in_pieces};
use crate::support::{Context, lock};
use crate::{Disk, Error, ErrorKind, Result, Span, platform};

/// An open file or block device. Holes in a sparse file show as [`Span::Empty`].
#[derive(Debug)]
pub struct FileDisk {
    file: File,
    name: String,
    size: u64,
    /// The last run of data seen: finding its end can cost a walk over the whole file.
    known_data: Mutex<Range<u64>>,
}

impl FileDisk {
    /// Takes the file at its present size. `name` stands for it in errors.
    pub fn new(mut file: File, name: impl Into<String>) -> Result<Self> {
        let name = name.into();
        // The metadata of a block device gives no size.
        let size = file.seek(SeekFrom::End(0)).in_file(&name)?;
        Ok(Self { file, name, size, known_data: Mutex::default() })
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
            .in_file(&self.name)
    }

    fn span_at(&self, offset: u64) -> Result<Span> {
        check_range(self, offset, 1).in_file(&self.name)?;
        let mut known = lock(&self.known_data);
        if known.contains(&offset) {
            return Ok(Span::Data(known.end - offset));
        }
        let rest = self.size - offset;
        let span = platform::span_at(&self.file, offset).unwrap_or(Span::Data(rest)).at_most(rest);
        if let Span::Data(len) = span {
            *known = offset..offset + len;
        }
        Ok(span)
    }
}
