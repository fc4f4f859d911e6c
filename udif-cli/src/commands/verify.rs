//! `udif verify`.

use std::path::{Path, PathBuf};

use clap::Args;
use serde_json::{Value, json};
use udif_core::{Disk, Error, ErrorKind, Result};
use udif_read::{
    Change, DiskDifference, Image, OpenOptions, Problem, Report, TreeComparison, TreeDifference,
    compare_disks, compare_trees,
};
use udif_write::{FileTree, Spec};

use super::checksum_json;
use super::convert::warn_if_unrecognised;
use crate::input::{self, InputArgs, choose_volume};
use crate::printer::Printer;
use crate::session::{Session, Status};
use crate::source::{ScanArgs, Source};
use crate::units::count;

const EXAMPLES: &str = "\
Examples:
  udif verify One.dmg Two.dmg
  udif verify My.dmg --against My.app
  udif verify disk.dmg --against disk.img";

/// Check every checksum, and compare with the original
#[derive(Debug, Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Verify {
    /// The images to check: paths, http(s) URLs, or - for standard input
    #[arg(value_name = "IMAGE", required = true)]
    images: Vec<PathBuf>,

    /// Also compare every sector with a disk or image, or every file with what `create` was given
    #[arg(long, value_name = "DISK|IMAGE|FOLDER")]
    against: Option<PathBuf>,

    /// Which volume to compare with a folder, if there are several
    #[arg(long, value_name = "NAME|N", requires = "against")]
    volume: Option<String>,

    #[command(flatten)]
    scan: ScanArgs,

    #[command(flatten)]
    input: InputArgs,
}

enum Original {
    Disk(Image),
    Files(FileTree),
}

/// What was found in one image.
struct Findings {
    image: Image,
    report: Report,
    sectors: Option<DiskDifference>,
    files: TreeComparison,
}

impl Verify {
    pub(crate) fn run(self, session: &Session) -> Result<Status> {
        let options = self.input.options(session)?;
        let original = self
            .against
            .as_ref()
            .map(|path| self.open_original(session, &options, path))
            .transpose()?;
        let mut worst = Status::Success;
        let mut results = Vec::new();
        // The verdict stands even if nobody reads it.
        let printed = |result: Result<()>| {
            result.map_or_else(|error| session.fail(&error), |()| Status::Success)
        };
        for path in &self.images {
            session.monitor.check_cancelled()?;
            let (status, json) = match self.examine(session, &options, path, original.as_ref()) {
                Ok(findings) if session.json => (findings.status(), findings.to_json()),
                Ok(findings) => {
                    let shown =
                        findings.print(session.printer(), self.against.as_deref(), session.quiet);
                    (findings.status().max(printed(shown)), Value::Null)
                }
                Err(error) if error.kind() == ErrorKind::Cancelled => return Err(error),
                Err(error) => (session.fail(&error), failure_json(path, &error)),
            };
            worst = worst.max(status);
            results.push(json);
        }
        if session.json {
            worst = worst.max(printed(
                session.summarise(json!({ "ok": worst == Status::Success, "images": results }), ""),
            ));
        }
        Ok(worst)
    }

    fn open_original(
        &self,
        session: &Session,
        options: &OpenOptions,
        path: &Path,
    ) -> Result<Original> {
        if (path.is_dir() && !Image::is_bundle(path)) || Spec::recognises(path) {
            let scanner = self
                .images
                .iter()
                .fold(self.scan.scanner(&self.images[0])?, |s, image| s.skip(image));
            return Ok(Original::Files(Source::load(session, path, &scanner, true)?.into_tree()));
        }
        input::open(options, path).map(Original::Disk)
    }

    fn examine(
        &self,
        session: &Session,
        options: &OpenOptions,
        path: &Path,
        original: Option<&Original>,
    ) -> Result<Findings> {
        let image = input::open(options, path)?;
        let (mut sectors, mut files) = Default::default();
        let monitor = &session.monitor;
        // Comparing first means that each chunk is decoded once.
        let compared = match original {
            Some(Original::Disk(disk)) => compare_disks(&image, disk, monitor).and_then(|found| {
                sectors = found;
                disk.check(0..disk.size(), monitor)
            }),
            Some(Original::Files(tree)) => choose_volume(&image, self.volume.as_deref())
                .and_then(|volume| compare_trees(&volume, tree, session.limits, monitor))
                .map(|found| files = found),
            None => warn_if_unrecognised(session, &image),
        };
        let report = match compared {
            Ok(()) => image.verify()?,
            // The full report says more than the first fault that was met.
            Err(error) if error.kind() == ErrorKind::Damaged => {
                Some(image.verify()?).filter(|r| !r.is_sound()).ok_or(error)?
            }
            Err(error) => return Err(error),
        };
        Ok(Findings { image, report, sectors, files })
    }
}

impl Findings {
    fn differs(&self) -> bool {
        self.sectors.is_some() || !self.files.differences.is_empty()
    }

    fn status(&self) -> Status {
        if self.report.is_sound() && !self.differs() { Status::Success } else { Status::Damaged }
    }

    fn print(&self, mut printer: Printer, original: Option<&Path>, quiet: bool) -> Result<()> {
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
            lines.push(self.clean_bill(original));
        }
        lines
            .iter()
            .try_for_each(|line| printer.line(format_args!("{}: {line}", self.image.name())))?;
        printer.finish()
    }

    fn clean_bill(&self, original: Option<&Path>) -> String {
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

    fn to_json(&self) -> Value {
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
            "image": self.image.name(),
            "status": if !self.report.is_sound() { "damaged" } else if self.differs() { "differs" } else { "ok" },
            "checksum": self.image.info().checksum.map(checksum_json),
            "checksums_checked": self.report.checksums_checked,
            "problems": self.report.problems.iter().map(problem_json).collect::<Value>(),
            "differences": differences.collect::<Value>(),
            "added_by_layout": self.files.added_by_layout,
        })
    }
}

fn failure_json(path: &Path, error: &Error) -> Value {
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
