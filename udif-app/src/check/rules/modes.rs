//! Permission bits, which no signature covers and many ways of copying lose.

use crate::check::codes::{FindingCode, Severity};
use crate::check::finding::Findings;
use crate::check::survey::Survey;
use crate::model::files::FileKind;
use crate::model::inventory::Id;

const OWNER_EXECUTES: u16 = 0o100;
const OTHERS_READ: u16 = 0o004;
const OTHERS_WRITE: u16 = 0o002;
const OTHERS_EXECUTE: u16 = 0o001;

/// Checks the modes of everything in an outermost bundle.
pub(super) fn judge(survey: &Survey, number: usize, findings: &mut Findings) {
    if !survey.surroundings.has_mac_metadata() {
        return;
    }
    let (inventory, app) = (&survey.model.inventory, survey.model.bundles[number].root);
    let (mut closed, mut open) = (Vec::new(), Vec::new());
    for id in inventory.subtree(app).filter(|&id| !inventory.is_link(id)) {
        let mode = inventory.entry(id).mode;
        let is_run = judge_execute_bit(survey, id, findings) && mode & OWNER_EXECUTES != 0;
        let needed = if is_run || inventory.is_folder(id) {
            OTHERS_READ | OTHERS_EXECUTE
        } else {
            OTHERS_READ
        };
        if mode & needed != needed {
            closed.push(id);
        }
        if mode & OTHERS_WRITE != 0 {
            open.push(id);
        }
    }
    let kinds = [
        (FindingCode::OwnerOnly, closed, "shuts other users out"),
        (FindingCode::WorldWritable, open, "lets anyone write to it"),
    ];
    for (code, items, effect) in kinds {
        let Some((&first, others)) = items.split_first() else { continue };
        let mut detail = format!("its mode, {:03o}, {effect}", inventory.entry(first).mode);
        if !others.is_empty() {
            detail += &format!(", as with {} more in the bundle", others.len());
        }
        findings.add(code, &inventory.path(first), detail);
    }
}

/// Reports an item that is a program without its execute bit. Returns whether it is a program.
fn judge_execute_bit(survey: &Survey, id: Id, findings: &mut Findings) -> bool {
    let inventory = &survey.model.inventory;
    let main_of = survey.model.main_of(id).map(|number| &survey.model.bundles[number]);
    // Libraries are loaded whatever their mode, and other scripts may be passed to an interpreter.
    let is_program = main_of.is_some_and(|bundle| bundle.is_launched)
        || match survey.model.kind(id) {
            FileKind::MachO(code) => code.is_program(),
            FileKind::Script => main_of.is_some(),
            FileKind::BadMachO(_) | FileKind::Other(_) => false,
        };
    let mode = inventory.entry(id).mode;
    if is_program && mode & OWNER_EXECUTES == 0 {
        let (code, path) = (FindingCode::NotExecutable, inventory.path(id));
        if let Some(bundle) = main_of {
            let detail = format!("the main executable has mode {mode:03o}, with no execute bit");
            findings.add(code, &path, detail).at_most(survey.most_severe_for(bundle.root));
        } else {
            let detail = format!("this program has mode {mode:03o}, with no execute bit");
            // An app may copy a program out of its resources, and set the mode itself. But a
            // packager leaves one out of Electron's archive only so that it can be run in place.
            let is_unpacked = inventory
                .ancestors(id)
                .map(|id| inventory.name(id))
                .any(|name| name.ends_with(".asar.unpacked") || name == "node_modules");
            let is_data = survey.model.is_resource(id) && !is_unpacked;
            let most = if is_data { Severity::Note } else { Severity::Warning };
            findings.add_with_symptom(code, &path, detail, "the app cannot start it").at_most(most);
        }
    }
    is_program
}
