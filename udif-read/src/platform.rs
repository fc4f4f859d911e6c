//! What differs between systems in writing extracted files.

pub(crate) use system::*;

/// Why Windows cannot have a file of this name, or would take it for something else.
#[cfg(any(windows, test))]
fn windows_name_fault(name: &str) -> Option<&'static str> {
    let stem = name.split('.').next().unwrap_or(name).trim_end().to_uppercase();
    let port = stem.strip_prefix("COM").or(stem.strip_prefix("LPT"));
    if name.contains(|c: char| c < ' ' || "<>:\"\\|?*".contains(c)) {
        Some("Windows does not allow one of its characters")
    } else if name.ends_with(['.', ' ']) {
        Some("Windows drops a final dot or space")
    } else if ["CON", "PRN", "AUX", "NUL", "CONIN$", "CONOUT$"].contains(&stem.as_str())
        || port.is_some_and(|digit| digit.chars().count() == 1 && "123456789¹²³".contains(digit))
    {
        Some("Windows reserves this name for a device")
    } else {
        None
    }
}

#[cfg(unix)]
mod system {
    use std::ffi::OsStr;
    use std::fs::{self, Permissions};
    use std::io;
    use std::os::unix::ffi::OsStrExt;
    use std::os::unix::fs::PermissionsExt;
    use std::path::Path;

    pub(crate) fn name_fault(_name: &str) -> Option<&'static str> {
        None
    }

    /// `path` must not be a link.
    pub(crate) fn set_mode(path: &Path, mode: u16) -> io::Result<()> {
        fs::set_permissions(path, Permissions::from_mode(mode.into()))
    }

    pub(crate) fn make_link(target: &[u8], path: &Path) -> io::Result<()> {
        std::os::unix::fs::symlink(OsStr::from_bytes(target), path)
    }

    pub(crate) fn set_attribute(path: &Path, name: &str, value: &[u8]) -> io::Result<()> {
        let namespace = if cfg!(target_os = "macos") { "" } else { "user." };
        xattr::set(path, format!("{namespace}{name}"), value)
    }
}

#[cfg(windows)]
mod system {
    use std::io;
    use std::os::windows::fs::{symlink_dir, symlink_file};
    use std::path::Path;

    pub(crate) fn name_fault(name: &str) -> Option<&'static str> {
        super::windows_name_fault(name)
    }

    pub(crate) fn set_mode(_path: &Path, _mode: u16) -> io::Result<()> {
        Ok(())
    }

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

    pub(crate) fn set_attribute(_path: &Path, _name: &str, _value: &[u8]) -> io::Result<()> {
        Err(io::Error::new(io::ErrorKind::Unsupported, "Windows has no extended attributes"))
    }
}

#[cfg(test)]
mod tests {
    use super::windows_name_fault;

    #[test]
    fn windows_names() {
        for name in ["nul", "Con.txt", "aux .c", "COM1", "a:b", "..\\x", "end.", " ", "Icon\r"] {
            assert!(windows_name_fault(name).is_some(), "{name}");
        }
        for name in ["null", "COM10", "COM", ".hidden", "Café.app"] {
            assert_eq!(windows_name_fault(name), None);
        }
    }
}
