//! A check's report for people: what it is, what is wrong with it, and what that comes to.

use std::collections::{HashMap, HashSet};
use std::path::Path;

use udif_read::{CheckReport, CheckedCode, FindingCode, Severity};

use crate::findings::{describe, describe_app, finding_lines, tally};
use crate::packages::package_lines;
use crate::units::count;

const CAVEAT: &str = "Not checked: what only running it shows, revocation, and notarisation \
    without a ticket. No Mac has confirmed this.";
/// More bundles or verdicts than this would push the rest off the screen.
const MAX_LISTED: usize = 8;

/// How much is said.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Style {
    /// Only what is wrong.
    pub(super) is_quiet: bool,
    /// Every bundle and every finding.
    pub(super) is_verbose: bool,
}

pub(super) fn lines(target: &Path, report: &CheckReport, style: Style) -> Vec<String> {
    let mut lines = if style.is_quiet { Vec::new() } else { subjects(target, report, style) };
    let is_shown = |severity| !style.is_quiet || severity > Severity::Note;
    let findings: Vec<_> = report.findings.iter().filter(|one| is_shown(one.severity)).collect();
    for part in [finding_lines(&findings, style.is_verbose), outcome(target, report, style)] {
        if !style.is_quiet && !lines.is_empty() && !part.is_empty() {
            lines.push(String::new());
        }
        lines.extend(part);
    }
    lines
}

/// What was checked, and who signed it.
fn subjects(target: &Path, report: &CheckReport, style: Style) -> Vec<String> {
    let apps: HashMap<_, _> = report.apps.iter().map(|app| (app.path.as_str(), app)).collect();
    let paths: HashSet<_> = report.bundles.iter().map(|code| code.path.as_str()).collect();
    let is_outermost = |code: &&CheckedCode| {
        let mut folders = code.path.match_indices('/').map(|(end, _)| &code.path[..end]);
        code.path == "." || !(paths.contains(".") || folders.any(|folder| paths.contains(folder)))
    };
    let all = report.bundles.iter().chain(&report.programs);
    let mut codes: Vec<_> = all.filter(|code| style.is_verbose || is_outermost(code)).collect();
    let mut left = 0;
    if !style.is_verbose && codes.len() > MAX_LISTED {
        codes.sort_by_key(|code| !apps.contains_key(&*code.path));
        left = codes.split_off(apps.len().clamp(MAX_LISTED / 2, MAX_LISTED)).len();
    }
    let unsealed = report.findings.iter().filter(|found| found.code == FindingCode::SealMissing);
    let harmlessly_unsealed: HashSet<_> = unsealed
        .filter(|found| found.severity == Severity::Note)
        .map(|found| &*found.path)
        .collect();
    let mut lines = Vec::new();
    for CheckedCode { path, signature, ticket, .. } in codes {
        lines.extend(apps.get(&**path).map(|app| format!("{path}: {}", describe_app(app))));
        let mut signed = describe(signature.as_ref(), *ticket);
        if harmlessly_unsealed.contains(&**path) {
            signed = signed.replace("BROKEN", "not sealed");
        }
        lines.push(format!("{path}: {signed}"));
    }
    if left > 0 {
        lines.push(format!("and {left} more bundles and programs, which --verbose lists"));
    }
    lines.extend(package_lines(&report.packages));
    if report.image_signature.is_some() || report.image_ticket.is_some() {
        let described = describe(report.image_signature.as_ref(), report.image_ticket);
        lines.push(format!("{}: {described}", target.display()));
    }
    lines
}

/// The counts, what was not checked, and last the verdicts.
fn outcome(target: &Path, report: &CheckReport, style: Style) -> Vec<String> {
    if style.is_quiet && report.is_ok() {
        return Vec::new();
    }
    let word = match (report.is_ok(), report.not_opened.len()) {
        (false, _) => "FAILED".into(),
        (true, 0) => "OK".into(),
        (true, left) => format!("INCOMPLETE, {} not opened", count(left as u64, "file")),
    };
    let counts = tally(&report.findings).map(|counts| format!(", {counts}")).unwrap_or_default();
    let mut lines = vec![format!("{}: {word}{counts}", target.display())];
    if !style.is_quiet {
        lines.push(CAVEAT.into());
    }
    let mut verdicts: Vec<_> = report.apps.iter().map(|app| (app, report.verdict(app))).collect();
    if !style.is_verbose && verdicts.len() > MAX_LISTED {
        verdicts.sort_by_key(|(_, verdict)| verdict.starts_with("No obstacle"));
        let left = verdicts.split_off(MAX_LISTED).len();
        lines.push(format!(
            "--verbose has the verdicts on {} besides these:",
            count(left as u64, "app")
        ));
    }
    lines.extend(verdicts.iter().map(|(app, verdict)| format!("{}: {verdict}", app.path)));
    let broken = [FindingCode::ImageDamaged, FindingCode::ImageSignatureBroken];
    if let Some(finding) = report.findings.iter().find(|found| broken.contains(&found.code)) {
        lines.push(format!("{}: macOS will not open a download of it", finding.path));
    }
    lines
}
