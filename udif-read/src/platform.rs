//! What differs between systems in writing extracted files.

pub(crate) use system::*;

/// Whether a Mac's attributes go under `user.`, among those of the host's own programs.
pub(crate) const ATTRIBUTES_SHARE_A_NAMESPACE: bool = cfg!(all(unix, not(target_os = "macos")));

#[cfg(unix)]
mod system {
    use std::ffi::OsStr;
    use std::io;
    use std::os::unix::ffi::OsStrExt;
    use std::path::Path;

    pub(crate) fn make_link(target: &[u8], path: &Path) -> io::Result<()> {
        std::os::unix::fs::symlink(OsStr::from_bytes(target), path)
    }

    /// The value of the attribute that a Mac calls `name`, if `path` has it.
    pub(crate) fn attribute(path: &Path, name: &str) -> Option<Vec<u8>> {
        xattr::get(path, host_attribute_name(name)).ok()?
    }

    /// Sets the attribute that a Mac calls `name`. A link is not followed.
    pub(crate) fn set_attribute(path: &Path, name: &str, value: &[u8]) -> io::Result<()> {
        xattr::set(path, host_attribute_name(name), value)
    }

    fn host_attribute_name(name: &str) -> String {
        if super::ATTRIBUTES_SHARE_A_NAMESPACE { format!("user.{name}") } else { name.into() }
    }
}

#[cfg(windows)]
mod system {
    use std::io;
    use std::os::windows::fs::{symlink_dir, symlink_file};
    use std::path::Path;

    pub(crate) fn make_link(target: &[u8], path: &Path) -> io::Result<()> {
        let target = String::from_utf8_lossy(target).replace('/', "\\");
        // Even a look at such a target would sign in to another machine.
        if target.starts_with("\\\\") || target.contains(':') {
            return Err(io::Error::other("its target would name another machine or drive"));
        }
        let is_folder = path.with_file_name(&target).is_dir();
        if is_folder { symlink_dir(target, path) } else { symlink_file(target, path) }?;
        // Wine reports success, and makes nothing.
        path.symlink_metadata().map(drop).map_err(|_| io::Error::other("the system made no link"))
    }

    pub(crate) fn attribute(_path: &Path, _name: &str) -> Option<Vec<u8>> {
        None
    }

    pub(crate) fn set_attribute(_path: &Path, _name: &str, _value: &[u8]) -> io::Result<()> {
        Err(io::Error::new(io::ErrorKind::Unsupported, "Windows has no extended attributes"))
    }
}
