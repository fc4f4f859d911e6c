//! Filling a file that we have just made.

use std::fs::File;
use std::io;
use std::sync::OnceLock;

use crate::platform::{self, files, reserving};

/// For a shorter write, reserving costs more than it saves.
const SMALLEST_RESERVATION: usize = 128 << 10;

/// A new file, which any thread can write at any offset. What is never written stays a hole.
#[derive(Debug)]
pub struct NewFile {
    file: File,
    reserves: OnceLock<bool>,
}

impl NewFile {
    /// Takes an empty file.
    pub fn new(file: File) -> Self {
        Self { file, reserves: OnceLock::new() }
    }

    /// Writes all of `bytes` at `offset`.
    pub fn write_at(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        if bytes.len() >= SMALLEST_RESERVATION
            && *self.reserves.get_or_init(|| reserving::is_faster(&self.file))
        {
            reserving::reserve(&self.file, offset, bytes.len() as u64);
        }
        platform::write_all_at(&self.file, offset, bytes)
    }

    /// Sets the size.
    pub fn set_len(&self, len: u64) -> io::Result<()> {
        self.file.set_len(len)
    }

    /// Closes the file. NFS and quotas may report a failed write only now.
    pub fn close(self) -> io::Result<()> {
        files::close(self.file)
    }

    /// Fails if [`close`](Self::close) would, but keeps the file open. Closing any duplicate of a
    /// descriptor makes the system report the writes that have failed.
    pub fn check_written(&self) -> io::Result<()> {
        files::close(self.file.try_clone()?)
    }

    /// Reads back some of what was written at `offset`, and returns how much.
    pub fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<usize> {
        platform::read_at(&self.file, offset, buffer)
    }

    /// The file, to be read back.
    pub fn into_inner(self) -> File {
        self.file
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::support::read_vec;
    use crate::{Disk, FileDisk};

    #[test]
    fn large_writes_in_any_order_leave_the_rest_zero() {
        const MIB: usize = 1 << 20;
        let file = NewFile::new(tempfile::tempfile().unwrap());
        file.write_at(3 * MIB as u64, &vec![2; MIB]).unwrap();
        file.write_at(1, &vec![1; MIB]).unwrap();
        let disk = FileDisk::new(file.into_inner(), "new").unwrap();
        let expected = [vec![0], vec![1; MIB], vec![0; 2 * MIB - 1], vec![2; MIB]].concat();
        assert_eq!(disk.size(), expected.len() as u64);
        assert!(read_vec(&disk, 0, disk.size()).unwrap() == expected);
    }
}
