//! What differs between systems in making files and in writing to devices.

pub(crate) use system::*;

#[cfg(unix)]
mod system {
    use std::fs::{File, Metadata, Permissions};
    use std::io;
    use std::os::unix::fs::{FileTypeExt, MetadataExt, OpenOptionsExt, PermissionsExt};
    use std::path::Path;

    /// Character devices that store nothing.
    const DISCARDING_DEVICES: [&str; 3] = ["/dev/null", "/dev/zero", "/dev/full"];
    const TERMINAL_PREFIXES: [&str; 4] = ["/dev/tty", "/dev/pts/", "/dev/console", "/dev/cu"];

    /// Whether writing to this device or pipe can destroy data. Disks are character devices on the
    /// BSDs, and on macOS as `/dev/rdisk*`, so one that is not known to be harmless counts.
    pub(crate) fn may_be_disk(path: &Path, found: &Metadata) -> bool {
        if !found.file_type().is_char_device() {
            return found.file_type().is_block_device();
        }
        let is_this = |other: &&str| {
            Path::new(other).metadata().is_ok_and(|other| other.rdev() == found.rdev())
        };
        let real = path.canonicalize().unwrap_or_else(|_| path.into());
        let real = real.to_string_lossy();
        let is_terminal = TERMINAL_PREFIXES.iter().any(|prefix| real.starts_with(prefix));
        !is_terminal && !DISCARDING_DEVICES.iter().any(is_this)
    }

    /// Opens a block device for writing. It is busy while it, or a partition of it, is mounted.
    pub(crate) fn open_block_device(path: &Path) -> io::Result<File> {
        // Other systems refuse a mounted disk without being asked.
        let flags = if cfg!(target_os = "linux") { rustix::fs::OFlags::EXCL.bits() } else { 0 };
        File::options().write(true).custom_flags(flags as i32).open(path)
    }

    /// Gives `new` the permissions of `old`. Fails only if that leaves it open to more people,
    /// since mounts such as FAT refuse every change, and give all their files one mode.
    pub(crate) fn keep_permissions(new: &File, old: &Metadata) -> io::Result<()> {
        let wanted = old.mode() & 0o777;
        let result = new.set_permissions(Permissions::from_mode(wanted));
        let extra_rights = new.metadata()?.mode() & 0o077 & !wanted;
        if extra_rights == 0 { Ok(()) } else { result }
    }
}

#[cfg(windows)]
mod system {
    use std::fs::{File, Metadata};
    use std::io;
    use std::path::Path;

    pub(crate) fn may_be_disk(_path: &Path, _found: &Metadata) -> bool {
        false
    }

    pub(crate) fn open_block_device(path: &Path) -> io::Result<File> {
        File::options().write(true).open(path)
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
