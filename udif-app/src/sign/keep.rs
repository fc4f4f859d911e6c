//! Deciding which old signatures stay.

use std::collections::HashSet;

use udif_core::formats::signature::super_blob::slot;
use udif_core::support::without_progress;
use udif_core::{EntryKind, Result};

use super::entitling;
use super::item::{Code, old_signature};
use super::settings::{Run, Settings};
use crate::check::checker::AppChecker;
use crate::check::finding::Integrity;
use crate::check::report::SignatureKind;
use crate::check::slice::CodeSlice;
use crate::model::bundle::Bundle;
use crate::model::inventory::Id;
use crate::model::mach_o::MachSlice;
use crate::signature::directory::flag;
use crate::signature::stored::StoredSignature;

/// Whether a signature that has been verified is one to keep. Any certificate is better than none,
/// but an identity keeps only what is as good as it would make.
pub(super) fn is_worth_keeping(settings: &Settings, slice: &CodeSlice) -> bool {
    let is_broken = slice.faults().iter().any(|fault| fault.integrity() == Integrity::Broken);
    let Some(signature) = slice.signed().filter(|_| !settings.replaces_all && !is_broken) else {
        return false;
    };
    let Some(identity) = &settings.identity else { return !signature.has_flag(flag::AD_HOC) };
    let Some(signer) = &signature.signer else { return false };
    let is_same_team = signer.is_developer_id()
        && identity.signer.is_developer_id()
        && signer.team() == identity.signer.team();
    let is_debuggable = signature.is_entitled(entitling::DEBUGGING) == Some(true);
    let is_hardened = signature.has_flag(flag::HARDENED_RUNTIME) && !is_debuggable;
    (is_same_team || signer.chain.links[0].sha1 == identity.leaf().sha1)
        && (signer.time_stamp.is_some() || settings.time_stamps.is_none())
        && (is_hardened || !slice.is_program || !settings.hardens())
}

fn claims_certificate(slices: &[MachSlice]) -> bool {
    let claims = |slice| old_signature(slice).is_some_and(|found| !found.has_flag(flag::AD_HOC));
    !slices.is_empty() && slices.iter().all(claims)
}

fn summary(slices: &[CodeSlice]) -> Code {
    let stored =
        |slice: &CodeSlice| Some((slice.processor, StoredSignature::clone(slice.signed()?)));
    Code::of(slices.iter().filter_map(stored).collect())
}

/// The slices of a Mach-O file, if each has a signature that is worth keeping.
fn good_slices(run: &Run, id: Id) -> Result<Option<Vec<CodeSlice>>> {
    let (inventory, slices) = (&run.model.inventory, run.model.slices(id));
    if run.settings.replaces_all || !claims_certificate(slices) {
        return Ok(None);
    }
    if run.settings.identity.is_some() && entitling::would_change(run, id) {
        return Ok(None);
    }
    let verified = run.watcher.read(&inventory.tree.open(inventory.entry(id))?, |file| {
        Vec::from_iter(slices.iter().map(|it| CodeSlice::mach_o(file, it, &run.settings.limits)))
    })?;
    Ok(verified.iter().all(|slice| is_worth_keeping(run.settings, slice)).then_some(verified))
}

/// The signature of a Mach-O file that stands by itself, if that is to stay.
pub(super) fn of_file(run: &Run, id: Id) -> Result<Option<Code>> {
    let needs_bundle = |slice: &CodeSlice| {
        slice.needs_info_plist || slice.signed().is_some_and(|it| it.binds(slot::SEAL))
    };
    let slices = good_slices(run, id)?.filter(|slices| !slices.iter().any(needs_bundle));
    Ok(slices.map(|slices| summary(&slices)))
}

/// The signature that a file has in its attributes, if that is to stay.
pub(super) fn of_detached(run: &Run, slice: CodeSlice) -> Option<Code> {
    is_worth_keeping(run.settings, &slice).then(|| summary(&[slice]))
}

/// For each bundle, its signature if that is to stay. Their main executables must have been read.
pub(super) fn of_bundles(run: &Run) -> Result<Vec<Option<Code>>> {
    let (settings, model) = (run.settings, run.model);
    let claimed = model.bundles.iter().map(|bundle| claimed_by(run, bundle));
    let mut claimed: Vec<_> = claimed.collect::<Result<_>>()?;
    if claimed.iter().all(Option::is_none) {
        return Ok(claimed);
    }
    let checker =
        AppChecker::new().limits(settings.limits).monitor(without_progress(&settings.monitor));
    let mut intact = HashSet::new();
    for bundle in checker.check(model.inventory.tree)?.bundles {
        let Some(signature) = bundle.signature else { continue };
        // What cannot be checked here may well hold on a Mac.
        if signature.kind != SignatureKind::AdHoc && signature.is_intact != Some(false) {
            intact.insert(bundle.path);
        }
    }
    let is_outdated = |id| {
        if settings.identity.is_none() || !model.inventory.is_file(id) {
            return Ok(false);
        }
        model.read_file(id, false, run.watcher, |_| Ok(()))?;
        Ok(!model.slices(id).is_empty() && good_slices(run, id)?.is_none())
    };
    let outdated = model.map_items(is_outdated)?;
    for (bundle, code) in model.bundles.iter().zip(&mut claimed) {
        let holds_outdated = outdated[model.inventory.subtree(bundle.root)].contains(&true);
        code.take_if(|_| holds_outdated || !intact.contains(&model.inventory.path(bundle.root)));
    }
    Ok(claimed)
}

/// A bundle's signature, if that would stay should it prove intact.
fn claimed_by(run: &Run, bundle: &Bundle) -> Result<Option<Code>> {
    let inventory = &run.model.inventory;
    let covered = bundle.executable.or(bundle.info.as_ref().map(|info| info.id));
    let (Some(covered), Some(folder), false) =
        (covered, bundle.signature_folder, run.settings.replaces_all)
    else {
        return Ok(None);
    };
    let slices = run.model.slices(covered);
    if !slices.is_empty() {
        let signatures =
            slices.iter().filter_map(|it| Some((Some(it.processor), old_signature(it)?.clone())));
        return Ok(claims_certificate(slices).then(|| Code::of(signatures.collect())));
    }
    let read = |name: &str| {
        let file = inventory.find(folder, name, EntryKind::File);
        file.map(|id| inventory.read(id, &run.settings.limits)).transpose()
    };
    let slice =
        run.watcher.read(&inventory.open(covered)?, |file| CodeSlice::detached(file, read))??;
    Ok(of_detached(run, slice))
}
