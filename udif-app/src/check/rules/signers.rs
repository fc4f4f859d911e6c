//! Who signed a bundle, and whether Apple's ticket is stapled to it.

use udif_core::Result;
use udif_core::formats::signature::seal::SEAL_FILE;

use crate::check::codes::FindingCode;
use crate::check::finding::{Findings, Integrity};
use crate::check::policy;
use crate::check::report::{SignatureKind, Ticket};
use crate::check::slice::CodeSlice;
use crate::check::survey::Survey;
use crate::model::mach_o::Processor;
use crate::signature::ticket;

pub(super) fn judge(survey: &Survey, number: usize, findings: &mut Findings) {
    let (bundle, slices) = (&survey.model.bundles[number], survey.slices_of_bundle(number));
    let is_outermost = survey.model.is_outermost(bundle) && bundle.is_current;
    // An inner bundle that has no Mach-O code is sealed as data, and needs no signer of its own.
    let needs_signer = !slices.is_empty() || (is_outermost && bundle.executable.is_some());
    if needs_signer && (is_outermost || findings.is_release) {
        policy::judge_signer(findings, &survey.model.inventory.path(bundle.root), slices);
    }
}

/// Checks a bundle's stapled ticket, or reports that one is wanted.
pub(in crate::check) fn judge_stapled_ticket(
    survey: &Survey,
    number: usize,
    findings: &mut Findings,
) -> Result<Option<Ticket>> {
    let (inventory, bundle) = (&survey.model.inventory, &survey.model.bundles[number]);
    let (path, slices) = (inventory.path(bundle.root), survey.slices_of_bundle(number));
    let file = inventory.child(bundle.base, SEAL_FILE).filter(|&id| inventory.is_file(id));
    let bytes = file.map(|id| inventory.read(id, survey.limits())).transpose()?;
    // Very old bundles keep their seal, or a copy of it, under the same name.
    let Some(bytes) = bytes.filter(|bytes| bytes.starts_with(&ticket::MAGIC)) else {
        let has_developer_id = policy::summarise(slices, Integrity::Unknown)
            .is_some_and(|found| found.kind == SignatureKind::DeveloperId);
        if has_developer_id && survey.model.is_outermost(bundle) && !survey.surroundings.has_ticket
        {
            findings.add(FindingCode::NoTicket, &path, "it has no stapled ticket");
        }
        return Ok(None);
    };
    let current = slices.iter().filter(|slice| slice.processor != Some(Processor::Obsolete));
    let directories: Vec<_> =
        current.filter_map(CodeSlice::signed).map(|found| found.best()).collect();
    Ok(Some(policy::judge_ticket(findings, &path, &bytes, &directories)))
}
