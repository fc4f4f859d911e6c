//! Adapters between [`Disk`] and `Read + Seek`.

use std::io::{self, Read, Seek, SeekFrom};
use std::sync::Mutex;

use super::walk::check_range;
use crate::support::lock;
use crate::{Disk, Result};

/// Any `Read + Seek` as a [`Disk`]. Threads take turns; for a file, [`FileDisk`] is faster.
///
/// [`FileDisk`]: crate::FileDisk
#[derive(Debug)]
pub struct ReaderDisk<R> {
    reader: Mutex<R>,
    size: u64,
}

impl<R: Read + Seek + Send> ReaderDisk<R> {
    /// Takes all of `reader`, wherever its cursor is.
    pub fn new(mut reader: R) -> Result<Self> {
        let size = reader.seek(SeekFrom::End(0))?;
        Ok(Self { reader: Mutex::new(reader), size })
    }
}

impl<R: Read + Seek + Send> Disk for ReaderDisk<R> {
    fn size(&self) -> u64 {
        self.size
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        check_range(self, offset, buffer.len() as u64)?;
        let mut reader = lock(&self.reader);
        reader.seek(SeekFrom::Start(offset))?;
        Ok(reader.read_exact(buffer)?)
    }
}

/// Any [`Disk`] as a `Read + Seek`.
#[derive(Clone, Debug)]
pub struct DiskReader<D> {
    disk: D,
    position: u64,
}

impl<D: Disk> DiskReader<D> {
    /// A reader at the start of `disk`.
    pub fn new(disk: D) -> Self {
        Self { disk, position: 0 }
    }
}

impl<D: Disk> Read for DiskReader<D> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.disk.size().saturating_sub(self.position).min(buffer.len() as u64);
        if len > 0 {
            self.disk.read_at(self.position, &mut buffer[..len as usize])?;
            self.position += len;
        }
        Ok(len as usize)
    }
}

impl<D: Disk> Seek for DiskReader<D> {
    fn seek(&mut self, target: SeekFrom) -> io::Result<u64> {
        let position = match target {
            SeekFrom::Start(offset) => Some(offset),
            SeekFrom::End(delta) => self.disk.size().checked_add_signed(delta),
            SeekFrom::Current(delta) => self.position.checked_add_signed(delta),
        };
        self.position = position
            .ok_or_else(|| io::Error::new(io::ErrorKind::InvalidInput, "seek out of range"))?;
        Ok(self.position)
    }
}
