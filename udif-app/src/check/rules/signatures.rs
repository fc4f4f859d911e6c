//! Judging the signature of a Mach-O file or a bundle, short of the items that a seal lists.

use std::collections::HashMap;

use plist::Dictionary;
use udif_core::Result;
use udif_core::formats::bundle::has_extension;
use udif_core::formats::signature::seal::{SEAL_FILE, SIGNATURE_FOLDER};
use udif_core::formats::signature::super_blob::slot;

use crate::check::codes::{FindingCode, Severity};
use crate::check::finding::{Fault, Findings, Integrity};
use crate::check::policy;
use crate::check::slice::CodeSlice;
use crate::check::survey::Survey;
use crate::model::files::FileKind;
use crate::model::inventory::Id;
use crate::model::mach_o::{MachSlice, Processor};
use crate::signature::directory::flag;

/// Whether the signatures hold of the files and bundles that have been judged so far.
pub(in crate::check) type Judged = HashMap<Id, Integrity>;

/// Checks a Mach-O file that is not a bundle's main executable.
pub(in crate::check) fn judge_loose_file(
    survey: &Survey,
    id: Id,
    judged: &mut Judged,
    findings: &mut Findings,
) -> Integrity {
    let (path, slices) = (survey.model.inventory.path(id), survey.slices_of_file(id));
    let before = findings.list.len();
    let mut integrity = judge_file(survey, id, None, findings);
    // Among the resources it is sealed as data, and only notarisation looks at its own signature.
    if !findings.is_release {
        let most = survey.most_severe_for(id);
        for found in &mut findings.list[before..] {
            found.at_most(most);
        }
    }
    judged.insert(id, integrity);
    if needs_bundle(slices) {
        let detail = "it was signed as the main executable of a bundle, and is not in that place";
        let most = if findings.is_release { Severity::Error } else { Severity::Note };
        findings.add(FindingCode::NotStrict, &path, detail).at_most(most);
        integrity = integrity.max(Integrity::Unknown);
    }
    if findings.is_release && !slices.is_empty() {
        policy::judge_signer(findings, &path, slices);
    }
    integrity
}

/// Whether `info` is the `Info.plist` that the slices' signatures hold the hash of.
pub(super) fn signs_info(slices: &[CodeSlice], info: &[u8]) -> bool {
    let mut signatures = slices.iter().filter_map(CodeSlice::signed);
    signatures
        .any(|found| found.binds(slot::INFO_PLIST) && found.accepts(slot::INFO_PLIST, Some(info)))
}

/// Reports what is wrong with the signatures of `slices` in themselves.
pub(super) fn judge_slices(
    path: &str,
    slices: &[CodeSlice],
    info: Option<&Dictionary>,
    findings: &mut Findings,
) -> Integrity {
    let mut integrity = Integrity::Intact;
    for slice in slices {
        for fault in slice.faults() {
            let processors = slices.iter().filter_map(|slice| slice.processor);
            findings.add(fault.code, path, &fault.detail).on(slice.processor, processors);
            integrity = integrity.max(fault.integrity());
        }
        if let Some(signature) = slice.signed().filter(|signature| signature.faults.is_empty())
            && let Ok(Some(requirement)) = &signature.designated_requirement
            && signature.meets(requirement, info) == Some(false)
        {
            findings.add(
                FindingCode::RequirementNotMet,
                path,
                "it does not meet its own designated requirement",
            );
        }
    }
    let mut teams = slices.iter().filter_map(CodeSlice::signed).map(|signature| signature.team());
    if teams.next().is_some_and(|first| teams.any(|team| team != first)) {
        findings.add(FindingCode::MixedTeams, path, "its slices are signed by different teams");
        return Integrity::Broken;
    }
    integrity
}

/// Checks a file that is or claims to be Mach-O. `info` is the `Info.plist` of its bundle, if it
/// is a main executable.
fn judge_file(
    survey: &Survey,
    id: Id,
    info: Option<&Dictionary>,
    findings: &mut Findings,
) -> Integrity {
    let path = survey.model.inventory.path(id);
    let code = match survey.model.kind(id) {
        FileKind::MachO(code) => code,
        FileKind::BadMachO(error) => {
            let fault = Fault::of(FindingCode::ProgramDamaged, error);
            findings.add(fault.code, &path, &fault.detail).at_most(survey.most_severe_for(id));
            return fault.integrity();
        }
        FileKind::Script | FileKind::Other(_) => return Integrity::Intact,
    };
    // Tools for developers carry code for iOS, which is signed when it is used.
    let is_run_as_it_is = |slice: &MachSlice| {
        !slice.is_for_other_system()
            || (info.is_some() && slice.is_program() && !survey.model.is_resource(id))
    };
    let slices = survey.slices_of_file(id);
    let is_unsigned_arm64 = |slice: &MachSlice| {
        slice.processor == Processor::Arm64 && slice.signature.is_none() && is_run_as_it_is(slice)
    };
    if code.slices.iter().any(is_unsigned_arm64) {
        // Packages of libraries often hold builds for processors that the app does not use.
        let used = survey.model.app_around(id).map(|app| survey.model.processors(app));
        let is_used = code.is_program() || used.is_none_or(|used| used != [Processor::X86_64]);
        findings
            .add(FindingCode::Arm64Unsigned, &path, "it has no signature, which arm64 code needs")
            .on(Some(Processor::Arm64), code.slices.iter().map(|slice| slice.processor))
            .at_most(if is_used { survey.most_severe_for(id) } else { Severity::Warning });
    }
    let is_fully_signed = code.slices.iter().all(|slice| slice.signature.is_some());
    if code.has_stray_bytes && is_fully_signed {
        findings.add(
            FindingCode::NotStrict,
            &path,
            "it holds bytes that its signature does not cover",
        );
    }
    judge_slices(&path, slices, info, findings)
}

/// Whether a file's signature is that of a bundle's main executable, which holds only in there.
pub(super) fn needs_bundle(slices: &[CodeSlice]) -> bool {
    slices.iter().any(|slice| {
        slice.needs_info_plist || slice.signed().is_some_and(|found| found.binds(slot::SEAL))
    })
}

/// Checks that a bundle's signature holds for its main executable, `Info.plist` and seal.
pub(super) fn judge_bundle(
    survey: &Survey,
    number: usize,
    _: &Judged,
    findings: &mut Findings,
) -> Result<Integrity> {
    let (inventory, bundle) = (&survey.model.inventory, &survey.model.bundles[number]);
    let (path, slices) = (inventory.path(bundle.root), survey.slices_of_bundle(number));
    let covered = bundle.executable.or(bundle.info.as_ref().map(|info| info.id));
    let covered_path = inventory.path(covered.unwrap_or(bundle.root));
    let mut integrity = match bundle.executable {
        Some(id) if survey.model.kind(id).claims_to_be_mach_o() => {
            judge_file(survey, id, bundle.dictionary(), findings)
        }
        Some(_) => judge_slices(&covered_path, slices, bundle.dictionary(), findings),
        // The signature's only page is Info.plist, and a change in that is reported below.
        None if bundle
            .info
            .as_ref()
            .is_some_and(|info| is_modified(slices, slot::INFO_PLIST, Some(&info.bytes))) =>
        {
            Integrity::Broken
        }
        None => judge_slices(&covered_path, slices, bundle.dictionary(), findings),
    };
    let signatures: Vec<_> = slices.iter().filter_map(CodeSlice::signed).collect();
    if signatures.is_empty() {
        let is_absent = bundle.executable.is_none()
            && (bundle.named_executable().is_some() || bundle.dictionary().is_none());
        if bundle.seal.is_some() && integrity == Integrity::Intact && !is_absent {
            findings.add(
                FindingCode::SealWithoutSignature,
                &path,
                "it has a seal, but no signature",
            );
        }
        return Ok(integrity);
    }

    let is_sealed = signatures.iter().all(|signature| signature.binds(slot::SEAL));
    match (&bundle.seal, is_sealed) {
        (Some(_), true) if signatures.len() < slices.len() && integrity == Integrity::Intact => {
            findings.add(
                FindingCode::SignatureInvalid,
                &covered_path,
                "only some of its slices are signed",
            );
            integrity = Integrity::Broken;
        }
        (Some(_), true) => {}
        (None, true) => {
            let path =
                inventory.path_within(bundle.base, &format!("{SIGNATURE_FOLDER}/{SEAL_FILE}"));
            findings
                .add(FindingCode::SealMissing, &path, "the seal is missing")
                .hint("it was left out after signing: put it back, or sign the bundle again");
            integrity = Integrity::Broken;
        }
        (_, false) => {
            report_unsealed(survey, number, signatures[0].has_flag(flag::LINKER_SIGNED), findings);
            return Ok(Integrity::Broken);
        }
    }
    if bundle.seal.is_some() && is_modified(slices, slot::SEAL, bundle.seal.as_deref()) {
        let path = inventory.path_within(bundle.base, &format!("{SIGNATURE_FOLDER}/{SEAL_FILE}"));
        findings.add(FindingCode::SealModified, &path, "the seal is not the one that was signed");
        integrity = Integrity::Broken;
    }
    if is_modified(slices, slot::INFO_PLIST, bundle.info.as_ref().map(|info| &info.bytes[..])) {
        // That it is missing has been said.
        if let Some(info) = &bundle.info {
            findings.add(
                FindingCode::InfoPlistModified,
                &inventory.path(info.id),
                "it is not the one that was signed",
            );
        }
        integrity = Integrity::Broken;
    }
    Ok(integrity)
}

fn is_modified(slices: &[CodeSlice], slot: u32, bytes: Option<&[u8]>) -> bool {
    slices.iter().filter_map(CodeSlice::signed).any(|signature| !signature.accepts(slot, bytes))
}

/// Reports a bundle whose main executable was signed as a file by itself.
fn report_unsealed(survey: &Survey, number: usize, is_by_linker: bool, findings: &mut Findings) {
    let (inventory, bundle) = (&survey.model.inventory, &survey.model.bundles[number]);
    let who = if is_by_linker { "by the linker" } else { "as a file by itself" };
    let detail = format!("its main executable was signed {who}, and so the bundle is not sealed");
    let path = inventory.path(bundle.root);
    let is_framework = has_extension(inventory.name(bundle.root), "framework");
    // Gatekeeper looks at what is opened, and at the code that its seal names. The loader asks for no seal.
    let is_nested_code =
        survey.pairings_around(bundle.root).any(|pairing| pairing.lists(bundle.root));
    if is_nested_code || findings.is_release || (survey.model.is_outermost(bundle) && !is_framework)
    {
        findings
            .add(FindingCode::SealMissing, &path, detail)
            .at_most(survey.most_severe_for(bundle.root));
    } else {
        let symptom = "it loads, but must be signed as a bundle before an app around it can be";
        findings
            .add_with_symptom(FindingCode::SealMissing, &path, detail, symptom)
            .at_most(Severity::Note);
    }
}
