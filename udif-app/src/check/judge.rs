//! Running the table of rules on a tree, from the inside out.

use std::collections::HashSet;

use udif_core::Result;
use udif_core::formats::bundle::INFO_PLIST;

use super::codes::{FindingCode, Severity};
use super::finding::{Finding, Findings, Integrity};
use super::policy;
use super::report::{CheckReport, CheckedCode};
use super::rules::{Judged, RULES, Rule, judge_loose_file, judge_stapled_ticket, judge_team};
use super::survey::Survey;
use crate::model::app::App;
use crate::model::inventory::Id;

pub(super) fn judge_tree(survey: &Survey, mut findings: Findings) -> Result<CheckReport> {
    let (model, mut report, mut judged) = (&survey.model, CheckReport::default(), Judged::new());
    let executables: HashSet<Id> =
        model.bundles.iter().filter_map(|bundle| bundle.executable).collect();
    for id in model.inventory.all() {
        if !model.kind(id).claims_to_be_mach_o() || executables.contains(&id) {
            continue;
        }
        let integrity = judge_loose_file(survey, id, &mut judged, &mut findings);
        if model.outermost_root(id).is_none() {
            let signature = policy::summarise(survey.slices_of_file(id), integrity);
            let path = model.inventory.path(id);
            report.programs.push(CheckedCode { path, signature, ticket: None });
        }
    }

    for (number, bundle) in model.bundles.iter().enumerate().rev() {
        // A framework is as sound as the worst of its versions.
        let mut integrity = judged.get(&bundle.root).copied().unwrap_or(Integrity::Intact);
        for rule in RULES {
            match rule {
                Rule::Bundle(judge) => judge(survey, number, &mut findings),
                Rule::Signature(judge) => {
                    integrity = integrity.max(judge(survey, number, &judged, &mut findings)?);
                }
                Rule::File(_) | Rule::Outermost(_) | Rule::App(_) | Rule::Tree(_) => {}
            }
        }
        judged.insert(bundle.root, integrity);
    }

    for (number, bundle) in model.bundles.iter().enumerate().filter(|(_, found)| found.is_current) {
        report.bundles.push(CheckedCode {
            path: model.inventory.path(bundle.root),
            signature: policy::summarise(survey.slices_of_bundle(number), judged[&bundle.root]),
            ticket: judge_stapled_ticket(survey, number, &mut findings)?,
        });
        if !model.is_outermost(bundle) {
            continue;
        }
        let is_app = model.app_around(bundle.root).is_some();
        for rule in RULES {
            match rule {
                Rule::Outermost(judge) => judge(survey, number, &mut findings),
                Rule::App(judge) if is_app => judge(survey, bundle, &mut findings)?,
                _ => {}
            }
        }
        if is_app {
            report.apps.push(describe(survey, number));
        }
    }

    for rule in RULES {
        match rule {
            Rule::File(judge) => (model.inventory.all())
                .filter(|&id| !model.slices(id).is_empty())
                .for_each(|id| judge(survey, id, &mut findings)),
            Rule::Tree(judge) => judge(survey, &mut findings)?,
            _ => {}
        }
    }
    if report.bundles.is_empty() && report.programs.is_empty() {
        let found =
            findings.add(FindingCode::NoCode, ".", "it holds no bundle and no Mach-O program");
        if survey.surroundings.team.is_some() {
            found.severity = Severity::Error;
        }
    }
    let closed = findings.list.iter().filter(|found| found.code == FindingCode::NotOpened);
    report.not_opened = closed.map(|found| found.path.clone()).collect();
    judge_team(survey, &judged, &mut findings);
    mark_those_at_launch(survey, &mut findings.list);
    findings.join_slices();
    Ok(CheckReport { findings: findings.into_sorted(), ..report })
}

fn describe(survey: &Survey, number: usize) -> App {
    let (model, bundle) = (&survey.model, &survey.model.bundles[number]);
    let slices = bundle.executable.map_or(&[][..], |id| model.slices(id));
    let mut app = App::describe(&model.inventory.path(bundle.root), bundle.dictionary(), slices);
    let signature = survey.slices_of_bundle(number).iter().find_map(|slice| slice.signed());
    app.team = signature.and_then(|found| found.team()).map(String::from);
    app
}

/// Marks the faults in the files that an app needs in order to start.
fn mark_those_at_launch(survey: &Survey, findings: &mut [Finding]) {
    use FindingCode::*;
    let (model, inventory) = (&survey.model, &survey.model.inventory);
    let mut paths: HashSet<_> = survey.loads.needed.iter().map(|&id| inventory.path(id)).collect();
    for app in model.bundles.iter().filter(|bundle| model.is_outermost(bundle)) {
        paths.extend(app.executable.map(|id| inventory.path(id)));
        let expected = [app.executable_path.as_str(), INFO_PLIST];
        paths.extend(expected.map(|path| inventory.path_within(app.base, path)));
    }
    for finding in findings {
        let stops_code = matches!(
            finding.code,
            InfoPlistMissing
                | InfoPlistInvalid
                | ExecutableMissing
                | NotAMacProgram
                | NotExecutable
                | ProgramDamaged
                | CodeModified
                | SignatureInvalid
                | Arm64Unsigned
                | LoaderRefuses
                | NameCase
                | InterpreterMissing
                | JitNotAllowed
                | SandboxNotInherited
        );
        finding.is_at_launch |= stops_code && paths.contains(&finding.path);
    }
}
