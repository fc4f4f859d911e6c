//! What differs between systems in using an open file.

use std::fs::File;
use std::io;

use crate::Span;

#[cfg(unix)]
use std::os::unix::fs::FileExt;
#[cfg(windows)]
use std::os::windows::fs::FileExt;

/// Reads at an offset without using the file's cursor.
pub(crate) fn read_at(file: &File, offset: u64, buffer: &mut [u8]) -> io::Result<usize> {
    #[cfg(unix)]
    return file.read_at(buffer, offset);
    #[cfg(windows)]
    return file.seek_read(buffer, offset);
}

/// Writes at an offset without using the file's cursor.
pub(crate) fn write_all_at(file: &File, mut offset: u64, mut bytes: &[u8]) -> io::Result<()> {
    while !bytes.is_empty() {
        #[cfg(unix)]
        let result = file.write_at(bytes, offset);
        #[cfg(windows)]
        let result = file.seek_write(bytes, offset);
        match result {
            Ok(0) => return Err(io::ErrorKind::WriteZero.into()),
            Ok(written) => {
                bytes = &bytes[written..];
                offset += written as u64;
            }
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    Ok(())
}

/// The hole or data at `offset`, if the system can tell. It may run past the end of the file.
#[cfg(any(target_os = "linux", target_os = "macos", target_os = "freebsd"))]
pub(crate) fn span_at(file: &File, offset: u64) -> Option<Span> {
    use rustix::fs::{SeekFrom, seek};

    match seek(file, SeekFrom::Data(offset)) {
        Ok(data) if data > offset => Some(Span::Empty(data - offset)),
        Ok(_) => {
            let hole = seek(file, SeekFrom::Hole(offset)).ok()?;
            (hole > offset).then(|| Span::Data(hole - offset))
        }
        // Also the answer past the end of a file that has shrunk, which must not pass for zeros.
        Err(rustix::io::Errno::NXIO) => {
            let len = file.metadata().ok()?.len();
            (len > offset).then(|| Span::Empty(len - offset))
        }
        Err(_) => None,
    }
}

/// The hole or data at `offset`, if the system can tell.
#[cfg(not(any(target_os = "linux", target_os = "macos", target_os = "freebsd")))]
pub(crate) fn span_at(_file: &File, _offset: u64) -> Option<Span> {
    None
}

/// Allocating an extent of a file just before it is written.
#[cfg(target_os = "linux")]
pub(crate) mod reserving {
    use std::fs::File;

    use rustix::fs::{FallocateFlags, FsWord, fallocate, fstatfs};

    /// Whether reserving speeds up writing on this file's file system.
    ///
    /// ext4 otherwise accounts for each block apart, which is a quarter of the cost of a write.
    /// Elsewhere it can harm: Btrfs would not compress the extent, and NFS would ask the server.
    pub(crate) fn is_faster(file: &File) -> bool {
        const EXT4_MAGIC: FsWord = 0xEF53;
        fstatfs(file).is_ok_and(|system| system.f_type == EXT4_MAGIC)
    }

    /// Only a hint: if there is no room, the write says so.
    pub(crate) fn reserve(file: &File, offset: u64, len: u64) {
        let _ = fallocate(file, FallocateFlags::KEEP_SIZE, offset, len);
    }
}

#[cfg(not(target_os = "linux"))]
pub(crate) mod reserving {
    use std::fs::File;

    pub(crate) fn is_faster(_file: &File) -> bool {
        false
    }

    pub(crate) fn reserve(_file: &File, _offset: u64, _len: u64) {}
}
