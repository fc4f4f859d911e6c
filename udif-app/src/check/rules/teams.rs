//! Whose code an app holds.

use udif_core::Result;

use super::signatures::Judged;
use crate::check::codes::{FindingCode, Severity};
use crate::check::finding::{Findings, Integrity};
use crate::check::loader::{Process, is_swift_runtime};
use crate::check::slice::CodeSlice;
use crate::check::survey::Survey;
use crate::model::bundle::Bundle;
use crate::model::inventory::Id;

/// Reports the libraries and plug-ins that nothing links to, and that the app may not open later.
pub(super) fn judge_plug_ins(survey: &Survey, app: &Bundle, findings: &mut Findings) -> Result<()> {
    let inventory = &survey.model.inventory;
    // What lies here is loaded by macOS, as for previews.
    let for_system = inventory.child(app.base, "Library").map(|id| inventory.subtree(id));
    let is_for_app = |id: &Id| {
        !for_system.as_ref().is_some_and(|range| range.contains(id))
            && !survey.loads.refused.contains(id)
            && !is_swift_runtime(inventory.name(*id))
    };
    let images = || inventory.subtree(app.root).filter(is_for_app).flat_map(|id| survey.images(id));
    for main in app.executable.into_iter().flat_map(|id| survey.images(id)) {
        let process = Process::of(main);
        let has_other_host = images().any(|own| own.code.is_program && !Process::of(own).validates);
        for image in images().filter(|own| !own.code.is_program && process.runs(own.header)) {
            if let Some(reason) = process.distrust(image.code)
                && !survey.loads.reached.contains(&(image.id, image.header.processor))
            {
                let (symptom, most) = match has_other_host {
                    true => ("only a helper can load it, and not the app", Severity::Note),
                    false => ("the app cannot load it", Severity::Warning),
                };
                let (path, detail) = (inventory.path(image.id), format!("it {reason}"));
                findings
                    .add_with_symptom(FindingCode::LibraryValidation, &path, detail, symptom)
                    .at_most(most);
            }
        }
    }
    Ok(())
}

/// For a release, reports the code in an outermost bundle that another team signed.
pub(super) fn judge_one_team(survey: &Survey, number: usize, findings: &mut Findings) {
    fn team_of(slices: &[CodeSlice]) -> Option<&str> {
        slices.iter().filter_map(CodeSlice::signed).find(|found| !found.is_apples())?.team()
    }
    let (Some(team), true) = (team_of(survey.slices_of_bundle(number)), findings.is_release) else {
        return;
    };
    for id in survey.model.inventory.subtree(survey.model.bundles[number].root) {
        if let Some(other) = team_of(survey.slices_of_file(id)).filter(|other| *other != team) {
            let (code, path) = (FindingCode::MixedTeams, survey.model.inventory.path(id));
            let detail = format!("it is signed by team {other}, and the app by team {team}");
            if survey.loads.distrusted.contains(&id) {
                findings.add(code, &path, detail);
            } else {
                let symptom = "notarisation and Gatekeeper accept that";
                findings.add_with_symptom(code, &path, detail, symptom).at_most(Severity::Note);
            }
        }
    }
}

/// Reports each outermost bundle and each lone file that is not surely from the team asked for.
pub(in crate::check) fn judge_team(survey: &Survey, judged: &Judged, findings: &mut Findings) {
    let (model, Some(wanted)) = (&survey.model, &survey.surroundings.team) else { return };
    let bundles = model.bundles.iter().enumerate().filter(|(_, own)| model.is_outermost(own));
    let bundles = bundles.map(|(number, own)| (own.root, survey.slices_of_bundle(number)));
    let files = (model.inventory.all())
        .filter(|&id| model.kind(id).claims_to_be_mach_o() && model.outermost_root(id).is_none());
    for (id, slices) in bundles.chain(files.map(|id| (id, survey.slices_of_file(id)))) {
        let mut teams = slices.iter().map(|slice| slice.signed()?.certified_team());
        let detail = match teams.find(|team| *team != Some(wanted)) {
            _ if slices.iter().all(|slice| slice.signature.is_none()) => "it is not signed".into(),
            Some(Some(other)) => format!("it is signed by team {other}"),
            Some(None) => "Apple vouches for no team in its signature".into(),
            None if judged.get(&id) == Some(&Integrity::Intact) => continue,
            None => "its signature is not known to be intact".to_string(),
        };
        let symptom = format!("it is not shown to be from team {wanted}");
        findings.add_with_symptom(
            FindingCode::WrongTeam,
            &model.inventory.path(id),
            detail,
            &symptom,
        );
    }
}
