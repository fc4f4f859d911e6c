//! What differs between systems in making files.

pub(crate) use system::*;

#[cfg(unix)]
mod system {
    use std::fs::Metadata;
    use std::os::unix::fs::FileTypeExt;

    pub(crate) fn is_block_device(metadata: &Metadata) -> bool {
        metadata.file_type().is_block_device()
    }
}

#[cfg(windows)]
mod system {
    use std::fs::Metadata;

    pub(crate) fn is_block_device(_: &Metadata) -> bool {
        false
    }
}

/// Files with no name, which vanish even when the process is killed.
#[cfg(target_os = "linux")]
pub(crate) mod unnamed {
    use std::fs::File;
    use std::io;
    use std::os::fd::AsRawFd;
    use std::path::{Path, PathBuf};

    use rustix::fs::{AtFlags, CWD, Mode, OFlags};

    /// A new file on the file system of `folder`, and a path that opens it while it is held.
    pub(crate) fn create(folder: &Path) -> Option<(File, PathBuf)> {
        let flags = OFlags::TMPFILE | OFlags::RDWR | OFlags::CLOEXEC;
        let file = File::from(rustix::fs::open(folder, flags, Mode::from_raw_mode(0o666)).ok()?);
        let path = PathBuf::from(format!("/proc/self/fd/{}", file.as_raw_fd()));
        path.exists().then_some((file, path))
    }

    /// Gives the file a name that is not taken.
    pub(crate) fn link(file: &Path, name: &Path) -> io::Result<()> {
        Ok(rustix::fs::linkat(CWD, file, CWD, name, AtFlags::SYMLINK_FOLLOW)?)
    }
}

#[cfg(not(target_os = "linux"))]
pub(crate) mod unnamed {
    use std::fs::File;
    use std::io;
    use std::path::{Path, PathBuf};

    pub(crate) fn create(_folder: &Path) -> Option<(File, PathBuf)> {
        None
    }

    pub(crate) fn link(_file: &Path, _name: &Path) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }
}
