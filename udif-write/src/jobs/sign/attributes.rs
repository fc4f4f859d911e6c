//! The host's own extended attributes, by the names that a Mac gives them.

pub(super) use system::*;

#[cfg(unix)]
mod system {
    use std::io;
    use std::path::Path;

    const NAMESPACE: &str = if cfg!(target_os = "macos") { "" } else { "user." };

    /// Copies all that the new file takes, access lists included.
    pub(crate) fn copy(from: &Path, to: &Path) {
        for name in xattr::list(from).into_iter().flatten() {
            if let Ok(Some(value)) = xattr::get(from, &name) {
                // Some, such as security labels, are the system's to set.
                let _ = xattr::set(to, &name, &value);
            }
        }
    }

    pub(crate) fn remove(path: &Path, is_unwanted: impl Fn(&str) -> bool) -> io::Result<()> {
        for name in xattr::list(path).into_iter().flatten() {
            if name.to_str().and_then(|name| name.strip_prefix(NAMESPACE)).is_some_and(&is_unwanted)
            {
                xattr::remove(path, &name)?;
            }
        }
        Ok(())
    }

    pub(crate) fn set(path: &Path, name: &str, value: &[u8]) -> io::Result<()> {
        xattr::set(path, format!("{NAMESPACE}{name}"), value)
    }
}

#[cfg(windows)]
mod system {
    use std::io;
    use std::path::Path;

    pub(crate) fn copy(_from: &Path, _to: &Path) {}

    pub(crate) fn remove(_path: &Path, _is_unwanted: impl Fn(&str) -> bool) -> io::Result<()> {
        Ok(())
    }

    pub(crate) fn set(_path: &Path, _name: &str, _value: &[u8]) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }
}
