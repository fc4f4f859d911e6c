//! Verifying an image together with the file systems in it.

use std::sync::Arc;

use udif_core::support::Context;
use udif_core::{ErrorKind, Result, Warning, WarningKind};

use super::table::row_of;
use crate::{Image, Problem, Report};

impl Image {
    /// Does what [`verify`](Self::verify) does, and then checks the checksums that a file
    /// system keeps in its own structures. APFS's cover names and metadata, but not the content of files.
    ///
    /// An encrypted volume is checked in full only with its password; otherwise a warning says so.
    pub fn verify_with_volumes(&self) -> Result<Report> {
        let mut report = self.verify()?;
        // Damage to the image itself would only be reported a second time.
        if !report.is_sound() {
            return Ok(report);
        }
        let map = self.partition_map()?;
        for piece in &map.pieces {
            let Some(verify) = piece.file_system.and_then(|found| row_of(found)?.verify) else {
                continue;
            };
            let found = match verify(Arc::new(piece.open(self.clone())), &self.options) {
                Err(error) if error.kind() == ErrorKind::Unsupported => {
                    let (name, number, cause) = (self.name(), piece.number, error.message());
                    let warning = format!("{name}: partition {number} was not checked: {cause}");
                    self.options.monitor.report(Warning::new(WarningKind::Unchecked, warning));
                    continue;
                }
                result => result.in_file(self.name())?,
            };
            report.checksums_checked += found.checksums_checked;
            report.checksums_skipped += found.checksums_skipped;
            let in_partition = |problem| Problem { partition: Some(piece.number), ..problem };
            report.problems.extend(found.problems.into_iter().map(in_partition));
        }
        Ok(report)
    }
}
