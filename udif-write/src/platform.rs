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
    use std::os::unix::fs::{FileTypeExt, PermissionsExt};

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

/// Reading a host's files as a Mac would see them.
#[cfg(all(feature = "volumes", unix))]
pub(crate) mod source {
    use std::fs::Metadata;
    use std::io;
    use std::os::unix::ffi::OsStringExt;
    use std::os::unix::fs::MetadataExt;
    use std::path::{Path, PathBuf};

    use udif_core::Attribute;
    use udif_core::formats::posix::PERMISSIONS;

    pub(crate) fn mode(_path: &Path, metadata: &Metadata) -> io::Result<u16> {
        Ok(metadata.mode() as u16 & PERMISSIONS)
    }

    pub(crate) fn device(path: &Path) -> Option<u64> {
        path.metadata().ok().map(|metadata| metadata.dev())
    }

    /// What all names of a file share, if it has several.
    pub(crate) fn link_identity(metadata: &Metadata) -> Option<(u64, u64)> {
        (metadata.nlink() > 1).then(|| (metadata.dev(), metadata.ino()))
    }

    pub(crate) fn link_bytes(target: PathBuf) -> Vec<u8> {
        target.into_os_string().into_vec()
    }

    /// On a Mac, all attributes; elsewhere, those named `user.com.apple.*`.
    pub(crate) fn attributes(path: &Path) -> io::Result<Vec<Attribute>> {
        let names = match xattr::list(path) {
            Err(error) if error.kind() == io::ErrorKind::Unsupported => return Ok(Vec::new()),
            names => names?,
        };
        let mut attributes = Vec::new();
        for host_name in names {
            let name = host_name.to_str().and_then(|name| match cfg!(target_os = "macos") {
                true => Some(name),
                false => name.strip_prefix("user.").filter(|name| name.starts_with("com.apple.")),
            });
            if let Some(name) = name {
                attributes
                    .extend(xattr::get(path, &host_name)?.map(|value| Attribute::new(name, value)));
            }
        }
        Ok(attributes)
    }
}

#[cfg(all(feature = "volumes", windows))]
pub(crate) mod source {
    use std::fs::{File, Metadata};
    use std::io::{self, Read};
    use std::path::{Path, PathBuf};

    use udif_core::Attribute;

    /// Windows has no execute bit, so programs and scripts are told by their first bytes.
    pub(crate) fn mode(path: &Path, metadata: &Metadata) -> io::Result<u16> {
        let mut head = Vec::new();
        if metadata.is_file() {
            File::open(path)?.take(8).read_to_end(&mut head)?;
        }
        Ok(if metadata.is_file() && !super::is_program(&head) { 0o644 } else { 0o755 })
    }

    pub(crate) fn device(_path: &Path) -> Option<u64> {
        None
    }

    pub(crate) fn link_identity(_metadata: &Metadata) -> Option<(u64, u64)> {
        None
    }

    pub(crate) fn link_bytes(target: PathBuf) -> Vec<u8> {
        target.to_string_lossy().replace('\\', "/").into_bytes()
    }

    pub(crate) fn attributes(_path: &Path) -> io::Result<Vec<Attribute>> {
        Ok(Vec::new())
    }
}

/// Whether a file that starts so is a script or Mach-O code.
#[cfg(any(all(feature = "volumes", windows), test))]
fn is_program(head: &[u8]) -> bool {
    // A Java class has a universal binary's magic, then a version where that has a small count.
    const LOWEST_JAVA_VERSION: u8 = 45;
    matches!(
        head,
        [b'#', b'!', ..]
            | [0xFE, 0xED, 0xFA, 0xCE | 0xCF, ..]
            | [0xCE | 0xCF, 0xFA, 0xED, 0xFE, ..]
            | [0xCA, 0xFE, 0xBA, 0xBE | 0xBF, 0, 0, 0, 0..LOWEST_JAVA_VERSION, ..]
    )
}

#[cfg(test)]
mod tests {
    use super::is_program;

    #[test]
    fn programs_are_told_by_their_first_bytes() {
        assert!(
            [&b"#!/bin/sh"[..], b"\xCF\xFA\xED\xFE", b"\xCA\xFE\xBA\xBE\0\0\0\x02"].map(is_program)
                == [true; 3]
        );
        assert!([&b""[..], b"# text", b"\xCA\xFE\xBA\xBE\0\0\0\x34"].map(is_program) == [false; 3]);
    }
}
