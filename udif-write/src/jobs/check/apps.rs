//! Checking the apps in a tree while its image is written.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use udif_core::support::without_progress;
use udif_core::{
    Disk, Error, ErrorKind, Format, Limits, Monitor, Remedy, Result, Span, Tree, Warning,
    WarningKind,
};
use udif_read::{Cause, Checker, Finding, Severity};

use super::names::AsStored;
use crate::volume::VolumeBuilder;

/// More warnings than this would bury each other.
const MAX_WARNINGS: usize = 20;
const MAX_WARNINGS_FOR_ONE_CAUSE: usize = 3;

type Accept = fn(&[Finding]) -> Result<()>;

/// The checks of one job.
pub(in crate::jobs) struct AppCheck<'a> {
    pub(in crate::jobs) tree: &'a dyn Tree,
    pub(in crate::jobs) builder: &'a VolumeBuilder,
    pub(in crate::jobs) format: Format,
    /// Whether an error in an app fails the job.
    pub(in crate::jobs) must_pass: bool,
    /// A further test that the findings must pass.
    pub(in crate::jobs) accept: Option<Accept>,
    pub(in crate::jobs) limits: Limits,
    pub(in crate::jobs) monitor: &'a Monitor,
}

impl AppCheck<'_> {
    /// Fails if storing the tree would break a seal that holds now.
    pub(in crate::jobs) fn refuse_respelt_names(&self) -> Result<()> {
        self.stored().refuse_respelt_names(self.limits)
    }

    /// Runs the checks while `stage` reads `disk`. If they fail the job, `stage` is stopped and its
    /// result is dropped, so it must do nothing that cannot be taken back.
    pub(in crate::jobs) fn beside<T>(
        &self,
        disk: &dyn Disk,
        stage: impl FnOnce(&dyn Disk) -> Result<T>,
    ) -> Result<(T, Vec<Finding>)> {
        let is_binding = self.must_pass || self.accept.is_some();
        let disk = Stoppable { disk, is_stopped: AtomicBool::new(false) };
        let (mut checked, mut verdict) = (Ok(Vec::new()), Ok(()));
        let staged = rayon::in_place_scope(|scope| {
            scope.spawn(|_| {
                checked = self.findings();
                verdict = match &checked {
                    Ok(findings) => self.judge(findings),
                    Err(error) if is_binding => Err(error.clone()),
                    Err(_) => Ok(()),
                };
                disk.is_stopped.store(verdict.is_err(), Relaxed);
            });
            stage(&disk)
        });
        if let Err(refusal) = verdict {
            warn_of(&checked.unwrap_or_default(), self.monitor);
            return Err(refusal);
        }
        let staged = staged?;
        let findings = checked.unwrap_or_else(|error| {
            let message = format!("the apps in the image could not be checked: {error}");
            self.monitor.report(Warning::new(WarningKind::Unchecked, message));
            Vec::new()
        });
        warn_of(&findings, self.monitor);
        Ok((staged, findings))
    }

    fn judge(&self, findings: &[Finding]) -> Result<()> {
        if let Some(accept) = self.accept {
            accept(findings)?;
        }
        if self.must_pass { refuse_errors(findings) } else { Ok(()) }
    }

    fn stored(&self) -> AsStored<'_> {
        AsStored { tree: self.tree, builder: self.builder }
    }

    /// The errors and warnings.
    fn findings(&self) -> Result<Vec<Finding>> {
        // Decoding a package takes longer than packing it, so that is done only if asked for.
        let checker = Checker::new()
            .open_packages(self.must_pass)
            .destination(self.format, self.builder.volume_file_system())
            .limits(self.limits)
            .monitor(without_progress(self.monitor));
        let mut findings = checker.check_tree(&self.stored())?.findings;
        findings.retain(|finding| finding.severity > Severity::Note);
        Ok(findings)
    }
}

/// A disk that another thread can make unreadable, to end the work of whoever reads it.
struct Stoppable<'a> {
    disk: &'a dyn Disk,
    is_stopped: AtomicBool,
}

impl Disk for Stoppable<'_> {
    fn size(&self) -> u64 {
        self.disk.size()
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        if self.is_stopped.load(Relaxed) {
            return Err(Error::new(ErrorKind::Cancelled, "the check has failed"));
        }
        self.disk.read_at(offset, buffer)
    }

    fn span_at(&self, offset: u64) -> Result<Span> {
        self.disk.span_at(offset)
    }

    fn free_space(&self) -> Vec<Range<u64>> {
        self.disk.free_space()
    }

    fn check(&self, range: Range<u64>, monitor: &Monitor) -> Result<()> {
        self.disk.check(range, monitor)
    }
}

pub(in crate::jobs) fn warn_of(findings: &[Finding], monitor: &Monitor) {
    let causes = Cause::of(findings);
    let shown = causes.iter().flat_map(|cause| cause.alike.iter().take(MAX_WARNINGS_FOR_ONE_CAUSE));
    let mut told = 0;
    for alike in shown.take(MAX_WARNINGS) {
        let finding = alike[0];
        let others = match alike.len() - 1 {
            0 => String::new(),
            more => format!(", and the same for {more} more"),
        };
        let message = format!("{}{others} ({})", finding.whole_message(), finding.hint);
        let warning = Warning::new(WarningKind::App, message).in_file(&finding.path);
        monitor.report(warning.with_remedy(finding.remedy.clone()));
        told += alike.len();
    }
    if let more @ 1.. = findings.len() - told {
        let message = format!("and {more} more like these");
        monitor.report(Warning::new(WarningKind::App, message).with_remedy(Remedy::ListFindings));
    }
}

pub(in crate::jobs) fn refuse_errors(findings: &[Finding]) -> Result<()> {
    let mut errors = findings.iter().filter(|finding| finding.severity == Severity::Error);
    let Some(first) = errors.next() else { return Ok(()) };
    let how_many = match errors.count() {
        0 => "1 error:".to_string(),
        more => format!("{} errors, such as", more + 1),
    };
    let error = Error::damaged(format!(
        "nothing was written, because the check found {how_many} {first} [{}]",
        first.code
    ));
    let error = error.with_hint(&first.hint);
    Err(match &first.remedy {
        Some(remedy) => error.with_remedy(remedy.clone()),
        None => error,
    })
}
