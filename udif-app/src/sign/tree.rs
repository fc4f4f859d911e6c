//! Signing a whole tree, from the inside out.

use std::collections::{BTreeMap, HashMap};
use std::sync::atomic::AtomicBool;

use rayon::prelude::*;
use udif_core::support::Context;
use udif_core::{Remedy, Result, Stage, Tree, Warning, WarningKind};

use super::bundle::{self, Done};
use super::changes::Signatures;
use super::plan::{Plan, RuleSet, Sealing};
use super::settings::{Run, Settings};
use super::{file, keep};
use crate::model::seal_rules::usual_rules;
use crate::model::software::Model;
use crate::watched::Watcher;

pub(super) fn sign(settings: &Settings, tree: &dyn Tree) -> Result<Signatures> {
    let model = &Model::with_all_versions(tree, &settings.limits)?;
    let watcher = &Watcher::for_stage(Stage::Signing, settings.limits, &settings.monitor);
    let has_matched = settings.grants.iter().map(|_| AtomicBool::new(false)).collect();
    let (run, inventory) = (&Run { settings, model, watcher, has_matched }, &model.inventory);

    // The plan depends on what the main executables are.
    let executables = model.bundles.par_iter().filter_map(|bundle| bundle.executable);
    executables.try_for_each(|id| {
        model.read_file(id, false, watcher, |_| Ok(())).at(|| inventory.path(id))
    })?;
    let rules = [false, true].map(usual_rules);
    let rules = [RuleSet::compile(&rules[0])?, RuleSet::compile(&rules[1])?];
    let Plan { tasks, sealings, kept } = Plan::new(model, keep::of_bundles(run)?, &rules)?;

    let mut items = model.map_items(|id| file::visit(run, id, tasks[id]))?;
    for (root, code) in kept {
        (items[root].code, items[root].is_kept) = (Some(code), true);
    }
    let (mut signatures, mut in_attributes) = (Signatures::default(), Vec::new());
    for (id, item) in items.iter_mut().enumerate() {
        signatures.changes.append(&mut item.changes);
        if item.is_kept {
            signatures.kept.push(inventory.path(id));
        } else if item.code.is_some() {
            signatures.signed.push(inventory.path(id));
            in_attributes.extend(model.slices(id).is_empty().then(|| inventory.path(id)));
        }
    }
    let done = Done { tasks: &tasks, items, signature_files: HashMap::new() };
    sign_bundles(run, &sealings, done, &mut signatures)?;
    run.refuse_unused_grants(!signatures.kept.is_empty())?;

    let message = "it keeps its signature, which is intact and has a certificate";
    let warning = about_all(&signatures.kept, WarningKind::NoEffect, message);
    let mut warnings = vec![warning.map(|warning| warning.with_remedy(Remedy::ReplaceSignatures))];
    let message = "it is not Mach-O, but lies where macOS expects code, so its signature is in \
        extended attributes. An image keeps those, and most archives lose them; Resources is a \
        safer place";
    warnings.push(about_all(&in_attributes, WarningKind::App, message));
    warnings.into_iter().flatten().for_each(|warning| settings.monitor.report(warning));
    Ok(signatures)
}

/// Bundles at one depth do not hold each other, and so are signed side by side.
fn sign_bundles(
    run: &Run,
    sealings: &[Sealing],
    mut done: Done,
    signatures: &mut Signatures,
) -> Result<()> {
    let mut levels = BTreeMap::<usize, Vec<&Sealing>>::new();
    for sealing in sealings {
        let depth = run.model.roots_around(sealing.bundle.root).count();
        levels.entry(depth).or_default().push(sealing);
    }
    for level in levels.values().rev() {
        let sign = |sealing: &&Sealing| bundle::sign(run, sealing, &done);
        let all: Vec<_> = level.par_iter().with_max_len(1).map(sign).collect::<Result<_>>()?;
        for (Sealing { bundle, .. }, mut signed) in level.iter().zip(all) {
            // A framework's current version comes last, and speaks for the others.
            if let Some(other) = &done.items[bundle.root].code {
                signed.code.admit(other);
            }
            done.items[bundle.root].code = Some(signed.code);
            if let Some(id) = bundle.executable {
                done.items[id] = signed.executable;
            }
            done.signature_files.insert(bundle.base, signed.signature_files);
            signatures.changes.append(&mut signed.changes);
            signatures
                .signed
                .extend(bundle.is_current.then(|| run.model.inventory.path(bundle.root)));
        }
    }
    Ok(())
}

/// One warning for all of `paths`, if there are any.
fn about_all(paths: &[String], kind: WarningKind, message: &str) -> Option<Warning> {
    let (first, others) = paths.split_first()?;
    let file = match others.len() {
        0 => first.clone(),
        count => format!("{first} (and {count} more)"),
    };
    Some(Warning::new(kind, message).in_file(file))
}
