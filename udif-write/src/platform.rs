//! What differs between systems in making files.

use std::io;
use std::path::Path;

pub(crate) use system::*;

/// Swaps two names in one step, where the system can.
pub(crate) fn exchange(one: &Path, other: &Path) -> io::Result<()> {
    #[cfg(any(target_os = "linux", target_os = "macos"))]
    {
        use rustix::fs::{CWD, RenameFlags, renameat_with};
        Ok(renameat_with(CWD, one, CWD, other, RenameFlags::EXCHANGE)?)
    }
    #[cfg(not(any(target_os = "linux", target_os = "macos")))]
    {
        let _ = (one, other);
        Err(io::ErrorKind::Unsupported.into())
    }
}

/// Renames, unless the new name is taken.
pub(crate) fn rename_to_new(from: &Path, to: &Path) -> io::Result<()> {
    #[cfg(any(target_os = "linux", target_os = "macos"))]
    {
        use rustix::fs::{CWD, RenameFlags, renameat_with};
        if renameat_with(CWD, from, CWD, to, RenameFlags::NOREPLACE).is_ok() {
            return Ok(());
        }
    }
    if to.symlink_metadata().is_ok() {
        Err(io::ErrorKind::AlreadyExists.into())
    } else {
        std::fs::rename(from, to)
    }
}

#[cfg(unix)]
mod system {
    use std::fs::{File, Metadata, Permissions};
    use std::io;
    use std::os::unix::fs::{FileTypeExt, MetadataExt, PermissionsExt};
    use std::path::Path;

    /// Whether both paths lead to one file, folder or block device. Opens neither.
    pub(crate) fn is_same_file(one: &Path, other: &Path) -> bool {
        let (Ok(one), Ok(other)) = (one.metadata(), other.metadata()) else { return false };
        if is_block_device(&one) && is_block_device(&other) {
            return one.rdev() == other.rdev();
        }
        (one.dev(), one.ino()) == (other.dev(), other.ino())
    }

    pub(crate) fn is_block_device(metadata: &Metadata) -> bool {
        metadata.file_type().is_block_device()
    }

    /// What replaces a private file stays private.
    pub(crate) fn keep_permissions(new: &File, old: &Metadata) -> io::Result<()> {
        new.set_permissions(Permissions::from_mode(old.permissions().mode() & 0o777))
    }
}

#[cfg(windows)]
mod system {
    use std::fs::{File, Metadata};
    use std::io;
    use std::path::Path;

    /// Whether both paths lead to one file or folder.
    pub(crate) fn is_same_file(one: &Path, other: &Path) -> bool {
        one.canonicalize().is_ok_and(|one| other.canonicalize().is_ok_and(|other| one == other))
    }

    pub(crate) fn is_block_device(_: &Metadata) -> bool {
        false
    }

    pub(crate) fn keep_permissions(_new: &File, _old: &Metadata) -> io::Result<()> {
        Ok(())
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
