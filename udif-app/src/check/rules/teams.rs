//! Whether the code within one app is signed by one team.

use std::collections::HashMap;

use crate::check::code_signature::CodeSignature;
use crate::check::codes::{FindingCode, Severity};
use crate::check::finding::Findings;
use crate::check::slice::CodeSlice;
use crate::check::survey::Survey;
use crate::model::load_commands::Linkage;
use crate::signature::directory::flag;

const LOADS_ANY_LIBRARY: &str = "com.apple.security.cs.disable-library-validation";

fn is_apples(signature: &CodeSignature) -> bool {
    signature.signer.as_ref().is_some_and(|signer| signer.is_apple())
}

/// Reports the hardened programs in an outermost bundle that link to a library there which
/// they may not load.
pub(super) fn judge_libraries(survey: &Survey, number: usize, findings: &mut Findings) {
    let (inventory, app) = (&survey.model.inventory, survey.model.bundles[number].root);
    // The loader's search is not followed. A library counts as refused if all of its name are.
    let mut by_name: HashMap<&str, Vec<&CodeSlice>> = HashMap::new();
    for id in inventory.subtree(app) {
        for slice in survey.slices_of_file(id).iter().filter(|slice| !slice.is_program) {
            by_name.entry(inventory.name(id)).or_default().push(slice);
        }
    }
    for id in inventory.subtree(app) {
        let slices = survey.model.slices(id).iter().zip(survey.slices_of_file(id));
        for (header, program) in slices.filter(|(header, _)| header.is_program()) {
            let Some(signature) = program.signed().filter(|found| found.faults.is_empty()) else {
                continue;
            };
            if !signature.has_flag(flag::HARDENED_RUNTIME | flag::LIBRARY_VALIDATION)
                || signature.is_entitled(LOADS_ANY_LIBRARY) != Some(false)
            {
                continue;
            }
            let team = signature.team();
            let is_allowed = |library: &&CodeSlice| {
                library.signed().is_some_and(|found| {
                    is_apples(found) || (team.is_some() && found.team() == team)
                })
            };
            // The system has its own copy of Swift's libraries, and prefers it.
            let names = header
                .libraries()
                .filter(|library| {
                    library.linkage == Linkage::Plain
                        && !library.is_weak
                        && library.name.starts_with('@')
                })
                .filter_map(|library| library.name.rsplit('/').next());
            for name in names.filter(|name| !name.starts_with("libswift")) {
                if by_name.get(name).is_some_and(|all| !all.iter().any(is_allowed)) {
                    let detail = format!(
                        "it is hardened, and links to {name}, which is not signed by its team"
                    );
                    let most =
                        if team.is_some() { survey.most_severe_for(id) } else { Severity::Warning };
                    findings
                        .add(FindingCode::LibraryValidation, &inventory.path(id), detail)
                        .at_most(most);
                }
            }
        }
    }
}

/// For a release, reports the code in an outermost bundle that another team signed.
pub(super) fn judge_one_team(survey: &Survey, number: usize, findings: &mut Findings) {
    fn team_of(slices: &[CodeSlice]) -> Option<&str> {
        slices.iter().filter_map(CodeSlice::signed).find(|found| !is_apples(found))?.team()
    }
    let (Some(team), true) = (team_of(survey.slices_of_bundle(number)), findings.is_release) else {
        return;
    };
    for id in survey.model.inventory.subtree(survey.model.bundles[number].root) {
        if let Some(other) = team_of(survey.slices_of_file(id)).filter(|other| *other != team) {
            let detail = format!("it is signed by team {other}, and the app by team {team}");
            findings
                .add(FindingCode::MixedTeams, &survey.model.inventory.path(id), detail)
                .at_most(survey.most_severe_for(id));
        }
    }
}
