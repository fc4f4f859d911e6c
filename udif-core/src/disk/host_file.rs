//! A file on the host, opened only while it is being read.

use std::fs::{File, Metadata};
use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Mutex;

use super::file::{FileDisk, Stamp, changed};
use crate::support::{Context, check_range, lock};
use crate::{Disk, Result, Span};

/// Smaller files are not searched for holes.
const WORTH_PROBING: u64 = 4 << 20;

/// One of more files than a process may hold open. Reading fails once the file has changed.
pub struct HostFile {
    path: PathBuf,
    size: u64,
    stamp: Stamp,
    /// The last range that was found to hold data, since finding holes means opening the file.
    known_data: Mutex<Range<u64>>,
}

impl HostFile {
    /// The file at `path`, as `metadata` describes it.
    pub fn new(path: PathBuf, metadata: &Metadata) -> Result<Self> {
        let (size, stamp) = (metadata.len(), Stamp::of(metadata));
        let file = Self { path, size, stamp, known_data: Mutex::default() };
        // An empty file is never read later, so test now that it is readable and really empty.
        // Files in /proc report a size of zero, but have content.
        if size == 0
            && File::open(&file.path)
                .and_then(|mut open| open.read(&mut [0]))
                .in_path(&file.path)?
                > 0
        {
            return Err(changed().in_file(file.path.display()));
        }
        Ok(file)
    }

    fn probe(&self, offset: u64) -> Result<Span> {
        let file = File::open(&self.path)?;
        let span =
            FileDisk::new(file.try_clone()?, self.path.display().to_string())?.span_at(offset);
        self.stamp.ensure_unchanged(&file).and(span)
    }
}

impl Disk for HostFile {
    fn size(&self) -> u64 {
        self.size
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        let mut read = || {
            check_range(self, offset, buffer.len() as u64)?;
            let mut file = File::open(&self.path)?;
            if offset > 0 {
                file.seek(SeekFrom::Start(offset))?;
            }
            let result = file.read_exact(buffer);
            self.stamp.ensure_unchanged(&file)?;
            result.map_err(|e| {
                if e.kind() == std::io::ErrorKind::UnexpectedEof { changed() } else { e.into() }
            })
        };
        read().in_path(&self.path)
    }

    fn span_at(&self, offset: u64) -> Result<Span> {
        let mut known = lock(&self.known_data);
        if self.size < WORTH_PROBING {
            *known = 0..self.size;
        }
        if known.contains(&offset) {
            return Ok(Span::Data(known.end - offset));
        }
        let span = self.probe(offset).in_path(&self.path)?;
        if let Span::Data(len) = span {
            *known = offset..offset + len;
        }
        Ok(span)
    }
}
