//! The names by which people and other tools ask for a file system.

use udif_core::{Error, FileSystem, Monitor, Result};
use udif_write::Create;

/// A file system to write, as one of hdiutil's names describes it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct FileSystemChoice {
    file_system: FileSystem,
    is_case_sensitive: bool,
}

impl FileSystemChoice {
    /// Takes a name in any letter case. Warns if it asks for a journal, which is never written.
    pub(crate) fn parse(name: &str, monitor: &Monitor) -> Result<Self> {
        use FileSystem::{Apfs, HfsPlus};
        let (file_system, is_case_sensitive, is_journaled) = match name.to_lowercase().as_str() {
            "hfs+" | "hfsplus" => (HfsPlus, false, false),
            "hfs+j" | "jhfs+" | "journaled hfs+" => (HfsPlus, false, true),
            "hfsx" | "case-sensitive hfs+" => (HfsPlus, true, false),
            "jhfs+x" | "hfsx+j" | "case-sensitive journaled hfs+" => (HfsPlus, true, true),
            "apfs" => (Apfs, false, false),
            "apfsx" | "case-sensitive apfs" => (Apfs, true, false),
            _ => {
                let cause = format!("{name} cannot be written; only HFS+, HFSX and APFS can");
                return Err(Error::unsupported(cause));
            }
        };
        if is_journaled {
            monitor.warn(format!("{name}: the volume is written without a journal"));
        }
        Ok(Self { file_system, is_case_sensitive })
    }

    pub(crate) fn apply_to(self, job: Create) -> Create {
        job.file_system(self.file_system).case_sensitive(self.is_case_sensitive)
    }
}
