//! The findings of a check, as `check` and `create` show them.

use serde_json::{Value, json};
use udif_read::{Finding, Severity, Signature, SignatureKind, Ticket};

use crate::hints::Hints;
use crate::units::count;

/// Such as `1 error, 2 warnings`; nothing if there are only notes.
pub(crate) fn tally(findings: &[Finding]) -> Option<String> {
    let counts = [Severity::Error, Severity::Warning].into_iter().filter_map(|severity| {
        let found = findings.iter().filter(|finding| finding.severity == severity).count();
        (found > 0).then(|| count(found as u64, severity.name()))
    });
    Some(counts.collect::<Vec<_>>().join(", ")).filter(|tally| !tally.is_empty())
}

/// The finding's hint, with the flag of `udif create` that would put it right.
pub(crate) fn hint(finding: &Finding) -> String {
    let flags_of_create =
        Hints::new(["--fix-modes", "--filesystem", "--follow-links"].map(String::from));
    match flags_of_create.compose(None, finding.remedy.as_ref(), None) {
        Some(remedy) => format!("{}; with `udif create`, {remedy}", finding.hint),
        None => finding.hint.clone(),
    }
}

pub(crate) fn findings_json(findings: &[Finding]) -> Value {
    let finding_json = |finding: &Finding| {
        json!({
            "severity": finding.severity.name(),
            "code": finding.code.name(),
            "path": finding.path,
            "message": finding.message,
            "hint": hint(finding),
        })
    };
    findings.iter().map(finding_json).collect()
}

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
