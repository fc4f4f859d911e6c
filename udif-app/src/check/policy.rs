//! What is said of any signed thing: who signed it, its ticket, and what a release asks of it.

use udif_core::support::hex;

use super::code_signature::CodeSignature;
use super::codes::{FindingCode, Severity};
use super::finding::{Fault, Findings, Integrity};
use super::loader::LOADS_ANY_LIBRARY;
use super::report::{Signature, SignatureKind, Ticket};
use super::slice::CodeSlice;
use crate::signature::directory::{Directory, flag};
use crate::signature::ticket::NotaryTicket;

const DEBUGGING_ENTITLEMENT: &str = "com.apple.security.get-task-allow";

fn kind_of(signature: &CodeSignature) -> SignatureKind {
    match &signature.signer {
        Some(signer) if signer.is_developer_id() => SignatureKind::DeveloperId,
        None if signature.has_flag(flag::AD_HOC) => SignatureKind::AdHoc,
        _ => SignatureKind::Other,
    }
}

/// The signature of all `slices` together, if any has one.
pub fn summarise(slices: &[CodeSlice], integrity: Integrity) -> Option<Signature> {
    slices.iter().find(|slice| slice.signature.is_some())?;
    let signed: Vec<&CodeSignature> = slices.iter().filter_map(CodeSlice::signed).collect();
    // The whole is only as trusted as its least trusted slice.
    let weakest = signed.iter().min_by_key(|found| kind_of(found) == SignatureKind::DeveloperId);
    let signer = weakest.and_then(|found| found.signer.as_ref());
    Some(Signature {
        kind: weakest.map_or(SignatureKind::Other, |found| kind_of(found)),
        identifier: weakest.map(|found| found.best().identifier.clone()),
        team: weakest.and_then(|found| found.team()).map(String::from),
        signer: signer.and_then(|signer| signer.name()).map(String::from),
        time_stamp: signer.and_then(|signer| signer.time_stamp),
        cdhashes: signed.iter().map(|found| hex(&found.best().cdhash())).collect(),
        is_intact: integrity.is_intact(),
    })
}

/// Says if `slices` lack a Developer ID, and for a release, whatever else notarisation asks for.
pub fn judge_signer(findings: &mut Findings, path: &str, slices: &[CodeSlice]) {
    if slices.iter().all(|slice| slice.signature.is_none()) {
        findings.add(FindingCode::NotSigned, path, "it is not signed");
        return;
    }
    if slices.iter().any(|slice| slice.signature.is_none()) {
        findings.add(FindingCode::NotSigned, path, "only some of its slices are signed");
    }
    for slice in slices {
        let Some(signature) = slice.signed() else { continue };
        match &signature.signer {
            Some(signer) if signer.is_apple() => continue,
            Some(_) if signature.is_from_app_store() => {
                let detail = "it is signed for the App Store, and not with a Developer ID";
                let symptom = "Gatekeeper accepts that, and it needs no notarisation";
                let found =
                    findings.add_with_symptom(FindingCode::NotDeveloperId, path, detail, symptom);
                found.at_most(Severity::Note).hint("there is nothing to do").remedy = None;
                continue;
            }
            Some(signer) => {
                if !signer.is_developer_id() {
                    let name = signer.name().unwrap_or_default();
                    let detail =
                        format!("its certificate, {name:?}, is not a Developer ID from Apple");
                    findings.add(FindingCode::NotDeveloperId, path, detail);
                }
                if findings.is_release && signer.time_stamp.is_none() {
                    findings.add(FindingCode::NoTimeStamp, path, "its signature has no time stamp");
                }
            }
            None if signature.has_flag(flag::AD_HOC) => {
                findings.add(FindingCode::NotDeveloperId, path, "it is signed ad hoc");
            }
            // Why the signer is not known is a finding already, but only a warning if the form is new.
            None if findings.is_release => {
                findings.add(FindingCode::NotDeveloperId, path, "its signer could not be verified");
            }
            None => {}
        }
        if findings.is_release && slice.is_program {
            if !signature.has_flag(flag::HARDENED_RUNTIME) {
                findings.add(
                    FindingCode::NoHardenedRuntime,
                    path,
                    "it does not use the hardened runtime",
                );
            }
            // Apple allows it in a host of plug-ins, so that their authors can debug them.
            if signature.is_entitled(DEBUGGING_ENTITLEMENT) == Some(true)
                && signature.is_entitled(LOADS_ANY_LIBRARY) != Some(true)
            {
                let detail = format!("it has the entitlement {DEBUGGING_ENTITLEMENT}");
                findings.add(FindingCode::Debuggable, path, detail);
            }
        }
    }
}

/// Checks a stapled ticket, which must list every one of `directories`.
pub fn judge_ticket(
    findings: &mut Findings,
    path: &str,
    bytes: &[u8],
    directories: &[&Directory],
) -> Ticket {
    judge_ticket_by(findings, path, bytes, |ticket| {
        !directories.is_empty() && directories.iter().all(|found| ticket.lists(found))
    })
}

/// Checks a stapled ticket. `is_for_it` tells whether it lists what it is stapled to.
pub(super) fn judge_ticket_by(
    findings: &mut Findings,
    path: &str,
    bytes: &[u8],
    is_for_it: impl FnOnce(&NotaryTicket) -> bool,
) -> Ticket {
    let verdict = NotaryTicket::parse(bytes).map(|ticket| (is_for_it(&ticket), ticket.verify()));
    let (matches, verified) = verdict.unwrap_or_else(|error| (false, Err(error)));
    if let Err(error) = verified {
        findings.add_fault(path, &Fault::of(FindingCode::TicketInvalid, &error));
    } else if !matches {
        findings.add(FindingCode::TicketInvalid, path, "the stapled ticket is for other code");
    }
    Ticket { matches }
}
