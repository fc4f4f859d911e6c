//! `udif verify`.

mod findings;
mod original;

use std::path::{Path, PathBuf};

use clap::Args;
use serde_json::{Value, json};
use udif_core::{Disk, ErrorKind, Result, Tree, Warning, WarningKind};
use udif_read::{Archive, ImageOrArchive, OpenOptions, Report, compare_disks, compare_trees};

use self::findings::{Findings, failure_json};
use self::original::{Against, Original};
use crate::input::{self, InputArgs};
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
    /// The images or archives to check: paths, http(s) URLs, or - for standard input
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

    /// Compare with one partition of the disk that --against names, as `convert` takes it
    #[arg(short, long, value_name = "N", requires = "against", conflicts_with = "unpack")]
    partition: Option<String>,
    #[command(flatten)]
    scan: ScanArgs,

    #[command(flatten)]
    input: InputArgs,
}

impl Verify {
    pub(crate) fn run(self, session: &Session) -> Result<Status> {
        let options = self.input.options(session)?;
        let against = self.against.as_deref().map(|path| {
            let mut scanner = self.scan.scanner()?;
            // They are left out of the source, as `create` left them out.
            for image in &self.images {
                scanner = scanner.skip_image(image);
            }
            Against::new(session, &options, path, scanner, self.unpack, self.partition.as_deref())
        });
        let against = against.transpose()?;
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
                session.print_json(json!({ "ok": worst == Status::Success, "images": results })),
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
        let input = match against {
            Some(against) if self.input.raw => open_beside_raw(session, options, path, against)?,
            _ => input::open(options, path)?,
        };
        let (mut sectors, mut files) = Default::default();
        let (monitor, volume) = (&session.monitor, self.volume.as_deref());
        // Comparing first means that each chunk is decoded once.
        let compared =
            match against.map(|against| against.original_of(&input, volume)).transpose()? {
                Some(Original::Disks { copy, original }) => {
                    compare_disks(&copy, &original, monitor).and_then(|found| {
                        sectors = found;
                        original.check(0..original.size(), monitor)
                    })
                }
                Some(Original::Files(tree)) => input
                    .tree(volume)
                    .and_then(|copy| compare_trees(&*copy, tree, session.limits, monitor))
                    .and_then(|found| {
                        files = found;
                        tree.check(monitor)
                    }),
                None => match &input {
                    ImageOrArchive::Image(image) => image.require_recognised(),
                    ImageOrArchive::Archive(_) => Ok(()),
                },
            };
        if let Err(error) = &compared
            && error.kind() != ErrorKind::Damaged
        {
            return Err(error.clone());
        }
        let (report, checksum) = match &input {
            ImageOrArchive::Image(image) => (image.verify_with_volumes()?, image.info().checksum),
            ImageOrArchive::Archive(archive) => (verify_with_packed_files(session, archive)?, None),
        };
        // The full report says more than the first fault that was met.
        if report.is_sound() {
            compared?;
        }
        Ok(Findings { name: input.name().into(), checksum, report, sectors, files })
    }

    fn warn_of_unused_flags(&self, session: &Session, against: Option<&Against<'_>>) {
        let reason = match against {
            None => "nothing is compared without --against",
            Some(against) if against.was_read_as_disk() && !against.was_read_as_files() => {
                "whole disks are compared, not files"
            }
            Some(_) if self.partition.is_some() => {
                return session.warn_unused("--partition", "files are compared, not disks");
            }
            Some(_) => return,
        };
        if self.scan.follow_links {
            session.warn_unused("--follow-links", reason);
        }
        if !self.scan.exclude.is_empty() {
            session.warn_unused("--exclude", reason);
        }
        if self.volume.is_some() {
            session.warn_unused("--volume", reason);
        }
    }
}

/// With `--against`, `--raw` is about that disk. The image is taken as raw too only if it cannot be
/// opened otherwise, or is then of the disk's size.
fn open_beside_raw(
    session: &Session,
    raw_options: &OpenOptions,
    path: &Path,
    against: &Against<'_>,
) -> Result<ImageOrArchive> {
    let raw = input::open(raw_options, path)?.into_image()?;
    let options = InputArgs::default().options(session)?;
    // Standard input can be read only once.
    let opened = match input::is_standard_stream(path) {
        true => options.open_any_disk(raw.clone(), raw.name()),
        false => input::open(&options, path),
    };
    let fits = |size| against.disk().is_ok_and(|disk| disk.size() == size);
    match opened {
        Ok(ImageOrArchive::Image(image)) if fits(image.size()) || !fits(raw.size()) => {
            Ok(ImageOrArchive::Image(image))
        }
        Err(error)
            if !fits(raw.size()) && error.remedy() != Some(&udif_core::Remedy::AssumeRaw) =>
        {
            Err(error)
        }
        _ => Ok(ImageOrArchive::Image(raw)),
    }
}

/// Verifies an archive, and the images and archives that it holds.
fn verify_with_packed_files(session: &Session, archive: &Archive) -> Result<Report> {
    let mut report = archive.verify()?;
    if !report.is_sound() {
        return Ok(report);
    }
    for file in archive.packed_files()?.files {
        let inner = match file.open() {
            Ok(Some(ImageOrArchive::Image(image))) => image.verify_with_volumes()?,
            Ok(Some(ImageOrArchive::Archive(archive))) => archive.verify()?,
            Ok(None) => continue,
            Err(error)
                if matches!(
                    error.kind(),
                    ErrorKind::Unsupported | ErrorKind::InvalidInput | ErrorKind::Password
                ) =>
            {
                let message =
                    format!("what {} holds was not verified: {}", file.path(), error.message());
                session
                    .monitor
                    .report(Warning::new(WarningKind::Unchecked, message).in_file(archive.name()));
                continue;
            }
            Err(error) => return Err(error),
        };
        report.checksums_checked += inner.checksums_checked;
        for mut problem in inner.problems {
            problem.message = format!("in {}: {}", file.path(), problem.message);
            report.problems.push(problem);
        }
    }
    Ok(report)
}
