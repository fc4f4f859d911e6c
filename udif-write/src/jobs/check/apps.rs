//! Checking the apps in a tree while its image is written.

use udif_core::support::without_progress;
use udif_core::{Error, Format, Limits, Monitor, Remedy, Result, Tree, Warning, WarningKind};
use udif_read::{Cause, Checker, Finding, Severity};

use super::names::AsStored;
use crate::jobs::delivery::Outcome;
use crate::volume::VolumeBuilder;

/// More warnings than this would bury each other.
const MAX_WARNINGS: usize = 20;
const MAX_WARNINGS_FOR_ONE_CAUSE: usize = 3;

/// The checks of one job.
pub(in crate::jobs) struct AppCheck<'a> {
    pub(in crate::jobs) tree: &'a dyn Tree,
    pub(in crate::jobs) builder: &'a VolumeBuilder,
    pub(in crate::jobs) format: Format,
    /// Whether an error in an app fails the job.
    pub(in crate::jobs) must_pass: bool,
    pub(in crate::jobs) limits: Limits,
    pub(in crate::jobs) monitor: &'a Monitor,
}

impl AppCheck<'_> {
    /// Runs the checks and `write`, and adds the findings to the outcome.
    pub(in crate::jobs) fn around(
        &self,
        write: impl FnOnce() -> Result<Outcome>,
    ) -> Result<Outcome> {
        if self.must_pass {
            return self.before(|_| Ok(()), write);
        }
        self.stored().refuse_respelt_names(self.limits)?;
        let mut checked = Ok(Vec::new());
        let outcome = rayon::in_place_scope(|scope| {
            scope.spawn(|_| checked = self.findings(&without_progress(self.monitor)));
            write()
        })?;
        let findings = checked.unwrap_or_else(|error| {
            let message = format!("the apps in the image could not be checked: {error}");
            self.monitor.report(Warning::new(WarningKind::Unchecked, message));
            Vec::new()
        });
        warn_of(&findings, self.monitor);
        Ok(Outcome { findings, ..outcome })
    }

    /// Like [`around`](Self::around), but writes only if `accept` takes the findings. A stream or a
    /// device cannot be taken back, so the verdict comes first.
    pub(in crate::jobs) fn before(
        &self,
        accept: impl FnOnce(&[Finding]) -> Result<()>,
        write: impl FnOnce() -> Result<Outcome>,
    ) -> Result<Outcome> {
        self.stored().refuse_respelt_names(self.limits)?;
        let findings = self.findings(self.monitor)?;
        warn_of(&findings, self.monitor);
        accept(&findings)?;
        if self.must_pass {
            refuse_errors(&findings)?;
        }
        Ok(Outcome { findings, ..write()? })
    }

    fn stored(&self) -> AsStored<'_> {
        AsStored { tree: self.tree, builder: self.builder }
    }

    /// The errors and warnings.
    fn findings(&self, monitor: &Monitor) -> Result<Vec<Finding>> {
        // Decoding a package takes longer than packing it, so that is done only if asked for.
        let checker = Checker::new()
            .open_packages(self.must_pass)
            .destination(self.format, self.builder.volume_file_system())
            .limits(self.limits)
            .monitor(monitor.clone());
        let mut findings = checker.check_tree(&self.stored())?.findings;
        findings.retain(|finding| finding.severity > Severity::Note);
        Ok(findings)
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
