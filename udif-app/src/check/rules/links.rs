//! Whether symbolic links will lead anywhere on the customer's Mac.

use udif_core::formats::bundle::{Form, is_app};
use udif_core::formats::posix::{is_on_every_mac, is_within};
use udif_core::support::read_whole;
use udif_core::{EntryKind, ErrorKind, Result};

use crate::check::codes::{FindingCode, Severity};
use crate::check::finding::Findings;
use crate::check::survey::Survey;
use crate::model::inventory::{Destination, Id, ROOT};

/// Where strict validation lets a sealed link lead.
const SEALED_DESTINATIONS: [&str; 2] = ["/System", "/Library"];

pub(super) fn judge(survey: &Survey, findings: &mut Findings) -> Result<()> {
    let inventory = &survey.model.inventory;
    for link in inventory.all() {
        let Some(target) = inventory.target(link) else { continue };
        match survey.model.outermost_root(link) {
            Some(app) => judge_in_bundle(survey, app, link, target, findings),
            None => judge_outside(survey, link, target, findings)?,
        }
    }
    Ok(())
}

fn judge_in_bundle(survey: &Survey, app: Id, link: Id, target: &str, findings: &mut Findings) {
    let inventory = &survey.model.inventory;
    let folder = inventory.parent(link);
    let is_sealed = survey.pairings_around(link).any(|pairing| pairing.lists(link));
    // The inventory leaves out small files that are in no bundle, so go by the target's folder.
    let leaves_app = || {
        let found = target
            .rsplit_once('/')
            .and_then(|(path, _)| inventory.find(folder, path, EntryKind::Folder));
        found.is_some_and(|id| !inventory.subtree(app).contains(&id))
    };
    let (code, whither) = match inventory.resolve(folder, target) {
        Destination::Item(id) if inventory.subtree(app).contains(&id) => {
            if is_sealed && !is_under_seal(survey, link, id) {
                let detail = format!("this sealed link leads to {target}, which no seal covers");
                findings.add(FindingCode::NotStrict, &inventory.path(link), detail);
            }
            return;
        }
        Destination::Absolute(path) if is_within(&path, &SEALED_DESTINATIONS) => {
            if is_sealed && is_within(&path, &["/Library"]) {
                let detail = format!("it is a link to {path}, which only some Macs have");
                let found = findings.add(FindingCode::LinkLeadsOut, &inventory.path(link), detail);
                found.at_most(Severity::Warning);
            }
            return;
        }
        Destination::Absolute(path) if is_on_every_mac(&path) => {
            if is_sealed {
                let detail = format!("a sealed link may not lead to {path}");
                findings.add(FindingCode::NotStrict, &inventory.path(link), detail);
            }
            return;
        }
        Destination::Absolute(_) => {
            (FindingCode::LinkLeadsOut, "a place on the machine that built it")
        }
        Destination::Item(_) | Destination::Outside => {
            (FindingCode::LinkLeadsOut, "outside the bundle")
        }
        Destination::Nothing if leaves_app() => (FindingCode::LinkLeadsOut, "outside the bundle"),
        Destination::Nothing => (FindingCode::LinkDangling, "not there"),
    };
    let found = findings.add(
        code,
        &inventory.path(link),
        format!("it is a link to {target}, which is {whither}"),
    );
    // Xcode removes a framework's headers, and may leave the link to them.
    let is_framework_root = survey
        .model
        .bundles_at(folder)
        .any(|number| survey.model.bundles[number].form == Form::Versioned);
    if is_framework_root
        && code == FindingCode::LinkDangling
        && target.starts_with("Versions/")
        && !is_sealed
    {
        found.at_most(Severity::Note);
    }
}

/// Whether the nearest seal around both a link and its destination covers that.
fn is_under_seal(survey: &Survey, link: Id, destination: Id) -> bool {
    let (model, inventory) = (&survey.model, &survey.model.inventory);
    let holds_both = |&number: &usize| {
        let within = inventory.subtree(model.bundles[number].base);
        survey.pairings[number].is_some() && within.contains(&link) && within.contains(&destination)
    };
    let Some(number) = model.bundles_around(link).find(holds_both) else { return false };
    let (bundle, Some(Ok(pairing))) = (&model.bundles[number], &survey.pairings[number]) else {
        return true;
    };
    (inventory.is_folder(destination) && bundle.signature_folder != Some(destination))
        || bundle.executable == Some(destination)
        || inventory.ancestors(destination).any(|id| pairing.lists(id))
        || pairing.added.binary_search(&destination).is_ok()
}

/// Reports what is left of an image's link to `/Applications` after a copy that kept no links.
pub(super) fn judge_applications(survey: &Survey, findings: &mut Findings) -> Result<()> {
    const NAME: &str = "Applications";
    const LONGEST_STAND_IN: u64 = 2048;
    let inventory = &survey.model.inventory;
    let has_app = inventory.children(ROOT).iter().any(|&id| is_app(inventory.name(id)));
    if !has_app || survey.surroundings.destination.is_none() {
        return Ok(());
    }
    // The inventory leaves out small files that are in no bundle.
    let items = inventory.tree.list(inventory.entry(ROOT))?;
    let Some(entry) = items.iter().find(|entry| entry.name == NAME) else { return Ok(()) };
    let what = match entry.kind {
        EntryKind::Folder if inventory.tree.list(entry)?.is_empty() => "an empty folder",
        // An alias that Finder made is a file too, but is not text.
        EntryKind::File if (1..=LONGEST_STAND_IN).contains(&entry.size) => {
            let bytes = read_whole(&inventory.tree.open(entry)?, survey.limits())?;
            if !bytes.starts_with(b"/Applications") && !bytes.starts_with(b"XSym") {
                return Ok(());
            }
            "a text file"
        }
        _ => return Ok(()),
    };
    let detail = format!("it is {what}, and not a link to /Applications");
    findings.add(FindingCode::ApplicationsNotALink, NAME, detail);
    Ok(())
}

/// Any folder can be packed, so outside bundles only a link that stands for an app is a fault.
fn judge_outside(survey: &Survey, link: Id, target: &str, findings: &mut Findings) -> Result<()> {
    let inventory = &survey.model.inventory;
    let (folder, path) = (inventory.parent(link), inventory.path(link));
    let is_app = is_app(inventory.name(link));
    if is_on_every_mac(target) || (!is_app && folder != ROOT) {
        return Ok(());
    }
    let is_there = match is_app {
        true => inventory.find(folder, target, EntryKind::Folder).is_some(),
        // The inventory leaves out small files that are in no bundle.
        false => match inventory.tree.locate(&path, true) {
            Err(error) if error.kind() == ErrorKind::NotFound => false,
            found => found.map(|_| true)?,
        },
    };
    if !is_there {
        let leads_out = inventory.resolve(folder, target) != Destination::Nothing;
        let code = if leads_out { FindingCode::LinkLeadsOut } else { FindingCode::LinkDangling };
        let found = findings.add(
            code,
            &path,
            format!("it is only a link to {target}, which is not in the volume"),
        );
        found.severity = if is_app { Severity::Error } else { Severity::Note };
    }
    Ok(())
}
