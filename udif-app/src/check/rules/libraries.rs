//! What came of looking for each program's libraries.

use plist::Value;
use udif_core::Result;

use crate::check::codes::{FindingCode, Severity};
use crate::check::finding::{Finding, Findings};
use crate::check::loader::{
    Failure, Miss, Problem, Trouble, Unfit, is_system_library, refused_forms,
};
use crate::check::survey::Survey;
use crate::model::inventory::{Id, ROOT};
use crate::model::load_commands::Command;
use crate::signature::directory::flag;

const TAKES_VARIABLES: &str = "com.apple.security.cs.allow-dyld-environment-variables";

pub(super) fn judge(survey: &Survey, findings: &mut Findings) -> Result<()> {
    let inventory = &survey.model.inventory;
    // The same for all of a program's libraries, which follow one another.
    let mut environment = None;
    for trouble in &survey.loads.troubles {
        let (path, name) = (inventory.path(trouble.asker), &trouble.name);
        let found = match &trouble.problem {
            Problem::NotLoaded(failure) => {
                if environment.is_none_or(|(root, _)| root != trouble.root) {
                    environment = Some((trouble.root, sets_paths(survey, trouble.root)));
                }
                let sets_paths = environment.is_some_and(|(_, sets_paths)| sets_paths);
                report_failure(survey, trouble, failure, sets_paths, findings)
            }
            Problem::OtherCase(item) => {
                let detail = format!("it needs {name}, and the name is {}", inventory.name(*item));
                let found = findings.add(FindingCode::NameCase, &path, detail);
                let most =
                    if survey.is_case_sensitive() { Severity::Error } else { Severity::Note };
                found.at_most(most)
            }
            _ if survey.surroundings.is_installed => continue,
            Problem::OutsideApp(library) => {
                let detail = "it loads libraries from outside the app";
                let found = findings.add(FindingCode::LibraryOutsideApp, &path, detail);
                found.details.push(format!("such as: {}", inventory.path(*library)));
                found
            }
            Problem::FixedPlace => {
                let detail = format!("it names a library of the app by a fixed path, {name}");
                findings.add(FindingCode::LibraryOutsideApp, &path, detail)
            }
        };
        found.is_at_launch = survey.model.starts_app(trouble.root);
        let processors = survey.images(trouble.root).map(|image| image.header.processor);
        found.on(Some(trouble.processor), processors);
        found.at_most(survey.most_severe_at_launch(trouble.root));
    }
    if let Some(id) = survey.loads.gave_up_at {
        let detail = "there are too many libraries to follow, from this file on";
        findings.add(FindingCode::CannotTell, &inventory.path(id), detail).severity =
            Severity::Warning;
    }
    Ok(())
}

fn report_failure<'f>(
    survey: &Survey,
    trouble: &Trouble,
    failure: &Failure,
    sets_paths: bool,
    findings: &'f mut Findings,
) -> &'f mut Finding {
    let (inventory, name) = (&survey.model.inventory, &trouble.name);
    let met = |wanted: Miss| failure.tried.iter().any(|(_, miss)| *miss == wanted);
    let unfit = failure.tried.iter().find_map(|(_, miss)| match miss {
        Miss::Unfit(_, unfit) => Some(unfit),
        _ => None,
    });
    let (code, reason) = match (unfit, failure.namesake) {
        (Some(unfit @ Unfit::Team(_)), _) => (FindingCode::LibraryValidation, unfit.to_string()),
        (Some(unfit @ Unfit::Form(_)), _) => (FindingCode::LoaderRefuses, unfit.to_string()),
        (Some(unfit), _) => (FindingCode::LibraryUnfit, unfit.to_string()),
        (None, _) if name.starts_with('/') => {
            (FindingCode::LibraryNotOnMac, "is not part of macOS".into())
        }
        (None, Some(_)) => (FindingCode::LibraryMissing, "is not where it looks".into()),
        (None, None) => (FindingCode::LibraryMissing, "is missing".into()),
    };
    // What is sought within the app is its own, and macOS has no framework by such a name.
    let is_own_framework =
        name.starts_with('@') && name.contains(".framework/") && met(Miss::Absent);
    let may_be_macos = is_system_library(name) || (unfit.is_none() && !is_own_framework);
    let doubt = if sets_paths {
        Some("the DYLD_ variables that it sets lead to it")
    } else if met(Miss::NeedsInstaller) || (survey.surroundings.is_installed && unfit.is_none()) {
        Some("an installer provides it")
    } else if met(Miss::InSystem) || (failure.uses_fallback && may_be_macos) {
        Some("macOS has a library of that name")
    } else {
        failure.is_incomplete.then_some("one of its many other run paths leads to it")
    };
    let is_program = survey.images(trouble.root).any(|image| image.code.is_program);
    let mut symptom = match (survey.model.starts_app(trouble.root), is_program) {
        (true, _) => "the app stops at launch".to_string(),
        (false, true) => format!("{} stops at launch", inventory.name(trouble.root)),
        (false, false) => "it fails if it is ever loaded".into(),
    };
    symptom.extend(doubt.map(|doubt| format!(", unless {doubt}")));
    let detail = format!("it needs {name}, which {reason}");
    let found = findings.add_with_symptom(code, &inventory.path(trouble.asker), detail, &symptom);

    if !trouble.chain.is_empty() {
        let chain = [Some(trouble.root)].into_iter().chain(trouble.chain.iter().copied());
        let names: Vec<_> = chain.map(|id| id.map_or("...", |id| inventory.name(id))).collect();
        found.details.push(format!("loaded by: {}", names.join(" -> ")));
    }
    let tried = failure.tried.iter().filter(|(place, _)| place != name);
    found.details.extend(tried.map(|(place, miss)| format!("tried: {place} ({miss})")));
    if failure.tried.is_empty() {
        found.details.push("tried: nothing, since there is no run path (LC_RPATH)".into());
    }
    if let (Some(id), None) = (failure.namesake, unfit) {
        found.details.push(format!("not tried: {}", inventory.path(id)));
    }
    if doubt.is_some() {
        found.at_most(Severity::Warning);
    }
    // What lies beside a file that is checked by itself cannot be seen.
    let is_alone = inventory.children(ROOT) == [trouble.root];
    if is_alone && code == FindingCode::LibraryMissing {
        found.at_most(Severity::Note);
    }
    found
}

/// Whether a program starts with variables that make dyld look in other places.
fn sets_paths(survey: &Survey, program: Id) -> bool {
    let is_for_paths = |key: &str| key.starts_with("DYLD_") && key.contains("_PATH");
    let info = survey.model.main_of(program).and_then(|at| survey.model.bundles[at].dictionary());
    let variables = info.and_then(|info| info.get("LSEnvironment")).and_then(Value::as_dictionary);
    let in_info = variables.is_some_and(|all| all.keys().any(|key| is_for_paths(key)));
    survey.images(program).any(|image| {
        let ignores_info = image.code.signed().is_some_and(|signature| {
            signature.has_flag(flag::HARDENED_RUNTIME)
                && signature.is_entitled(TAKES_VARIABLES) == Some(false)
        });
        let mut commands = image.header.commands.iter().map(|command| &command.content);
        (in_info && !ignores_info)
            || commands.any(|own| matches!(own, Command::Environment(set) if is_for_paths(set)))
    })
}

/// Reports the load commands that dyld refuses in a file, unless whatever needs it has done so.
pub(super) fn judge_load_commands(survey: &Survey, id: Id, findings: &mut Findings) {
    let images = survey.images(id).filter(|_| !survey.loads.refused.contains(&id));
    for image in images.clone() {
        for form in refused_forms(image.header) {
            let code = FindingCode::LoaderRefuses;
            let symptom = match form.is_fatal {
                true => code.description().symptom,
                false => "macOS 15.4 to 15.7 do not load it",
            };
            let (path, detail) = (survey.model.inventory.path(id), format!("it {}", form.reason));
            findings
                .add_with_symptom(code, &path, detail, symptom)
                .on(Some(image.header.processor), images.clone().map(|all| all.header.processor))
                .at_most(survey.most_severe_at_launch(id));
        }
    }
}
