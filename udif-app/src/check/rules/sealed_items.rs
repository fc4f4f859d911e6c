//! Judging the items of a bundle against its seal.

use std::collections::HashMap;

use udif_core::formats::apple_double;
use udif_core::formats::signature::seal::{ATTRIBUTE_PREFIX, SEAL_FILE, SIGNATURE_FOLDER, Sealed};
use udif_core::support::{Context, read_whole};
use udif_core::{Remedy, Result};
use unicode_normalization::UnicodeNormalization;

use super::signatures::{Judged, judge_slices, needs_bundle};
use crate::check::codes::FindingCode;
use crate::check::finding::{Findings, Integrity};
use crate::check::policy;
use crate::check::slice::CodeSlice;
use crate::check::survey::Survey;
use crate::model::files::FileKind;
use crate::model::inventory::Id;
use crate::model::pairing::Pairing;
use crate::signature::requirement::parse_text;

/// Checks one bundle's seal. `judged` has the integrity of the bundles and files within it, by ID.
pub(super) fn judge(
    survey: &Survey,
    number: usize,
    judged: &Judged,
    findings: &mut Findings,
) -> Result<Integrity> {
    let base = survey.model.bundles[number].base;
    let pairing = match &survey.pairings[number] {
        None => return Ok(Integrity::Intact),
        Some(Ok(pairing)) => pairing,
        Some(Err(fault)) => {
            let path = survey
                .model
                .inventory
                .path_within(base, &format!("{SIGNATURE_FOLDER}/{SEAL_FILE}"));
            return Ok(findings.add_fault(&path, fault));
        }
    };
    let mut integrity = judge_names(survey, base, pairing, findings);
    for (id, sealed) in &pairing.sealed {
        let found = match sealed {
            Sealed::Code(requirement) if !survey.model.inventory.is_link(*id) => {
                let own = judged.get(id).copied().unwrap_or(Integrity::Intact);
                judge_nested(survey, *id, requirement, own, findings)?
            }
            _ => judge_data(survey, *id, sealed, findings),
        };
        integrity = integrity.max(found);
    }
    Ok(integrity)
}

/// Reports what was added, is missing, or has had its name changed.
fn judge_names(survey: &Survey, base: Id, pairing: &Pairing, findings: &mut Findings) -> Integrity {
    let inventory = &survey.model.inventory;
    let before = findings.list.len();
    let decomposed = |path: &str| path.nfd().collect::<String>();
    let mut added: HashMap<String, Vec<Id>> = HashMap::new();
    for &id in &pairing.added {
        added.entry(decomposed(&inventory.path_from(base, id))).or_default().push(id);
    }
    for (path, sealed) in &pairing.missing {
        match added.get_mut(&decomposed(path)).and_then(Vec::pop) {
            Some(id) => {
                let detail = "its name was sealed in another Unicode form";
                let found =
                    findings.add(FindingCode::SealedNameRespelt, &inventory.path(id), detail);
                found.remedy = (decomposed(path) != *path).then_some(Remedy::UseApfs);
            }
            None => {
                let what = if matches!(sealed, Sealed::Link(_)) { "link" } else { "item" };
                let path = inventory.path_within(base, path);
                findings.add(
                    FindingCode::SealedItemMissing,
                    &path,
                    format!("this sealed {what} is missing"),
                );
            }
        }
    }
    for id in added.into_values().flatten() {
        let path = inventory.path(id);
        if !inventory.name(id).starts_with(apple_double::PREFIX) {
            let found =
                findings.add(FindingCode::SealedItemAdded, &path, "the seal does not list it");
            if inventory.name(inventory.parent(id)) == "MacOS"
                && survey.slices_of_file(id).is_empty()
            {
                found.hint("it was added after signing, or the signing tool passed over it for not being Mach-O: move it to Resources, and sign again");
            }
        } else if survey.surroundings.has_mac_metadata() {
            findings.add(
                FindingCode::StrayAppleDouble,
                &path,
                "the seal does not list this AppleDouble file",
            );
        }
    }
    if findings.list.len() > before { Integrity::Broken } else { Integrity::Intact }
}

fn judge_data(survey: &Survey, id: Id, sealed: &Sealed, findings: &mut Findings) -> Integrity {
    let (inventory, contents) = (&survey.model.inventory, &survey.contents[id]);
    let detail = match (sealed, inventory.target(id)) {
        (Sealed::Sha256(hash), None) if contents.sha256 == hash => return Integrity::Intact,
        (Sealed::Sha1(hash), None) if contents.sha1 == hash => return Integrity::Intact,
        (Sealed::Link(wanted), Some(target)) if wanted == target => return Integrity::Intact,
        (Sealed::Unknown, _) => {
            findings.add(
                FindingCode::CannotTell,
                &inventory.path(id),
                "its entry in the seal has an unknown form",
            );
            return Integrity::Unknown;
        }
        (Sealed::Link(wanted), Some(target)) => {
            format!("it was sealed as a link to {wanted}, and leads to {target}")
        }
        (Sealed::Link(wanted), None) => {
            format!("it was sealed as a link to {wanted}, and is no longer a link")
        }
        (_, Some(_)) => "it has become a link since it was sealed".into(),
        (_, None) => "its content is not what was sealed".into(),
    };
    findings.add(FindingCode::SealedItemModified, &inventory.path(id), detail);
    Integrity::Broken
}

/// Checks that nested code is what the seal asks for. `own` is the integrity of its own signature.
fn judge_nested(
    survey: &Survey,
    id: Id,
    requirement: &str,
    mut own: Integrity,
    findings: &mut Findings,
) -> Result<Integrity> {
    let path = survey.model.inventory.path(id);
    let from_attributes;
    let mut codes: Vec<_> = survey
        .model
        .bundles_at(id)
        .map(|number| (survey.slices_of_bundle(number), survey.model.bundles[number].dictionary()))
        .collect();
    let mut detail = "the seal lists it as signed code, and it has no signature";
    if survey.model.inventory.is_file(id)
        && matches!(survey.model.kind(id), FileKind::Script | FileKind::Other(_))
    {
        from_attributes = [read_from_attributes(survey, id).at(|| &path)?];
        own = judge_slices(&path, &from_attributes, None, findings);
        if from_attributes[0].signature.is_none() {
            let detail = "the seal lists it as signed code, and the attributes that held its signature are gone";
            findings.add(FindingCode::NestedCodeMismatch, &path, detail).hint(
                "most ways of copying lose such attributes: keep files that are not Mach-O in Resources, and sign again",
            );
            return Ok(Integrity::Broken);
        }
        if findings.is_release {
            policy::judge_signer(findings, &path, &from_attributes);
        }
        codes.push((&from_attributes, None));
    } else if codes.is_empty() {
        codes.push((survey.slices_of_file(id), None));
    }

    let requirement = parse_text(requirement);
    let mut verdict = Some(true);
    for (slices, info) in codes {
        if slices.is_empty() || slices.iter().any(|slice| slice.signature.is_none()) {
            verdict = Some(false);
            break;
        }
        if survey.model.inventory.is_file(id) && needs_bundle(slices) {
            (verdict, detail) =
                (Some(false), "it was signed as the main executable of another bundle");
            break;
        }
        let mut answers = slices
            .iter()
            .filter_map(CodeSlice::signed)
            .map(|found| found.meets(&requirement, info));
        if answers.clone().any(|answer| answer == Some(false)) {
            (verdict, detail) =
                (Some(false), "its signature is not the one that the seal around it requires");
            break;
        }
        if answers.any(|answer| answer.is_none()) {
            verdict = None;
        }
    }
    Ok(match verdict {
        Some(false) => {
            findings.add(FindingCode::NestedCodeMismatch, &path, detail);
            Integrity::Broken
        }
        None if own == Integrity::Intact => {
            findings.add(
                FindingCode::CannotTell,
                &path,
                "what the seal requires of it could not be evaluated",
            );
            Integrity::Unknown
        }
        Some(true) | None => own,
    })
}

/// The signature that a file which is not Mach-O keeps in extended attributes.
fn read_from_attributes(survey: &Survey, id: Id) -> Result<CodeSlice> {
    let inventory = &survey.model.inventory;
    let attributes = inventory.tree.attributes(inventory.entry(id))?;
    let read = |name: &str| {
        let found =
            attributes.iter().find(|found| found.name.strip_prefix(ATTRIBUTE_PREFIX) == Some(name));
        found.map(|found| read_whole(&found.value, survey.limits())).transpose()
    };
    survey.watcher.read(&inventory.open(id)?, |file| CodeSlice::detached(file, read))?
}
