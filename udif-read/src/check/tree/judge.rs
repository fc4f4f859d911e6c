//! Running every check on a tree, from the inside out.

use std::collections::{HashMap, HashSet};

use udif_core::formats::signature::seal::SEAL_FILE;
use udif_core::{FileSystem, Format, Result, Tree};

use super::bundle::Form;
use super::contents::FileKind;
use super::inventory::Id;
use super::survey::Survey;
use super::{framework, links, modes, sealed_items, signatures, strict, structure, teams};
use crate::check::codes::{FindingCode, Severity};
use crate::check::finding::{Findings, Integrity};
use crate::check::policy;
use crate::check::report::{CheckReport, CheckedCode, SignatureKind, Ticket};
use crate::check::signature::slice::{CodeSlice, Processor};
use crate::check::signature::ticket;
use crate::check::watched::Watcher;

/// What is known of the image that holds a tree, or will.
pub(in crate::check) struct Surroundings {
    pub(in crate::check) destination: Option<(Format, FileSystem)>,
    /// Whether the image has a ticket, which covers the apps in it too.
    pub(in crate::check) has_ticket: bool,
}

/// Adds the tree's faults to `findings`, and its bundles and programs to `report`.
pub(in crate::check) fn check_tree(
    tree: &dyn Tree,
    surroundings: &Surroundings,
    watcher: &Watcher,
    findings: &mut Findings,
    report: &mut CheckReport,
) -> Result<()> {
    let has_mac_metadata = surroundings.destination.is_none_or(|(_, file_system)| {
        matches!(file_system, FileSystem::HfsPlus | FileSystem::Hfsx | FileSystem::Apfs)
    });
    let survey = Survey::take(tree, has_mac_metadata, watcher)?;
    let mut judged = judge_loose_files(&survey, findings, report);
    for number in (0..survey.bundles.len()).rev() {
        let bundle = &survey.bundles[number];
        let integrity = judge_bundle(&survey, number, &judged, findings)?;
        let of_all_versions = judged.entry(bundle.root).or_insert(integrity);
        *of_all_versions = integrity.max(*of_all_versions);
    }
    for (number, bundle) in
        survey.bundles.iter().enumerate().filter(|(_, bundle)| bundle.is_current)
    {
        let checked = CheckedCode {
            path: survey.inventory.path(bundle.root),
            signature: policy::summarise(survey.slices_of_bundle(number), judged[&bundle.root]),
            ticket: judge_stapled_ticket(&survey, number, findings)?,
        };
        if survey.is_outermost(bundle) {
            judge_as_a_whole(&survey, number, &checked, surroundings, findings);
        }
        report.bundles.push(checked);
    }
    links::judge(&survey, findings)?;
    if report.bundles.is_empty() && report.programs.is_empty() {
        findings.add(FindingCode::NoCode, ".", "it holds no bundle and no Mach-O program");
    }
    Ok(())
}

/// Checks the Mach-O files that are not main executables, and returns their integrity.
fn judge_loose_files(
    survey: &Survey,
    findings: &mut Findings,
    report: &mut CheckReport,
) -> HashMap<Id, Integrity> {
    let executables: HashSet<Id> =
        survey.bundles.iter().filter_map(|bundle| bundle.executable).collect();
    let mut judged = HashMap::new();
    for id in survey.inventory.all().filter(|id| !executables.contains(id)) {
        if !matches!(survey.contents[id].kind, FileKind::MachO(_) | FileKind::BadMachO(_)) {
            continue;
        }
        let (path, slices) = (survey.inventory.path(id), survey.slices_of_file(id));
        let mut integrity = signatures::judge_file(survey, id, None, findings);
        judged.insert(id, integrity);
        if signatures::needs_bundle(slices) {
            let detail =
                "it was signed as the main executable of a bundle, and is not in that place";
            let most = if findings.is_release { Severity::Error } else { Severity::Note };
            findings.add(FindingCode::NotStrict, &path, detail).at_most(most);
            integrity = integrity.max(Integrity::Unknown);
        }
        if findings.is_release && !slices.is_empty() {
            policy::judge_signer(findings, &path, slices);
        }
        if survey.outermost_root(id).is_none() {
            let signature = policy::summarise(slices, integrity);
            report.programs.push(CheckedCode { path, signature, ticket: None });
        }
    }
    judged
}

fn judge_bundle(
    survey: &Survey,
    number: usize,
    judged: &HashMap<Id, Integrity>,
    findings: &mut Findings,
) -> Result<Integrity> {
    let (bundle, slices) = (&survey.bundles[number], survey.slices_of_bundle(number));
    structure::judge(survey, number, findings);
    let mut integrity = signatures::judge_bundle(survey, number, findings);
    if bundle.form == Form::Versioned && bundle.is_current {
        integrity = integrity.max(framework::judge(survey, bundle, findings));
    }
    if bundle.seal.is_some() {
        integrity = integrity.max(sealed_items::judge(survey, number, judged, findings)?);
        strict::judge(survey, number, findings);
    }
    let is_outermost = survey.is_outermost(bundle) && bundle.is_current;
    // An inner bundle that has no Mach-O code is sealed as data, and needs no signer of its own.
    let needs_signer = !slices.is_empty() || (is_outermost && bundle.executable.is_some());
    if needs_signer && (is_outermost || findings.is_release) {
        policy::judge_signer(findings, &survey.inventory.path(bundle.root), slices);
    }
    Ok(integrity)
}

/// The checks that apply to an outermost bundle with everything in it.
fn judge_as_a_whole(
    survey: &Survey,
    number: usize,
    checked: &CheckedCode,
    surroundings: &Surroundings,
    findings: &mut Findings,
) {
    let bundle = &survey.bundles[number];
    if survey.has_mac_metadata {
        modes::judge(survey, bundle.root, findings);
        strict::judge_apple_double(survey, bundle.root, findings);
    }
    teams::judge_libraries(survey, bundle.root, findings);
    if findings.is_release {
        teams::judge_one_team(survey, number, findings);
    }
    if let Some(destination) = surroundings.destination.filter(|_| bundle.is_launched) {
        structure::judge_minimum_system(survey, number, destination, findings);
    }
    let has_developer_id =
        checked.signature.as_ref().is_some_and(|found| found.kind == SignatureKind::DeveloperId);
    if has_developer_id && checked.ticket.is_none() && !surroundings.has_ticket {
        findings.add(FindingCode::NoTicket, &checked.path, "it has no stapled ticket");
    }
}

fn judge_stapled_ticket(
    survey: &Survey,
    number: usize,
    findings: &mut Findings,
) -> Result<Option<Ticket>> {
    let (inventory, bundle) = (&survey.inventory, &survey.bundles[number]);
    let Some(file) = inventory.child(bundle.base, SEAL_FILE).filter(|&id| inventory.is_file(id))
    else {
        return Ok(None);
    };
    let bytes = inventory.read(file, survey.limits())?;
    // Very old bundles keep their seal, or a copy of it, under the same name.
    if !bytes.starts_with(&ticket::MAGIC) {
        return Ok(None);
    }
    let slices = survey
        .slices_of_bundle(number)
        .iter()
        .filter(|slice| slice.processor != Processor::Obsolete);
    let directories: Vec<_> =
        slices.filter_map(CodeSlice::signed).map(|found| found.best()).collect();
    Ok(Some(policy::judge_ticket(findings, &inventory.path(bundle.root), &bytes, &directories)))
}
