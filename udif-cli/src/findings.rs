//! Apps, their signatures and the findings of a check, as `check`, `create` and `info` show them.

use serde_json::{Value, json};
use udif_read::{App, Cause, Finding, Remedy, Severity, Signature, SignatureKind, Ticket};

use crate::hints::Hints;
use crate::units::count;

/// How many of a cause's different messages are shown, and how many more places for each.
const MAX_MESSAGES: usize = 3;
const MAX_MESSAGES_FOR_ERRORS: usize = 6;
const MAX_OTHER_PLACES: usize = 2;

/// Such as `1 error, 2 warnings`; nothing if there are only notes.
pub(crate) fn tally(findings: &[Finding]) -> Option<String> {
    let counts = [Severity::Error, Severity::Warning].into_iter().filter_map(|severity| {
        let found = findings.iter().filter(|finding| finding.severity == severity).count();
        (found > 0).then(|| count(found as u64, severity.name()))
    });
    Some(counts.collect::<Vec<_>>().join(", ")).filter(|tally| !tally.is_empty())
}

/// The finding's hint, with the command that would put it right.
pub(crate) fn hint(finding: &Finding) -> String {
    let flags_of_create =
        Hints::new(["--fix-modes", "--filesystem", "--follow-links"].map(String::from));
    let remedy = match &finding.remedy {
        Some(Remedy::Sign) => Some("run `udif sign PATH`, or `udif create --sign`".into()),
        Some(Remedy::SignWithIdentity) => {
            Some("pass --identity FILE to `udif sign PATH` or `udif create`".into())
        }
        Some(Remedy::GiveEntitlements) => Some("run `udif sign PATH --entitlements FILE`".into()),
        Some(Remedy::RaiseLimit(limit)) => Some(format!("or pass --limit {limit}=N")),
        other => (flags_of_create.compose(None, other.as_ref(), None))
            .map(|remedy| format!("with `udif create`, {remedy}")),
    };
    remedy.map_or(finding.hint.clone(), |remedy| format!("{}; {remedy}", finding.hint))
}

/// The findings as text. Unless `is_verbose`, each cause is said once, with a few of its places.
pub(crate) fn finding_lines(findings: &[&Finding], is_verbose: bool) -> Vec<String> {
    let mut lines = Vec::new();
    for cause in Cause::of(findings.iter().copied()) {
        let first = cause.first();
        let in_full = |finding: &Finding| {
            let details = finding.details.iter().map(|detail| format!("    {detail}"));
            let line = format!("{}: {finding} [{}]", finding.severity, finding.code);
            [line].into_iter().chain(details).collect::<Vec<_>>()
        };
        let most =
            if first.severity == Severity::Error { MAX_MESSAGES_FOR_ERRORS } else { MAX_MESSAGES };
        if is_verbose {
            lines.extend(cause.alike.iter().flatten().flat_map(|finding| in_full(finding)));
        } else if first.severity == Severity::Note {
            let more = (cause.count() > 1).then(|| format!(", and {} more", cause.count() - 1));
            lines.push(format!("note: {first} [{}]{}", first.code, more.unwrap_or_default()));
        } else {
            for (number, alike) in cause.alike.iter().take(most).enumerate() {
                // The places that were tried are much the same for each library.
                let shown = if number == 0 { usize::MAX } else { 1 };
                lines.extend(in_full(alike[0]).into_iter().take(shown));
                lines.extend(other_places(&alike[1..]));
            }
            if let left @ 1.. = cause.alike.iter().skip(most).map(Vec::len).sum() {
                lines.push(format!("  and {left} more of this kind, which --verbose lists"));
            }
        }
        lines.push(format!("  hint: {}", hint(first)));
    }
    lines
}

fn other_places(others: &[&Finding]) -> Vec<String> {
    let shown = others.iter().take(MAX_OTHER_PLACES);
    let mut lines: Vec<_> = shown.map(|other| format!("  also: {}", other.path)).collect();
    if others.len() > MAX_OTHER_PLACES {
        lines
            .push(format!("  and more: {} places in all, which --verbose lists", others.len() + 1));
    }
    lines
}

/// Such as `My 1.2 (34), for arm64 and x86_64, macOS 11.0 or later`.
pub(crate) fn describe_app(app: &App) -> String {
    let mut text = app.name.clone();
    text.extend(app.version.as_ref().map(|version| format!(" {version}")));
    let build = app.build.as_ref().filter(|_| app.build != app.version);
    text.extend(build.map(|build| format!(" ({build})")));
    if !app.architectures.is_empty() {
        text += &format!(", for {}", app.architectures.join(" and "));
    }
    text.extend(app.minimum_macos.as_ref().map(|oldest| format!(", macOS {oldest} or later")));
    text
}

pub(crate) fn app_json(app: &App) -> Value {
    json!({
        "path": app.path,
        "name": app.name,
        "identifier": app.identifier,
        "version": app.version,
        "build": app.build,
        "minimum_macos": app.minimum_macos,
        "architectures": app.architectures,
        "team": app.team,
    })
}

/// Who signed something, whether that holds, and its ticket.
pub(crate) fn describe(signature: Option<&Signature>, ticket: Option<Ticket>) -> String {
    let mut parts = Vec::new();
    match signature {
        None => parts.push("not signed".to_string()),
        Some(signature) => {
            parts.push(match (signature.kind, &signature.signer) {
                (SignatureKind::AdHoc, _) => "signed ad hoc".into(),
                (SignatureKind::DeveloperId, Some(name)) => format!("signed by {name}"),
                (_, Some(name)) => format!("signed by {name} (no Developer ID)"),
                (_, None) => "signed, but not verifiably by anyone".into(),
            });
            parts.push(match signature.is_intact {
                Some(true) => "intact".into(),
                Some(false) => "BROKEN".into(),
                None => "cannot tell if intact".into(),
            });
            let time = signature.time_stamp.and_then(|time| jiff::Timestamp::try_from(time).ok());
            parts.extend(time.map(|time| format!("time stamp {time}")));
        }
    }
    parts.extend(ticket.map(|ticket| {
        format!("ticket {}", if ticket.matches { "matches" } else { "does not match" })
    }));
    parts.join(", ")
}

pub(crate) fn findings_json(findings: &[Finding]) -> Value {
    let finding_json = |finding: &Finding| {
        json!({
            "severity": finding.severity.name(),
            "code": finding.code.name(),
            "path": finding.path,
            "message": finding.whole_message(),
            "hint": hint(finding),
        })
    };
    findings.iter().map(finding_json).collect()
}
