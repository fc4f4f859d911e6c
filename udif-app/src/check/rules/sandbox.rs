//! Which programs must have the sandbox, and which must inherit it.

use udif_core::Result;
use udif_core::formats::bundle::has_extension;

use super::electron::is_helper;
use crate::check::code_signature::CodeSignature;
use crate::check::codes::FindingCode;
use crate::check::finding::Findings;
use crate::check::survey::Survey;
use crate::model::bundle::Bundle;
use crate::model::inventory::Id;

const SANDBOX: &str = "com.apple.security.app-sandbox";
const INHERIT: &str = "com.apple.security.inherit";
/// The hardened runtime has these too, so they do not ask for a sandbox of its own.
const ALSO_FOR_RUNTIME: [&str; 3] = ["cs.", "automation.apple-events", "device.audio-input"];

fn signatures<'a>(survey: &'a Survey, id: Id) -> impl Iterator<Item = &'a CodeSignature> {
    survey.images(id).filter(|image| image.code.is_program).filter_map(|image| image.code.signed())
}

pub(super) fn is_sandboxed(survey: &Survey, id: Id) -> bool {
    signatures(survey, id).any(|signature| signature.is_entitled(SANDBOX) == Some(true))
}

pub(super) fn judge_extension(survey: &Survey, number: usize, findings: &mut Findings) {
    let (model, bundle) = (&survey.model, &survey.model.bundles[number]);
    if !has_extension(model.inventory.name(bundle.root), "appex") || model.is_resource(bundle.root)
    {
        return;
    }
    let mut images = bundle.executable.into_iter().flat_map(|id| survey.images(id));
    let is_free = |signature: &CodeSignature| signature.is_entitled(SANDBOX) == Some(false);
    if images
        .any(|image| image.code.signature.is_none() || image.code.signed().is_some_and(is_free))
    {
        let detail = format!("this app extension lacks the entitlement {SANDBOX}");
        findings.add(
            FindingCode::ExtensionNotSandboxed,
            &model.inventory.path(bundle.root),
            detail,
        );
    }
}

pub(super) fn judge_helpers(survey: &Survey, app: &Bundle, findings: &mut Findings) -> Result<()> {
    let model = &survey.model;
    let is_app_sandboxed = app.executable.is_some_and(|main| is_sandboxed(survey, main));
    for id in model.inventory.subtree(app.root).filter(|&id| is_sandboxed(survey, id)) {
        let inherits = signatures(survey, id).any(|own| own.is_entitled(INHERIT) == Some(true));
        let mut keys = signatures(survey, id).flat_map(|own| own.entitlements.iter().flatten());
        let detail = match keys.find(|(key, value)| asks_for_more(key, value)) {
            _ if inherits && Some(id) == app.executable => {
                "it asks to inherit a sandbox, and an app has none to inherit".into()
            }
            Some((key, _)) if inherits => format!("it inherits a sandbox, and also asks for {key}"),
            _ if !inherits && is_app_sandboxed && is_child(survey, app, id) => {
                "it asks for a sandbox of its own, where it must inherit the app's".into()
            }
            _ => continue,
        };
        findings.add(FindingCode::SandboxNotInherited, &model.inventory.path(id), detail);
    }
    Ok(())
}

fn asks_for_more(key: &str, value: &plist::Value) -> bool {
    let Some(name) = key.strip_prefix("com.apple.security.") else { return false };
    ![SANDBOX, INHERIT].contains(&key)
        && value.as_boolean() != Some(false)
        && !ALSO_FOR_RUNTIME.iter().any(|start| name.starts_with(start))
}

/// Whether the app itself starts a program. What macOS starts has an `Info.plist`, in a bundle or
/// within itself, and gets its own sandbox.
fn is_child(survey: &Survey, app: &Bundle, id: Id) -> bool {
    let mut segments = survey.model.slices(id).iter().flat_map(|slice| slice.segments());
    match survey.model.main_of(id) {
        Some(number) => is_helper(&survey.model, app, &survey.model.bundles[number]),
        None => segments.all(|segment| segment.info_plist.is_none()),
    }
}
