//! What verifying one image found, as text and JSON.

use std::path::Path;

use serde_json::{Value, json};
use udif_core::{Checksum, Error, ErrorKind, Result};
use udif_read::{Change, DiskDifference, Problem, Report, TreeComparison, TreeDifference};

use crate::json::checksum_json;
use crate::printer::Printer;
use crate::session::Status;
use crate::units::count;

pub(super) struct Findings {
    pub(super) name: String,
    /// The checksum that stands for the whole image.
    pub(super) checksum: Option<Checksum>,
    pub(super) report: Report,
    /// The first sector that differs from the original disk.
    pub(super) sectors: Option<DiskDifference>,
    /// How the files differ from the original ones.
    pub(super) files: TreeComparison,
}

impl Findings {
    fn differs(&self) -> bool {
        self.sectors.is_some() || !self.files.differences.is_empty()
    }

    pub(super) fn status(&self) -> Status {
        if self.report.is_sound() && !self.differs() { Status::Success } else { Status::Damaged }
    }

    pub(super) fn print(
        &self,
        mut printer: Printer,
        original: Option<&Path>,
        quiet: bool,
    ) -> Result<()> {
        let report = &self.report;
        let mut lines: Vec<String> = report.problems.iter().map(Problem::to_string).collect();
        lines.extend(self.files.differences.iter().map(TreeDifference::to_string));
        if let Some(original) = original.filter(|_| self.differs()) {
            let files = || count(self.files.differences.len() as u64, "difference");
            lines.push(format!(
                "DIFFERS from {}: {}",
                original.display(),
                self.sectors.map_or_else(files, |found| found.to_string())
            ));
        }
        if !report.is_sound() {
            lines.push(format!("DAMAGED, {}", count(report.problems.len() as u64, "problem")));
        }
        if lines.is_empty() && !quiet {
            lines.push(self.success_line(original));
        }
        lines.iter().try_for_each(|line| printer.line(format_args!("{}: {line}", self.name)))?;
        printer.finish()
    }

    fn success_line(&self, original: Option<&Path>) -> String {
        let mut verdict = match self.report.checksums_checked as u64 {
            0 => "has no checksum".into(),
            checked => format!("OK, {} verified", count(checked, "checksum")),
        };
        if self.report.checksums_skipped > 0 {
            verdict += &format!("; {} of unknown type not checked", self.report.checksums_skipped);
        }
        if let Some(original) = original {
            verdict += &format!("; same as {}", original.display());
        }
        if !self.files.added_by_layout.is_empty() {
            verdict += &format!(", plus the layout's {}", self.files.added_by_layout.join(", "));
        }
        verdict
    }

    pub(super) fn to_json(&self) -> Value {
        let problem_json = |problem: &Problem| {
            let Problem { partition, chunk, offset, message, .. } = problem;
            json!({ "partition": partition, "chunk": chunk, "offset": offset, "message": message })
        };
        let sector_json = |found: &DiskDifference| json!({ "type": "sector", "sector": found.sector(), "message": found.to_string() });
        let file_json = |found: &TreeDifference| {
            let kind = match found.change {
                Change::Missing => "missing",
                Change::Extra => "extra",
                _ => "different",
            };
            json!({ "type": kind, "path": found.path, "message": found.to_string() })
        };
        let differences = self
            .sectors
            .iter()
            .map(sector_json)
            .chain(self.files.differences.iter().map(file_json));
        json!({
            "image": self.name,
            "status": if !self.report.is_sound() { "damaged" } else if self.differs() { "differs" } else { "ok" },
            "checksum": self.checksum.map(checksum_json),
            "checksums_checked": self.report.checksums_checked,
            "problems": self.report.problems.iter().map(problem_json).collect::<Value>(),
            "differences": differences.collect::<Value>(),
            "added_by_layout": self.files.added_by_layout,
        })
    }
}

/// The JSON for an image that could not be examined.
pub(super) fn failure_json(path: &Path, error: &Error) -> Value {
    let problem =
        json!({ "partition": null, "chunk": null, "offset": null, "message": error.to_string() });
    json!({
        "image": error.file().map_or_else(|| path.to_string_lossy(), Into::into),
        "status": if error.kind() == ErrorKind::Damaged { "damaged" } else { "error" },
        "checksum": null,
        "checksums_checked": 0,
        "problems": [problem],
        "differences": [],
        "added_by_layout": [],
    })
}
