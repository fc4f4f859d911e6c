//! Deciding which entitlements a program gets.

use udif_core::formats::signature::super_blob::slot;
use udif_core::{Error, Remedy, Result, WarningKind};

use super::entitlements::Entitlements;
use super::item::old_signature;
use super::settings::Run;
use crate::model::inventory::Id;
use crate::model::mach_o::{MachO, MachSlice};

/// Lets a debugger in, which notarisation refuses.
pub(super) const DEBUGGING: &str = "com.apple.security.get-task-allow";
const JIT: &str = "com.apple.security.cs.allow-jit";
const ELECTRON: &str = "/Electron Framework";

/// Those that were given for it, or else those that it has, with what the hardened runtime needs.
pub(super) fn choose(run: &Run, id: Id, code: &MachO) -> Result<Option<Entitlements>> {
    let mut chosen = run.given_entitlements(id).cloned().or_else(|| inherited(run, id, code));
    if needs_jit(run, &code.slices) {
        add_jit(chosen.get_or_insert_default());
    }
    if let (Some(key), None) =
        (chosen.as_ref().and_then(Entitlements::restricted_key), run.settings.team())
    {
        let cause = format!(
            "it has the entitlement {key}, with which macOS starts no program unless Apple \
             certified its signer"
        );
        if run.is_own_program(id) {
            return Err(Error::invalid_input(cause).with_remedy(Remedy::GiveEntitlements));
        }
        run.warn(WarningKind::App, id, cause);
    }
    Ok(chosen)
}

/// Whether a file is a program that was given other entitlements than it has.
pub(super) fn would_change(run: &Run, id: Id) -> bool {
    let slices = run.model.slices(id);
    let Some(program) = slices.iter().find(|slice| slice.is_program()) else { return false };
    let Some(mut given) = run.given_entitlements(id).cloned() else { return false };
    if needs_jit(run, slices) {
        add_jit(&mut given);
    }
    old_signature(program).and_then(|old| old.entitlements.as_ref()) != Some(&given.0)
}

fn inherited(run: &Run, id: Id, code: &MachO) -> Option<Entitlements> {
    let mut signatures = code.slices.iter().filter_map(old_signature);
    let old =
        signatures.find(|it| it.binds(slot::ENTITLEMENTS) || it.binds(slot::DER_ENTITLEMENTS))?;
    let Some(mut kept) = old.entitlements.clone() else {
        run.warn(WarningKind::Dropped, id, "its old entitlements cannot be read, and are dropped");
        return None;
    };
    if run.settings.hardens() {
        kept.remove(DEBUGGING);
    }
    Some(Entitlements(kept))
}

/// Electron compiles JavaScript as it runs, in its helpers too.
fn needs_jit(run: &Run, slices: &[MachSlice]) -> bool {
    let mut libraries = slices.iter().flat_map(MachSlice::libraries);
    run.settings.hardens() && libraries.any(|library| library.name.ends_with(ELECTRON))
}

fn add_jit(Entitlements(all): &mut Entitlements) {
    if !all.contains_key(JIT) {
        all.insert(JIT.into(), true.into());
    }
}
