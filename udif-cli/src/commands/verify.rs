//! `udif verify`.

use std::path::{Path, PathBuf};

use clap::Args;
use serde_json::{Value, json};
use udif_core::{Disk, Error, ErrorKind, Result};
use udif_read::{DiskDifference, Image, OpenOptions, Problem, Report, compare_disks};

use super::checksum_json;
use super::convert::warn_if_unrecognised;
use crate::input::{self, InputArgs};
use crate::session::{Printer, Session, Status};
use crate::units::count;

const EXAMPLES: &str = "\
Examples:
  udif verify *.dmg
  udif verify disk.dmg --against disk.img";

/// Check every checksum, and compare with the original
#[derive(Debug, Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Verify {
    /// The images to check; - for standard input
    #[arg(value_name = "IMAGE", required = true)]
    images: Vec<PathBuf>,

    /// Also compare every sector with a disk or image
    #[arg(long, value_name = "DISK|IMAGE")]
    against: Option<PathBuf>,

    #[command(flatten)]
    input: InputArgs,
}

/// What was found in one image.
struct Findings {
    image: Image,
    report: Report,
    difference: Option<DiskDifference>,
}

impl Verify {
    pub(crate) fn run(self, session: &Session) -> Result<Status> {
        let options = self.input.options(session)?;
        let original = self.against.as_ref().map(|path| input::open(&options, path)).transpose()?;
        let mut worst = Status::Success;
        let mut results = Vec::new();
        for path in &self.images {
            session.monitor.check_cancelled()?;
            let (status, json) = match examine(session, &options, path, original.as_ref()) {
                Ok(findings) => {
                    if !session.json {
                        let mut printer = session.printer();
                        let printed =
                            findings.print(&mut printer, original.as_ref(), session.quiet);
                        // The verdict stands even if nobody reads it.
                        if let Err(error) = printed.and_then(|()| printer.finish()) {
                            worst = worst.max(session.fail(&error));
                        }
                    }
                    (findings.status(), findings.to_json())
                }
                Err(error) if error.kind() == ErrorKind::Cancelled => return Err(error),
                Err(error) => (session.fail(&error), failure_json(path, &error)),
            };
            worst = worst.max(status);
            results.push(json);
        }
        if session.json {
            let json = json!({ "ok": worst == Status::Success, "images": results });
            if let Err(error) = session.summarise(json, "") {
                worst = worst.max(session.fail(&error));
            }
        }
        Ok(worst)
    }
}

fn examine(
    session: &Session,
    options: &OpenOptions,
    path: &Path,
    original: Option<&Image>,
) -> Result<Findings> {
    let image = input::open(options, path)?;
    // Comparing first means that each chunk is decoded once.
    let compared = original.map(|original| {
        let difference = compare_disks(&image, original, &session.monitor)?;
        original.check(0..original.size(), &session.monitor).map(|()| difference)
    });
    let report = image.verify()?;
    let difference = match compared {
        Some(Err(error)) if error.kind() == ErrorKind::Damaged && !report.is_sound() => None,
        Some(compared) => compared?,
        None => warn_if_unrecognised(session, &image).map(|()| None)?,
    };
    Ok(Findings { image, report, difference })
}

impl Findings {
    fn status(&self) -> Status {
        if self.report.is_sound() && self.difference.is_none() {
            Status::Success
        } else {
            Status::Damaged
        }
    }

    fn print(&self, printer: &mut Printer, original: Option<&Image>, quiet: bool) -> Result<()> {
        let (name, report) = (self.image.name(), &self.report);
        for problem in &report.problems {
            printer.line(format_args!("{name}: {problem}"))?;
        }
        let original = original.map(Image::name);
        if let (Some(difference), Some(original)) = (self.difference, original) {
            printer.line(format_args!("{name}: DIFFERS from {original}: {difference}"))?;
        }
        if !report.is_sound() {
            let problems = count(report.problems.len() as u64, "problem");
            return printer.line(format_args!("{name}: DAMAGED, {problems}"));
        }
        if quiet || self.status() != Status::Success {
            return Ok(());
        }
        let mut verdict = match report.checksums_checked as u64 {
            0 => "has no checksum".into(),
            checked => format!("OK, {} verified", count(checked, "checksum")),
        };
        if report.checksums_skipped > 0 {
            verdict += &format!("; {} of unknown type not checked", report.checksums_skipped);
        }
        if let Some(original) = original {
            verdict += &format!("; same as {original}");
        }
        printer.line(format_args!("{name}: {verdict}"))
    }

    fn to_json(&self) -> Value {
        let problem_json = |problem: &Problem| {
            let Problem { partition, chunk, offset, message, .. } = problem;
            json!({ "partition": partition, "chunk": chunk, "offset": offset, "message": message })
        };
        let difference_json = |found: &DiskDifference| json!({ "sector": found.sector(), "message": found.to_string() });
        let status = match (self.report.is_sound(), self.status()) {
            (false, _) => "damaged",
            (true, Status::Success) => "ok",
            (true, _) => "differs",
        };
        json!({
            "image": self.image.name(),
            "status": status,
            "checksum": self.image.info().checksum.map(checksum_json),
            "checksums_checked": self.report.checksums_checked,
            "problems": self.report.problems.iter().map(problem_json).collect::<Value>(),
            "differences": self.difference.iter().map(difference_json).collect::<Value>(),
        })
    }
}

fn failure_json(path: &Path, error: &Error) -> Value {
    let problem =
        json!({ "partition": null, "chunk": null, "offset": null, "message": error.to_string() });
    json!({
        "image": path.to_string_lossy(),
        "status": if error.kind() == ErrorKind::Damaged { "damaged" } else { "error" },
        "checksum": null,
        "checksums_checked": 0,
        "problems": [problem],
        "differences": [],
    })
}
