//! What `codesign --strict` asks of a signed bundle, besides an intact signature.

use udif_core::formats::apple_double;
use udif_core::formats::bundle::{Form, INFO_PLIST, VERSIONS};
use udif_core::formats::finder::STORE_FILE;
use udif_core::formats::posix::EXECUTABLE;
use udif_core::formats::signature::seal::{SEAL_FILE, SIGNATURE_FOLDER};

use crate::check::codes::{FindingCode, Severity};
use crate::check::finding::Findings;
use crate::check::slice::CodeSlice;
use crate::check::survey::Survey;
use crate::model::bundle::Bundle;
use crate::model::inventory::{Id, ROOT};
use crate::signature::directory::flag;
use crate::signature::stored::DETACHED_NAMES;

const BESIDE_CONTENTS: [&str; 4] =
    [".DS_Store", "Icon\r", ".LSOverride", ".SoftwareDepot.tracking"];
const BESIDE_VERSIONS: [&str; 2] = [".DS_Store", "module.map"];
/// Files that a signature may use, besides the seal and those of a detached signature.
const OTHER_SIGNATURE_FILES: [&str; 2] = ["CodeTopDirectory", "CodeRepSpecific"];

pub(super) fn judge(survey: &Survey, number: usize, findings: &mut Findings) {
    let (inventory, bundle) = (&survey.model.inventory, &survey.model.bundles[number]);
    if bundle.seal.is_none() {
        return;
    }
    let mut refuse = |id: Id, detail: &str| {
        findings
            .add(FindingCode::NotStrict, &inventory.path(id), detail)
            .at_most(survey.most_severe_for(bundle.root));
    };
    if bundle.is_current && bundle.root != ROOT {
        // AppleDouble files have a finding of their own.
        let strays = unsealed_items(survey, bundle).into_iter();
        for id in strays.filter(|&id| !inventory.name(id).starts_with(apple_double::PREFIX)) {
            refuse(id, stray_detail(survey, bundle, id));
        }
    }
    if bundle.is_current && bundle.form == Form::Versioned {
        let versions = inventory.parent(bundle.base);
        let is_nested = survey.pairings_around(bundle.root).any(|outer| outer.lists(bundle.root));
        for &id in inventory.children(versions) {
            if inventory.name(id) == "Current" {
                let target = inventory.target(id).map(|text| text.trim_start_matches("./"));
                if target.is_some_and(|target| target.contains('/')) {
                    refuse(id, "this link must be just the name of a version");
                }
            } else if is_nested
                && inventory.is_folder(id)
                && inventory.child(id, SIGNATURE_FOLDER).is_none()
            {
                refuse(id, "this version of a nested framework is not signed");
            }
        }
    }
    let is_embedded =
        bundle.executable.is_some_and(|id| survey.model.kind(id).claims_to_be_mach_o());
    for &id in bundle.signature_folder.map_or(&[][..], |folder| inventory.children(folder)) {
        let name = inventory.name(id);
        let is_known = name == SEAL_FILE
            || name.starts_with(apple_double::PREFIX)
            || OTHER_SIGNATURE_FILES.contains(&name)
            || (name == "CodeSignature" && inventory.entry(id).size == 0)
            || (!is_embedded && DETACHED_NAMES.iter().any(|(known, _)| *known == name));
        if !is_known || !inventory.is_file(id) {
            refuse(id, "it is no part of the signature, and lies in its folder");
        }
    }
    let info = bundle.info.as_ref().and_then(|_| inventory.child(bundle.base, INFO_PLIST));
    for id in bundle
        .executable_item(inventory)
        .into_iter()
        .chain(info)
        .filter(|&id| inventory.is_link(id))
    {
        refuse(id, "the main executable and Info.plist of a signed bundle may not be links");
    }
    let Some(Ok(pairing)) = &survey.pairings[number] else { return };
    for id in inventory.subtree(bundle.base) {
        let is_ours = || survey.model.roots_around(id).next() == Some(bundle.root);
        if inventory.is_link(id) && inventory.name(id) == STORE_FILE && is_ours() {
            refuse(id, "no seal lists this name, so it may not be a link");
        }
    }
    if let Some(weakness) = pairing.weakness {
        // Gatekeeper stops ad hoc code whatever its seal, and signing for a release makes a new one.
        let mut signatures = survey.slices_of_bundle(number).iter().filter_map(CodeSlice::signed);
        let is_moot = !findings.is_release && signatures.any(|own| own.has_flag(flag::AD_HOC));
        let most = if is_moot { Severity::Note } else { survey.most_severe_for(bundle.root) };
        findings.add(FindingCode::NotStrict, &inventory.path(bundle.root), weakness).at_most(most);
    }
    let sealed = pairing.sealed.iter().map(|(id, _)| *id);
    for id in sealed.chain(bundle.executable).chain([bundle.root]).filter(|&id| id != ROOT) {
        if survey.contents[id].has_finder_data && survey.surroundings.has_mac_metadata() {
            findings.add(
                FindingCode::FinderInfo,
                &inventory.path(id),
                "it is signed, and has Finder info or a resource fork",
            );
        }
    }
}

fn stray_detail(survey: &Survey, bundle: &Bundle, id: Id) -> &'static str {
    let inventory = &survey.model.inventory;
    match bundle.form {
        Form::Deep if inventory.is_file(id) && BESIDE_CONTENTS.contains(&inventory.name(id)) => {
            "it may lie beside Contents only without execute bits"
        }
        Form::Versioned if inventory.is_link(id) => {
            "a link in a framework must lead to Versions/Current/ and its own name, letter for letter"
        }
        _ => "it lies in the bundle, outside the folder that is sealed",
    }
}

/// The items between a bundle's root and its base that may not be there.
fn unsealed_items(survey: &Survey, bundle: &Bundle) -> Vec<Id> {
    let inventory = &survey.model.inventory;
    let is_plain_file =
        |id: Id, names: &[&str]| inventory.is_file(id) && names.contains(&inventory.name(id));
    let mut items = inventory.children(bundle.root).to_vec();
    match bundle.form {
        Form::Flat => items.clear(),
        Form::Deep => items.retain(|&id| {
            let is_executable = inventory.entry(id).mode & EXECUTABLE != 0
                && survey.surroundings.has_mac_metadata();
            id != bundle.base && (is_executable || !is_plain_file(id, &BESIDE_CONTENTS))
        }),
        Form::Versioned => {
            let versions = inventory.parent(bundle.base);
            let is_allowed = |id: Id| match inventory.target(id) {
                Some(target) => ["Current", inventory.name(bundle.base)].iter().any(|version| {
                    target.strip_prefix("./").unwrap_or(target)
                        == format!("{VERSIONS}/{version}/{}", inventory.name(id))
                }),
                // A copy in place of a link has a finding of its own.
                None => {
                    id == versions
                        || is_plain_file(id, &BESIDE_VERSIONS)
                        || inventory.child(bundle.base, inventory.name(id)).is_some()
                }
            };
            items.retain(|&id| !is_allowed(id));
            items.extend(inventory.children(versions).iter().filter(|&&id| {
                !inventory.is_folder(id) && !["Current", ".DS_Store"].contains(&inventory.name(id))
            }));
        }
    }
    items
}

/// Reports the AppleDouble files within an outermost bundle that no seal speaks of.
pub(super) fn judge_apple_double(survey: &Survey, number: usize, findings: &mut Findings) {
    if !survey.surroundings.has_mac_metadata() {
        return;
    }
    let (inventory, app) = (&survey.model.inventory, survey.model.bundles[number].root);
    let is_known = |id| {
        survey
            .pairings_around(id)
            .any(|found| found.lists(id) || found.added.binary_search(&id).is_ok())
    };
    let mut strays = inventory.subtree(app).filter(|&id| {
        inventory.is_file(id)
            && inventory.name(id).starts_with(apple_double::PREFIX)
            && !is_known(id)
    });
    let Some(first) = strays.next() else { return };
    let mut detail = "it is a stray AppleDouble file".to_string();
    if let others @ 1.. = strays.count() {
        detail += &format!(", like {others} more in the bundle");
    }
    let (symptom, most) = match (survey.model.is_in_sealed_bundle(first), findings.is_release) {
        (false, _) => ("it does no harm until the app is signed", Severity::Note),
        (true, false) => (FindingCode::NotStrict.description().symptom, Severity::Warning),
        (true, true) => (FindingCode::NotStrict.description().symptom, Severity::Error),
    };
    findings
        .add_with_symptom(FindingCode::StrayAppleDouble, &inventory.path(first), detail, symptom)
        .at_most(most);
}
