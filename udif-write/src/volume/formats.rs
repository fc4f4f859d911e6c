//! The table of file systems that can be written.

use udif_core::{Error, FileSystem, Result};

use super::apfs::Apfs;
use super::format::VolumeFormat;
use super::hfs::HfsPlus;

/// Every volume format.
const FORMATS: &[&dyn VolumeFormat] = &[&HfsPlus, &Apfs];

/// The format that writes `file_system`.
pub(super) fn find(file_system: FileSystem) -> Result<&'static dyn VolumeFormat> {
    let found = FORMATS.iter().find(|format| format.file_system() == file_system);
    found.copied().ok_or_else(|| {
        let names: Vec<_> = FORMATS.iter().map(|format| format.file_system().name()).collect();
        Error::unsupported(format!("{file_system} volumes cannot be written"))
            .with_hint(format!("choose {}", names.join(" or ")))
    })
}
