//! Running the table of rules on a tree, from the inside out.

use std::collections::HashSet;

use udif_core::Result;

use super::codes::FindingCode;
use super::finding::{Findings, Integrity};
use super::policy;
use super::report::{CheckReport, CheckedCode};
use super::rules::{Judged, RULES, Rule, judge_loose_file, judge_stapled_ticket};
use super::survey::Survey;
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
                Rule::Outermost(_) | Rule::Tree(_) => {}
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
        for rule in RULES.iter().filter(|_| model.is_outermost(bundle)) {
            if let Rule::Outermost(judge) = rule {
                judge(survey, number, &mut findings);
            }
        }
    }

    for rule in RULES {
        if let Rule::Tree(judge) = rule {
            judge(survey, &mut findings)?;
        }
    }
    if report.bundles.is_empty() && report.programs.is_empty() {
        findings.add(FindingCode::NoCode, ".", "it holds no bundle and no Mach-O program");
    }
    Ok(CheckReport { findings: findings.into_sorted(), ..report })
}
