//! Sealing one bundle and signing its main executable, once all within it is signed.

use std::collections::HashMap;
use std::sync::Arc;

use udif_core::formats::signature::seal::{NewSeal, Rule, SEAL_FILE, SIGNATURE_FOLDER};
use udif_core::formats::signature::super_blob::slot;
use udif_core::support::{Context, join_path};
use udif_core::{Error, Result, WarningKind};

use super::changes::{Change, Edit};
use super::file::{self, Detached};
use super::item::{Code, Enclosure, Item};
use super::plan::{Sealing, Task};
use super::settings::Run;
use crate::model::bundle::Bundle;
use crate::model::files::FileKind;
use crate::model::inventory::Id;
use crate::signature::digest::Algorithm;

/// What has been signed so far.
pub(super) struct Done<'a> {
    pub(super) tasks: &'a [Task],
    pub(super) items: Vec<Item>,
    /// The files in the new signature folders, by the bases that hold those.
    pub(super) signature_files: HashMap<Id, Detached>,
}

pub(super) struct SignedBundle {
    pub(super) code: Code,
    pub(super) executable: Item,
    pub(super) signature_files: Detached,
    pub(super) changes: Vec<Change>,
}

pub(super) fn sign(run: &Run, sealing: &Sealing, done: &Done) -> Result<SignedBundle> {
    let (inventory, bundle) = (&run.model.inventory, sealing.bundle);
    let info = bundle.info.as_ref().ok_or_else(|| Error::damaged("it has no Info.plist"))?;
    let seal = seal(run, sealing, done)?;
    let enclosure = Enclosure {
        name: inventory.name(bundle.root),
        info: bundle.dictionary(),
        bound: vec![(slot::INFO_PLIST, &info.bytes), (slot::SEAL, &seal)],
    };
    // Without a main executable, the signature is over Info.plist.
    let covered = bundle.executable.unwrap_or(info.id);
    let (mut executable, mut signature_files, code) =
        sign_covered(run, covered, &enclosure, done.tasks[covered])
            .at(|| inventory.path(covered))?;
    signature_files.push((SEAL_FILE, seal));
    let mut changes = replace_signature_files(run, bundle, &signature_files)?;
    changes.append(&mut executable.changes);
    if let Some(id) = bundle.executable {
        changes.extend(file::replace_attributes(run, id, Vec::new())?);
    }
    Ok(SignedBundle { code, executable, signature_files, changes })
}

fn sign_covered(
    run: &Run,
    id: Id,
    enclosure: &Enclosure,
    task: Task,
) -> Result<(Item, Detached, Code)> {
    match run.model.kind(id) {
        FileKind::MachO(code) => {
            let mut item = file::sign_mach_o(run, id, code, enclosure, task)?;
            let code = item.code.take().ok_or_else(|| Error::damaged("it has no slices"))?;
            Ok((item, Vec::new(), code))
        }
        FileKind::BadMachO(error) => Err(error.clone()),
        FileKind::Script | FileKind::Other(_) => {
            let (parts, code) = file::sign_detached(run, id, enclosure)?;
            let mut item = Item::default();
            file::hash_content(run, id, None, task, &mut item)?;
            Ok((item, parts, code))
        }
    }
}

fn seal(run: &Run, sealing: &Sealing, done: &Done) -> Result<Vec<u8>> {
    let (inventory, mut seal) = (&run.model.inventory, NewSeal::default());
    let add_file = |seal: &mut NewSeal, path: &str, rules: [Option<&Rule>; 2], item: &Item| {
        if let Some(rule) = rules[0] {
            seal.add_to_version_1(path, rule, &item.sha1);
        }
        if let Some(rule) = rules[1] {
            seal.add_file(path, rule, sealing.has_sha1.then_some(&item.sha1), &item.sha256);
        }
    };
    for &(id, rules) in sealing.items.iter().filter(|(id, _)| !done.tasks[*id].is_superseded) {
        let (mut path, item) = (inventory.path_from(sealing.bundle.base, id), &done.items[id]);
        if let Some(spell) = run.settings.spelling.as_ref().filter(|_| !path.is_ascii()) {
            path = Vec::from_iter(path.split('/').map(|name| spell(name))).join("/");
        }
        match (rules[1], inventory.target(id)) {
            (Some(rule), Some(target)) => seal.add_link(&path, rule, target),
            (Some(rule), None) if rule.is_nested => {
                let code = item.code.as_ref().ok_or_else(|| not_code().at(inventory.path(id)))?;
                seal.add_code(&path, rule, &code.best, &code.requirement());
            }
            _ if inventory.is_file(id) => add_file(&mut seal, &path, rules, item),
            // A bundle that is sealed as data has its new signature sealed with it.
            _ => {
                for (name, bytes) in done.signature_files.get(&id).into_iter().flatten() {
                    let path = format!("{path}/{SIGNATURE_FOLDER}/{name}");
                    let rules = sealing.rules.find(&path);
                    if rules[1].is_some_and(|rule| rule.is_nested) {
                        return Err(no_extension().at(inventory.path(id)));
                    }
                    let [sha1, sha256] =
                        [Algorithm::Sha1, Algorithm::Sha256].map(|it| it.hash(bytes));
                    add_file(&mut seal, &path, rules, &Item { sha1, sha256, ..Item::default() });
                }
            }
        }
    }
    let [first, second] = sealing.rules.all;
    Ok(seal.finish(first, second))
}

fn not_code() -> Error {
    Error::unsupported(
        "macOS takes a folder in this place for a bundle if its name has a dot, and this is none",
    )
    .with_hint("move it to Resources, and leave a link in its place")
}

fn no_extension() -> Error {
    Error::unsupported("it is part of a nested bundle whose name has no extension")
        .with_hint("give the bundle one, such as .app, or move it to Resources")
}

/// The changes that leave a bundle with just these files in its signature folder, and no ticket.
fn replace_signature_files(run: &Run, bundle: &Bundle, files: &Detached) -> Result<Vec<Change>> {
    let (inventory, mut changes) = (&run.model.inventory, Vec::new());
    let exactly =
        |folder, name| inventory.child(folder, name).filter(|&id| inventory.name(id) == name);
    let remove = |id| Edit::Remove.at(inventory.path(id));
    if let Some(ticket) = exactly(bundle.base, SEAL_FILE) {
        // Old tools left a link of this name, which is no ticket.
        if inventory.is_file(ticket) {
            let message = "its notarisation ticket is dropped, since that is for the old signature";
            run.warn(WarningKind::Dropped, bundle.root, message);
        }
        changes.push(remove(ticket));
    }
    let mut folder = exactly(bundle.base, SIGNATURE_FOLDER);
    changes.extend(folder.take_if(|id| !inventory.is_folder(*id)).map(remove));
    for &id in folder.map_or(&[][..], |folder| inventory.children(folder)) {
        if !inventory.is_file(id) || !files.iter().any(|(name, _)| *name == inventory.name(id)) {
            changes.push(remove(id));
        }
    }
    for (name, bytes) in files {
        let old = folder.and_then(|folder| exactly(folder, name));
        let old = old
            .filter(|&id| inventory.is_file(id) && inventory.entry(id).size == bytes.len() as u64);
        if old.map(|id| inventory.read(id, &run.settings.limits)).transpose()?.as_ref()
            != Some(bytes)
        {
            let path = inventory.path_within(bundle.base, &join_path(SIGNATURE_FOLDER, name));
            changes.push(Edit::Write(Arc::new(bytes.clone())).at(path));
        }
    }
    Ok(changes)
}
