//! What differs between systems in reading the host's files as a Mac would see them.

pub(super) use system::*;

#[cfg(unix)]
mod system {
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

#[cfg(windows)]
mod system {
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
#[cfg(any(windows, test))]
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
