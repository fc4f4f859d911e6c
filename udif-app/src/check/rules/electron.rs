//! What Electron asks of its app before it shows a window.

use std::collections::HashSet;

use plist::Value;
use udif_core::formats::bundle::is_app;
use udif_core::support::{Context, hex};
use udif_core::{EntryKind, Result};

use crate::check::codes::{FindingCode, Severity};
use crate::check::finding::Findings;
use crate::check::survey::Survey;
use crate::model::bundle::Bundle;
use crate::model::electron::{checks_archives, find_framework, hash_archive};
use crate::model::inventory::Id;
use crate::model::mach_o::Processor;
use crate::model::software::Model;
use crate::signature::directory::flag;

const ALLOWS_JIT: &str = "com.apple.security.cs.allow-jit";
const RENDERER: &str = " Helper (Renderer)";
/// How the helpers' names end. Old versions of Electron have only the first.
const HELPERS: [&str; 3] = [" Helper", RENDERER, " Helper (GPU)"];
const APP_ARCHIVE: &str = "Resources/app.asar";
/// Without a stale hash to explain, the framework's code is not worth reading twice.
const LONGEST_DATA_SEGMENT: u64 = 16 << 20;

/// Whether `bundle` is one of the helpers that an Electron app starts.
pub(super) fn is_helper(model: &Model, app: &Bundle, bundle: &Bundle) -> bool {
    let name = model.inventory.name(bundle.root);
    find_framework(model, app)
        .is_some_and(|(folder, _)| folder == model.inventory.parent(bundle.root))
        && is_app(name)
        && name.contains(HELPERS[0])
}

pub(super) fn judge_helpers(survey: &Survey, app: &Bundle, findings: &mut Findings) -> Result<()> {
    let inventory = &survey.model.inventory;
    let (Some((folder, _)), Some(_)) = (find_framework(&survey.model, app), app.dictionary())
    else {
        return Ok(());
    };
    let has = |name: &str| {
        inventory
            .find(folder, &format!("{name}.app/Contents/MacOS/{name}"), EntryKind::File)
            .is_some()
    };
    let owner = match app.text("CFBundleName") {
        Some(name) if !has("Electron Helper") => name,
        _ => "Electron",
    };
    let names = inventory.children(folder).iter().map(|&id| inventory.name(id));
    let has_kinds = names.into_iter().any(|name| name.contains(" Helper ("));
    let endings = if has_kinds { &HELPERS[..] } else { &HELPERS[..1] };
    if let Some(name) =
        endings.iter().map(|ending| format!("{owner}{ending}")).find(|name| !has(name))
    {
        let path = inventory.path_within(folder, &format!("{name}.app/Contents/MacOS/{name}"));
        let detail = "Electron looks for this helper, and it is not there";
        findings.add(FindingCode::ElectronHelperMissing, &path, detail).is_at_launch = true;
    }
    Ok(())
}

pub(super) fn judge_archives(survey: &Survey, app: &Bundle, findings: &mut Findings) -> Result<()> {
    let (model, inventory) = (&survey.model, &survey.model.inventory);
    let (Some((_, framework)), Some(info)) = (find_framework(model, app), app.dictionary()) else {
        return Ok(());
    };
    let recorded = info.get("ElectronAsarIntegrity").and_then(Value::as_dictionary);
    let (mut faults, mut seen) = (Vec::new(), HashSet::new());
    for (path, entry) in recorded.into_iter().flatten() {
        let file = inventory.find(app.base, path, EntryKind::File).filter(|&id| seen.insert(id));
        let Some(id) = file else { continue };
        let stated = entry.as_dictionary().and_then(|entry| entry.get("hash")?.as_string());
        let hash =
            survey.watcher.read(&inventory.open(id)?, |file| hash_archive(file, survey.limits()));
        match hash.at(|| inventory.path(id))?.map(|hash| hex(&hash)) {
            Ok(hash) if stated.is_some_and(|stated| stated.eq_ignore_ascii_case(&hash)) => {}
            Ok(hash) => {
                faults.push((id, format!("its hash is now {hash}, and Info.plist has another")))
            }
            Err(error) => faults.push((id, error.message().into())),
        }
    }
    let is_stale = !faults.is_empty();
    let unlisted =
        inventory.find(app.base, APP_ARCHIVE, EntryKind::File).filter(|id| !seen.contains(id));
    faults.extend(unlisted.map(|id| (id, "Info.plist has no hash of it".into())));
    let (Some(code), false) = (framework.executable, faults.is_empty()) else { return Ok(()) };

    let longest = if is_stale { u64::MAX } else { LONGEST_DATA_SEGMENT };
    let Some(slice) = model.slices(code).first() else { return Ok(()) };
    let is_checked =
        survey.watcher.read(&inventory.open(code)?, |file| checks_archives(file, slice, longest));
    let is_checked = is_checked.flatten().at(|| inventory.path(code))?;
    for (id, detail) in faults {
        let (code, path) = (FindingCode::AsarHashStale, inventory.path(id));
        if is_checked {
            findings.add(code, &path, detail).is_at_launch = true;
        } else if Some(id) != unlisted {
            let symptom = "that does no harm while Electron's fuse for checking it is off";
            findings.add_with_symptom(code, &path, detail, symptom).at_most(Severity::Note);
        }
    }
    Ok(())
}

/// Reports the hardened programs that compile JavaScript, and may not.
pub(super) fn judge_jit(survey: &Survey, app: &Bundle, findings: &mut Findings) -> Result<()> {
    let (model, inventory) = (&survey.model, &survey.model.inventory);
    let is_electron = find_framework(model, app).is_some();
    let runs_javascript = |id: Id| {
        let name = inventory.name(id);
        // A name alone is little to go by, and Node is never linked statically.
        let is_node =
            name == "node" && model.slices(id).iter().any(|own| own.libraries().count() > 0);
        is_node || (is_electron && (Some(id) == app.executable || name.ends_with(RENDERER)))
    };
    for id in inventory.subtree(app.root).filter(|&id| runs_javascript(id)) {
        let for_arm64 = survey.images(id).filter(|own| own.header.processor == Processor::Arm64);
        if for_arm64.filter_map(|image| image.code.signed()).any(|signature| {
            signature.has_flag(flag::HARDENED_RUNTIME)
                && signature.is_entitled(ALLOWS_JIT) == Some(false)
        }) {
            let detail = format!("it is hardened, and lacks the entitlement {ALLOWS_JIT}");
            findings.add(FindingCode::JitNotAllowed, &inventory.path(id), detail);
        }
    }
    Ok(())
}
