//! What differs between systems in making, renaming and syncing files.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

pub use system::*;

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
        return Err(io::ErrorKind::AlreadyExists.into());
    }
    // Where there is no exclusive rename, as on NFS, a hard link cannot lose a race either.
    match fs::hard_link(from, to) {
        Ok(()) => fs::remove_file(from).inspect_err(|_| drop(fs::remove_file(to))),
        Err(error) if error.kind() == io::ErrorKind::AlreadyExists => Err(error),
        Err(_) => fs::rename(from, to),
    }
}

/// Whether something is mounted on `path`. Only Linux mounts single files, or can tell.
pub fn is_mount_point(path: &Path) -> bool {
    #[cfg(target_os = "linux")]
    {
        use rustix::fs::{AtFlags, CWD, StatxAttributes, StatxFlags, statx};
        statx(CWD, path, AtFlags::SYMLINK_NOFOLLOW, StatxFlags::empty())
            .is_ok_and(|found| found.stx_attributes.contains(StatxAttributes::MOUNT_ROOT))
    }
    #[cfg(not(target_os = "linux"))]
    {
        let _ = path;
        false
    }
}

/// The most bytes in the name of an item of `folder`. macOS and Windows count UTF-16 units instead,
/// and so have no answer.
pub fn longest_name(folder: &Path) -> Option<usize> {
    #[cfg(all(unix, not(target_os = "macos")))]
    {
        const USUAL: u64 = 255;
        const LEAST_CREDIBLE: u64 = 64;
        let limit = rustix::fs::statvfs(folder).map_or(USUAL, |system| system.f_namemax);
        Some(if limit < LEAST_CREDIBLE { USUAL } else { limit.min(USUAL) } as usize)
    }
    #[cfg(not(all(unix, not(target_os = "macos"))))]
    {
        let _ = folder;
        None
    }
}

/// Waits until `files`, which are on one file system, have reached the disk.
pub fn sync_files(files: &[PathBuf]) -> io::Result<()> {
    /// Each sync waits for the disk. For more than these, one wait for everything is shorter.
    const MAX_SYNCED_IN_TURN: usize = 16;
    // A file may have its final mode by now, and Windows syncs only what is open for writing.
    let open =
        |path: &PathBuf| File::options().write(true).open(path).or_else(|_| File::open(path));
    if files.len() <= MAX_SYNCED_IN_TURN {
        return files.iter().try_for_each(|path| unless_unsupported(open(path)?.sync_all()));
    }
    #[cfg(target_os = "linux")]
    return unless_unsupported(rustix::fs::syncfs(open(&files[0])?).map_err(io::Error::from));
    #[cfg(not(target_os = "linux"))]
    {
        for path in files {
            // On macOS, `sync_all` also empties the drive's cache, which is needed only once.
            #[cfg(target_os = "macos")]
            unless_unsupported(rustix::fs::fsync(open(path)?).map_err(io::Error::from))?;
            #[cfg(not(target_os = "macos"))]
            unless_unsupported(open(path)?.sync_all())?;
        }
        unless_unsupported(open(&files[0])?.sync_all())
    }
}

/// Some mounts, and most character devices, cannot sync at all.
fn unless_unsupported(synced: io::Result<()>) -> io::Result<()> {
    use io::ErrorKind::{InvalidInput, Unsupported};
    match synced {
        Err(error) if matches!(error.kind(), InvalidInput | Unsupported) => Ok(()),
        other => other,
    }
}

#[cfg(unix)]
mod system {
    use std::fs::{self, DirBuilder, File, Metadata, Permissions};
    use std::io;
    use std::os::unix::fs::{DirBuilderExt, FileTypeExt, MetadataExt, PermissionsExt};
    use std::path::Path;

    const OWNER_MAY_DO_ALL: u32 = 0o700;

    /// What all the names of a file, folder or block device have in common.
    #[derive(Clone, Debug, PartialEq, Eq, Hash)]
    pub(crate) enum FileId {
        Inode { device: u64, number: u64 },
        BlockDevice(u64),
    }

    impl FileId {
        /// Opens nothing, since opening a named pipe would wait for its other end.
        pub(crate) fn of(path: &Path) -> Option<Self> {
            let found = path.metadata().ok()?;
            if is_block_device(&found) {
                return Some(Self::BlockDevice(found.rdev()));
            }
            Some(Self::Inode { device: found.dev(), number: found.ino() })
        }
    }

    /// Whether this describes a block device.
    pub fn is_block_device(metadata: &Metadata) -> bool {
        metadata.file_type().is_block_device()
    }

    /// Closes a file that was written. NFS and quotas may report a failed write only now.
    pub fn close(file: File) -> io::Result<()> {
        match nix::unistd::close(file) {
            Err(nix::errno::Errno::EINTR) => Ok(()),
            result => Ok(result?),
        }
    }

    /// Sets the permission bits of `path`, which must not be a link.
    pub fn set_mode(path: &Path, mode: u16) -> io::Result<()> {
        fs::set_permissions(path, Permissions::from_mode(mode.into()))
    }

    pub(crate) fn create_private_folder(path: &Path) -> io::Result<()> {
        DirBuilder::new().mode(OWNER_MAY_DO_ALL).create(path)
    }

    /// Gives the owner of `folder` every right. Returns the old permissions, if they changed.
    pub(crate) fn grant_owner(folder: &Path) -> Option<Permissions> {
        let old = folder.metadata().ok()?.permissions();
        let new = Permissions::from_mode(old.mode() | OWNER_MAY_DO_ALL);
        (new != old && fs::set_permissions(folder, new).is_ok()).then_some(old)
    }
}

#[cfg(windows)]
mod system {
    use std::fs::{self, File, Metadata, Permissions};
    use std::io;
    use std::path::{Path, PathBuf};

    /// What all the paths to a file or folder have in common.
    #[derive(Clone, Debug, PartialEq, Eq, Hash)]
    pub(crate) struct FileId(PathBuf);

    impl FileId {
        pub(crate) fn of(path: &Path) -> Option<Self> {
            path.canonicalize().ok().map(Self)
        }
    }

    /// Whether this describes a block device.
    pub fn is_block_device(_metadata: &Metadata) -> bool {
        false
    }

    /// Closes a file that was written. Windows reports no failed write at this point.
    pub fn close(file: File) -> io::Result<()> {
        drop(file);
        Ok(())
    }

    /// Does nothing, since Windows has no permission bits.
    pub fn set_mode(_path: &Path, _mode: u16) -> io::Result<()> {
        Ok(())
    }

    pub(crate) fn create_private_folder(path: &Path) -> io::Result<()> {
        fs::create_dir(path)
    }

    pub(crate) fn grant_owner(_folder: &Path) -> Option<Permissions> {
        None
    }
}
