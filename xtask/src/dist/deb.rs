//! The Debian package.

use anyhow::{Result, bail};

use super::archive::{gzip, tar_gz};
use super::content::{Files, VERSION};
use crate::toolchain::Target;

/// The package's name and bytes, from the files of the archive.
pub(super) fn package(files: &Files, target: &Target, time: u64) -> Result<(String, Vec<u8>)> {
    let architecture = match target.triple.split('-').next() {
        Some("x86_64") => "amd64",
        Some("aarch64") => "arm64",
        Some("i686") => "i386",
        Some("riscv64gc") => "riscv64",
        _ => bail!("no Debian architecture is known for {}", target.triple),
    };
    let mut data = Files::new();
    for (path, bytes) in files {
        let place = match path.as_str() {
            "udif" => "bin/udif".into(),
            "completions/udif.bash" => "share/bash-completion/completions/udif".into(),
            "completions/_udif" => "share/zsh/vendor-completions/_udif".into(),
            "completions/udif.fish" => "share/fish/vendor_completions.d/udif.fish".into(),
            "LICENSE-MIT" => "share/doc/udif/copyright".into(),
            _ => match path.strip_prefix("man/") {
                Some(page) => format!("share/man/man1/{page}.gz"),
                None => format!("share/doc/udif/{path}"),
            },
        };
        let bytes = if place.ends_with(".gz") { gzip(bytes)? } else { bytes.clone() };
        data.insert(format!("usr/{place}"), bytes);
    }
    let kibibytes: usize = data.values().map(|bytes| bytes.len().div_ceil(1024)).sum();
    let control = format!(
        "Package: udif\nVersion: {VERSION}\nArchitecture: {architecture}\n\
         Maintainer: The udif developers\nInstalled-Size: {kibibytes}\nSuggests: fuse3\n\
         Section: utils\nPriority: optional\n\
         Description: make, open and check Apple disk images\n \
         Creates, converts, verifies and extracts .dmg files without a Mac.\n"
    );
    let members = [
        ("debian-binary", b"2.0\n".to_vec()),
        ("control.tar.gz", tar_gz(&Files::from([("control".into(), control.into_bytes())]), time)?),
        ("data.tar.gz", tar_gz(&data, time)?),
    ];
    let mut archive = ar::Builder::new(Vec::new());
    for (name, bytes) in members {
        let mut header = ar::Header::new(name.into(), bytes.len() as u64);
        header.set_mode(0o100644);
        header.set_mtime(time);
        archive.append(&header, &bytes[..])?;
    }
    Ok((format!("udif_{VERSION}_{architecture}.deb"), archive.into_inner()?))
}
