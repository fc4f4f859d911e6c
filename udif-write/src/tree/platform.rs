//! What differs between systems in reading the host's files as a Mac would see them.

pub(super) use system::*;

#[cfg(unix)]
mod system {
    use std::fs::Metadata;
    use std::io;
    use std::os::unix::ffi::OsStringExt;
    use std::os::unix::fs::MetadataExt;
    use std::path::{Path, PathBuf};

    use udif_core::formats::posix::{PERMISSIONS, mac_attributes};
    use udif_core::{Attribute, Result};

    pub(crate) fn mode(_path: &Path, metadata: &Metadata) -> io::Result<u16> {
        Ok(metadata.mode() as u16 & PERMISSIONS)
    }

    pub(crate) fn device(path: &Path) -> Option<u64> {
        path.metadata().ok().map(|metadata| metadata.dev())
    }

    /// The device and inode number of a file that has several hard links.
    pub(crate) fn hard_link_id(metadata: &Metadata) -> Option<(u64, u64)> {
        (metadata.nlink() > 1).then(|| (metadata.dev(), metadata.ino()))
    }

    pub(crate) fn link_bytes(target: PathBuf) -> Vec<u8> {
        target.into_os_string().into_vec()
    }

    /// An item's extended attributes: all of them on a Mac, and elsewhere those meant for a Mac.
    pub(crate) fn attributes(path: &Path) -> Result<Vec<Attribute>> {
        let names = match xattr::list(path) {
            Err(error) if error.kind() == io::ErrorKind::Unsupported => return Ok(Vec::new()),
            names => names?,
        };
        let mut attributes = Vec::new();
        for host_name in names {
            let Some(name) = host_name.to_str() else { continue };
            if cfg!(target_os = "macos") || name.starts_with("user.") {
                let value = xattr::get(path, &host_name)?;
                attributes.extend(value.map(|value| Attribute::new(name, value)));
            }
        }
        if cfg!(target_os = "macos") { Ok(attributes) } else { mac_attributes(attributes) }
    }
}

#[cfg(windows)]
mod system {
    use std::fs::{File, Metadata};
    use std::io::{self, Read};
    use std::path::{Path, PathBuf};

    use udif_core::formats::posix::is_program;
    use udif_core::{Attribute, Result};

    /// Windows has no execute bit, so programs and scripts are told by their first bytes.
    pub(crate) fn mode(path: &Path, metadata: &Metadata) -> io::Result<u16> {
        let mut head = Vec::new();
        if metadata.is_file() {
            File::open(path)?.take(8).read_to_end(&mut head)?;
        }
        Ok(if metadata.is_file() && !is_program(&head) { 0o644 } else { 0o755 })
    }

    pub(crate) fn device(_path: &Path) -> Option<u64> {
        None
    }

    pub(crate) fn hard_link_id(_metadata: &Metadata) -> Option<(u64, u64)> {
        None
    }

    pub(crate) fn link_bytes(target: PathBuf) -> Vec<u8> {
        target.to_string_lossy().replace('\\', "/").into_bytes()
    }

    pub(crate) fn attributes(_path: &Path) -> Result<Vec<Attribute>> {
        Ok(Vec::new())
    }
}
