//! Deciding which old signatures stay.

use std::collections::HashSet;

use udif_core::formats::signature::super_blob::slot;
use udif_core::support::without_progress;
use udif_core::{EntryKind, Result};

use super::item::Code;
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

/// Whether a signature that has been verified is one to keep.
pub(super) fn is_worth_keeping(settings: &Settings, slice: &CodeSlice) -> bool {
    let Some(signature) = slice.signed() else { return false };
    let is_broken = slice.faults().iter().any(|fault| fault.integrity() == Integrity::Broken);
    !settings.replaces_all && !is_broken && !signature.has_flag(flag::AD_HOC)
}

fn stored(slice: &MachSlice) -> Option<&StoredSignature> {
    slice.signature.as_ref()?.as_ref().ok()
}

fn claims_certificate(slices: &[MachSlice]) -> bool {
    let claims = |slice| stored(slice).is_some_and(|found| !found.has_flag(flag::AD_HOC));
    !slices.is_empty() && slices.iter().all(claims)
}

fn summary(slices: &[CodeSlice]) -> Code {
    let stored =
        |slice: &CodeSlice| Some((slice.processor, StoredSignature::clone(slice.signed()?)));
    Code::of(slices.iter().filter_map(stored).collect())
}

/// The signature of a Mach-O file that stands by itself, if that is to stay.
pub(super) fn of_file(run: &Run, id: Id) -> Result<Option<Code>> {
    let (inventory, slices) = (&run.model.inventory, run.model.slices(id));
    if run.settings.replaces_all || !claims_certificate(slices) {
        return Ok(None);
    }
    let verified = run.watcher.read(&inventory.tree.open(inventory.entry(id))?, |file| {
        Vec::from_iter(slices.iter().map(|it| CodeSlice::mach_o(file, it, &run.settings.limits)))
    })?;
    let stays = |slice: &CodeSlice| {
        is_worth_keeping(run.settings, slice)
            && !slice.needs_info_plist
            && slice.signed().is_some_and(|signature| !signature.binds(slot::SEAL))
    };
    Ok(verified.iter().all(stays).then(|| summary(&verified)))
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
    for (bundle, code) in model.bundles.iter().zip(&mut claimed) {
        code.take_if(|_| !intact.contains(&model.inventory.path(bundle.root)));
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
            slices.iter().filter_map(|it| Some((Some(it.processor), stored(it)?.clone())));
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
