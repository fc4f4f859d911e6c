//! Whether macOS can read a program's entitlements, and allows it to have them (Apple's TN3125).

use std::time::SystemTime;

use plist::Value;
use udif_core::{EntryKind, ErrorKind, Result};

use super::info_plist::has_variable;
use crate::check::code_signature::CodeSignature;
use crate::check::codes::{FindingCode, Severity};
use crate::check::finding::Findings;
use crate::check::survey::Survey;
use crate::model::inventory::Id;
use crate::model::profile::{PROFILE_FILE, Profile};

const APPLICATION_IDENTIFIER: &str = "com.apple.application-identifier";
/// Real profiles have about 12 KB.
const LONGEST_PROFILE: u64 = 256 << 10;
const MAX_KEYS_NAMED: usize = 4;

pub(super) fn judge_form(survey: &Survey, id: Id, findings: &mut Findings) {
    // macOS passes over a library's entitlements, but notarisation does not.
    let is_release = findings.is_release;
    let images = survey.images(id).filter(|image| image.code.is_program || is_release);
    for signature in images.filter_map(|image| image.code.signed()) {
        let (code, path) = (FindingCode::EntitlementsInvalid, survey.model.inventory.path(id));
        if let Some(fault) = &signature.entitlements_fault {
            let most = if is_release { Severity::Error } else { survey.most_severe_at_launch(id) };
            let detail = format!("its entitlements are malformed: {fault}");
            findings.add(code, &path, detail).at_most(most).is_at_launch =
                survey.model.starts_app(id);
        }
        let mut all = signature.entitlements.iter().flatten();
        if let Some(detail) = all.find_map(|(key, value)| odd_value(key, value)) {
            findings
                .add_with_symptom(code, &path, detail, "macOS may ignore it, or refuse the program")
                .at_most(Severity::Warning);
        }
    }
}

fn odd_value(key: &str, value: &Value) -> Option<String> {
    let members = value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice);
    let text = members.iter().filter_map(Value::as_string).find(|text| {
        has_variable(text)
            || (key.starts_with("com.apple.security.") && ["true", "YES"].contains(text))
    })?;
    Some(format!("its entitlement {key} is the text {text:?}"))
}

/// How sure it is that a program may not have an entitlement without a profile.
fn restriction(key: &str) -> Option<Severity> {
    if key == "keychain-access-groups" || key.starts_with("com.apple.developer.") {
        return Some(Severity::Error);
    }
    (key == APPLICATION_IDENTIFIER || key.starts_with("com.apple.private."))
        .then_some(Severity::Warning)
}

pub(super) fn judge_grants(survey: &Survey, findings: &mut Findings) -> Result<()> {
    let model = &survey.model;
    for id in model.inventory.all() {
        let programs = model.slices(id).iter().zip(survey.slices_of_file(id));
        let programs =
            programs.filter(|(slice, _)| slice.is_program() && !slice.is_for_other_system());
        // Apple has already judged the entitlements of what it signs.
        let mut signatures = (programs.filter_map(|(_, code)| code.signed()))
            .filter(|found| !found.is_apples() && !found.is_from_app_store());
        let Some(first) = signatures.next() else { continue };
        let base = model.main_of(id).map(|number| model.bundles[number].base);
        let file = base.and_then(|base| model.inventory.find(base, PROFILE_FILE, EntryKind::File));
        let profile = match file {
            Some(file) if model.inventory.entry(file).size > LONGEST_PROFILE => continue,
            Some(file) => {
                match Profile::parse(&model.inventory.read(file, survey.limits())?, survey.limits())
                {
                    Ok(profile) => Ok((file, profile)),
                    Err(error) if error.kind() != ErrorKind::Damaged => continue,
                    Err(_) => Err("its provisioning profile cannot be read"),
                }
            }
            None if base.is_some() => Err("its bundle has no provisioning profile"),
            None => Err("only a bundle's main executable can have a provisioning profile"),
        };
        let others = signatures.filter(|other| other.entitlements != first.entitlements);
        for signature in others.chain([first]) {
            judge_program(survey, id, signature, &profile, findings);
        }
    }
    Ok(())
}

/// `profile` is the program's with its file, or else says why it has none.
fn judge_program(
    survey: &Survey,
    id: Id,
    signature: &CodeSignature,
    profile: &Result<(Id, Profile), &str>,
    findings: &mut Findings,
) {
    let (inventory, starts_app) = (&survey.model.inventory, survey.model.starts_app(id));
    // Sparkle's tool has an identifier and no profile, and runs.
    let restricted: Vec<_> = (signature.entitlements.iter().flatten())
        .filter(|(key, value)| restriction(key).is_some() && value.as_boolean() != Some(false))
        .filter(|(key, _)| starts_app || *key != APPLICATION_IDENTIFIER)
        .collect();
    let mut report = |code, at: Id, detail: String, keys: &[(&String, &Value)]| {
        let sureness = keys.iter().filter_map(|(key, _)| restriction(key)).max();
        let found = findings.add(code, &inventory.path(at), detail);
        found.at_most(sureness.unwrap_or(Severity::Note)).at_most(survey.most_severe_at_launch(id));
        found.is_at_launch = starts_app;
    };
    let mut refused = restricted.clone();
    let reason = match profile {
        Err(reason) => reason,
        Ok((file, profile)) => {
            if let Some(expiry) =
                profile.expiry.filter(|at| at.to_system_time() < SystemTime::now())
            {
                let detail = format!("this provisioning profile expired at {expiry}");
                report(FindingCode::ProfileExpired, *file, detail, &restricted);
            }
            if !profile.is_for_all_macs {
                let detail = "this provisioning profile is only for the Macs that it lists".into();
                report(FindingCode::ProfileForListedMacs, *file, detail, &restricted);
            }
            match signature.signer.as_ref().and_then(|signer| signer.chain.links.first()) {
                None if !signature.faults.is_empty() => return,
                None => "code that is signed ad hoc matches no provisioning profile",
                Some(leaf) if !profile.certificates.contains(&leaf.sha1) => {
                    "its provisioning profile is for another certificate"
                }
                Some(_) => {
                    refused.retain(|(key, value)| !profile.grants(key, value));
                    "its provisioning profile does not grant that"
                }
            }
        }
    };
    if !refused.is_empty() {
        let mut keys: Vec<_> = refused.iter().map(|(key, _)| key.as_str()).collect();
        if keys.len() > MAX_KEYS_NAMED {
            keys.splice(MAX_KEYS_NAMED.., ["more"]);
        }
        let detail = format!("it asks for {}, and {reason}", keys.join(", "));
        report(FindingCode::EntitlementNotGranted, id, detail, &refused);
    }
}
