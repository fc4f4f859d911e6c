//! Whether a framework's links have survived.

use udif_core::Result;
use udif_core::formats::bundle::{Form, VERSIONS};

use super::signatures::Judged;
use crate::check::codes::{FindingCode, Severity};
use crate::check::finding::{Findings, Integrity};
use crate::check::survey::Survey;

/// A link's target is short, and so is a text file that stands in for it.
const LONGEST_STAND_IN: u64 = 255;

/// Checks `Versions/Current` and the links beside `Versions`. This is done once for all versions.
pub(super) fn judge(
    survey: &Survey,
    number: usize,
    _: &Judged,
    findings: &mut Findings,
) -> Result<Integrity> {
    let (inventory, bundle) = (&survey.model.inventory, &survey.model.bundles[number]);
    let versions = inventory.child(bundle.root, VERSIONS);
    let (Some(versions), Form::Versioned, true) = (versions, bundle.form, bundle.is_current) else {
        return Ok(Integrity::Intact);
    };
    let current = inventory.child(versions, "Current");
    let beside_versions = inventory.children(bundle.root).iter().copied().filter(|&id| {
        let name = inventory.name(id);
        id != versions && !name.starts_with('.') && inventory.child(bundle.base, name).is_some()
    });
    let mut replaced =
        current.into_iter().chain(beside_versions).filter(|&id| !inventory.is_link(id));
    let (path, detail, is_usable) = match (replaced.next(), current) {
        (Some(id), _) => {
            let is_text = inventory.is_file(id)
                && inventory.entry(id).size <= LONGEST_STAND_IN
                && inventory.child(bundle.base, inventory.name(id)).is_none_or(|real| {
                    !inventory.is_file(real)
                        || inventory.entry(real).size != inventory.entry(id).size
                });
            let mut detail = format!(
                "it should be a link, and is a {}",
                if is_text { "text file" } else { "copy" }
            );
            if let others @ 1.. = replaced.count() {
                detail += &format!(", like {others} more in the framework");
            }
            (inventory.path(id), detail, !is_text)
        }
        (None, None) => {
            (inventory.path_within(versions, "Current"), "this link is missing".into(), true)
        }
        (None, Some(link))
            if inventory.find(versions, "Current", udif_core::EntryKind::Folder)
                != Some(bundle.base) =>
        {
            (
                inventory.path(link),
                "this link leads to none of the framework's versions".into(),
                false,
            )
        }
        (None, Some(_)) => return Ok(Integrity::Intact),
    };
    // The loader takes a copy as well as a link. It is checking a signature that fails.
    let is_nested_code =
        survey.pairings_around(bundle.root).any(|pairing| pairing.lists(bundle.root));
    // Without any links, as in a Python wheel, each version is still whole and can be loaded.
    let is_ambiguous = bundle.seal.is_some() && current.is_some();
    let breaks_signature = is_nested_code || is_ambiguous;
    let most = match survey.model.is_resource(bundle.root) {
        true if is_usable && !breaks_signature => Severity::Note,
        true => Severity::Warning,
        false if is_usable && !breaks_signature && !findings.is_release => Severity::Warning,
        false => Severity::Error,
    };
    let code = FindingCode::FrameworkLinksLost;
    let symptom = match is_usable && !breaks_signature {
        true => "it may still load, but breaks the signature of any app that it is signed into",
        false => code.description().symptom,
    };
    findings.add_with_symptom(code, &path, detail, symptom).at_most(most);
    Ok(if breaks_signature { Integrity::Broken } else { Integrity::Intact })
}
