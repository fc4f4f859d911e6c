//! `udif verify`.

mod findings;
mod original;

use std::path::{Path, PathBuf};

use clap::Args;
use serde_json::{Value, json};
use udif_core::{Disk, ErrorKind, Result, Tree};
use udif_read::{OpenOptions, compare_disks, compare_trees};

use self::findings::{Findings, failure_json};
use self::original::{Against, Original};
use crate::input::{self, InputArgs, choose_volume};
use crate::session::{Session, Status};
use crate::source::ScanArgs;

const EXAMPLES: &str = "\
Examples:
  udif verify One.dmg Two.dmg
  udif verify My.dmg --against My.app
  udif verify My.dmg --against My.zip
  udif verify disk.dmg --against disk.img";

/// Check every checksum, and compare with the original
#[derive(Debug, Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Verify {
    /// The images to check: paths, http(s) URLs, or - for standard input
    #[arg(value_name = "IMAGE", required = true)]
    images: Vec<PathBuf>,

    /// Also compare every sector with a disk or image, or every file with what `create` was given
    #[arg(long, value_name = "DISK|IMAGE|SOURCE")]
    against: Option<PathBuf>,

    /// Compare with the files inside the image that --against names, and not with its sectors
    #[arg(long, requires = "against")]
    unpack: bool,

    /// Which volume to compare with a folder, if there are several
    #[arg(long, value_name = "NAME|N", requires = "against")]
    volume: Option<String>,

    #[command(flatten)]
    scan: ScanArgs,

    #[command(flatten)]
    input: InputArgs,
}

impl Verify {
    pub(crate) fn run(self, session: &Session) -> Result<Status> {
        let options = self.input.options(session)?;
        let against = match &self.against {
            Some(path) => Some(Against::new(
                session,
                &options,
                path,
                self.scan.scanner()?,
                &self.images,
                self.unpack,
            )?),
            None => None,
        };
        let mut worst = Status::Success;
        let mut results = Vec::new();
        // The verdict stands even if nobody reads it.
        let printed = |result: Result<()>| {
            result.map_or_else(|error| session.fail(&error), |()| Status::Success)
        };
        for path in &self.images {
            session.monitor.check_cancelled()?;
            let (status, json) = match self.examine(session, &options, path, against.as_ref()) {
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
        self.warn_of_unused_flags(session, against.as_ref());
        if session.json {
            worst = worst.max(printed(
                session.summarise(json!({ "ok": worst == Status::Success, "images": results }), ""),
            ));
        }
        Ok(worst)
    }

    fn examine(
        &self,
        session: &Session,
        options: &OpenOptions,
        path: &Path,
        against: Option<&Against<'_>>,
    ) -> Result<Findings> {
        let image = input::open(options, path)?;
        let (mut sectors, mut files) = Default::default();
        let (monitor, volume) = (&session.monitor, self.volume.as_deref());
        // Comparing first means that each chunk is decoded once.
        let compared = match against
            .map(|against| against.original_of(&image, volume))
            .transpose()?
        {
            Some(Original::Disk(disk)) => compare_disks(&image, disk, monitor).and_then(|found| {
                sectors = found;
                disk.check(0..disk.size(), monitor)
            }),
            Some(Original::Files(tree)) => choose_volume(&image, volume)
                .and_then(|volume| compare_trees(&volume, tree, session.limits, monitor))
                .and_then(|found| {
                    files = found;
                    tree.check(monitor)
                }),
            None => image.require_recognised(),
        };
        let report = match compared {
            Ok(()) => image.verify_with_volumes()?,
            // The full report says more than the first fault that was met.
            Err(error) if error.kind() == ErrorKind::Damaged => {
                match image.verify_with_volumes()? {
                    report if report.is_sound() => return Err(error),
                    report => report,
                }
            }
            Err(error) => return Err(error),
        };
        Ok(Findings { image, report, sectors, files })
    }

    fn warn_of_unused_flags(&self, session: &Session, against: Option<&Against<'_>>) {
        let reason = match against {
            None => "nothing is compared without --against",
            Some(against) if against.was_read_as_disk() && !against.was_read_as_files() => {
                "whole disks are compared, not files"
            }
            Some(_) => return,
        };
        if !self.scan.exclude.is_empty() {
            session.warn_unused("--exclude", reason);
        }
        if self.volume.is_some() {
            session.warn_unused("--volume", reason);
        }
    }
}
