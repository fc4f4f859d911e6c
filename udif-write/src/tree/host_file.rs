//! A file on the host, opened only while it is being read.

use std::fs::{File, Metadata};
use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Mutex;
use std::time::SystemTime;

use udif_core::support::{Context, check_range, lock};
use udif_core::{Disk, Error, ErrorKind, FileDisk, Result, Span};

/// Smaller files are not searched for holes.
const WORTH_PROBING: u64 = 4 << 20;

pub(super) struct HostFile {
    path: PathBuf,
    size: u64,
    modified: Option<SystemTime>,
    /// The last range that was found to hold data, since finding holes means opening the file.
    known_data: Mutex<Range<u64>>,
}

impl HostFile {
    pub(super) fn new(path: PathBuf, metadata: &Metadata) -> Result<Self> {
        let (size, modified) = (metadata.len(), metadata.modified().ok());
        let file = Self { path, size, modified, known_data: Mutex::default() };
        // An empty file is never read later, so test now that it is readable and really empty.
        // Files in /proc report a size of zero, but have content.
        if size == 0
            && File::open(&file.path)
                .and_then(|mut open| open.read(&mut [0]))
                .in_path(&file.path)?
                > 0
        {
            return Err(file.changed());
        }
        Ok(file)
    }

    fn changed(&self) -> Error {
        Error::new(ErrorKind::Io, "its size or content changed while it was being read")
            .in_file(self.path.display())
            .with_hint("wait until whatever writes it has finished")
    }

    fn ensure_unchanged(&self, file: &File) -> Result<()> {
        let now = file.metadata()?;
        if (now.len(), now.modified().ok()) == (self.size, self.modified) {
            Ok(())
        } else {
            Err(self.changed())
        }
    }

    fn probe(&self, offset: u64) -> Result<Span> {
        let file = File::open(&self.path)?;
        let span =
            FileDisk::new(file.try_clone()?, self.path.display().to_string())?.span_at(offset);
        self.ensure_unchanged(&file).and(span)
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
            self.ensure_unchanged(&file)?;
            result.map_err(|e| {
                if e.kind() == std::io::ErrorKind::UnexpectedEof {
                    self.changed()
                } else {
                    e.into()
                }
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
