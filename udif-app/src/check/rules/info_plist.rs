//! The values in an `Info.plist`.

use object::macho;
use udif_core::formats::bundle::Form;
use udif_core::{EntryKind, Result};

use super::sandbox::is_sandboxed;
use crate::check::codes::{FindingCode, Severity};
use crate::check::finding::Findings;
use crate::check::survey::Survey;
use crate::model::bundle::Bundle;
use crate::model::inventory::Journey;
use crate::model::load_commands::MacVersion;
use crate::model::mach_o::Processor;

const IDENTIFIER: &str = "CFBundleIdentifier";
const MINIMUM_SYSTEM: &str = "LSMinimumSystemVersion";
/// What macOS and updaters go by, and so must be text that says something.
const NEVER_BLANK: [&str; 5] =
    [IDENTIFIER, MINIMUM_SYSTEM, "CFBundleName", "CFBundleShortVersionString", "CFBundleVersion"];

/// Whether `text` holds a variable of Xcode, CMake, qmake, Maven or a template engine.
pub(super) fn has_variable(text: &str) -> bool {
    let is_name = |name: &str| {
        name.len() > 1 && name.chars().all(|c| c.is_ascii_alphanumeric() || "_.:- ".contains(c))
    };
    let marks = [("${", "}"), ("$(", ")"), ("{{", "}}")];
    let has_marks = marks.iter().any(|(start, end)| {
        let mut rests = text.split(start).skip(1);
        rests.any(|rest| rest.split_once(end).is_some_and(|(name, _)| is_name(name)))
    });
    // These marks also stand in addresses and formats, so they must be all of the value.
    let is_between = |mark| text.strip_prefix(mark).and_then(|rest| rest.strip_suffix(mark));
    has_marks || ["@", "%", "__"].into_iter().filter_map(is_between).any(is_name)
}

/// Checks any bundle that macOS starts.
pub(super) fn judge(survey: &Survey, number: usize, findings: &mut Findings) {
    let (model, bundle) = (&survey.model, &survey.model.bundles[number]);
    judge_case(survey, bundle, findings);
    let (Some(info), Some(values)) = (&bundle.info, bundle.dictionary()) else { return };
    // An app among the resources is often a template, with its blanks still to be filled.
    if !bundle.is_launched || model.is_resource(bundle.root) {
        return;
    }
    let path = model.inventory.path(info.id);
    for (key, value) in values {
        let is_vital = NEVER_BLANK.contains(&key.as_str());
        let detail = match value.as_string() {
            Some(text) if has_variable(text) => format!("{key} is {text:?}, as a template left it"),
            _ if !is_vital => continue,
            None => format!("{key} is not a string"),
            Some(text) if text.trim().is_empty() => format!("{key} is blank"),
            Some(text) if key == MINIMUM_SYSTEM && MacVersion::parse(text).is_none() => {
                format!("{key} is {text:?}, which is no version")
            }
            Some(_) => continue,
        };
        let found = findings.add(FindingCode::InfoPlistValue, &path, detail);
        let is_shown = model.is_outermost(bundle) && (is_vital || key.starts_with("CFBundle"));
        if !is_shown && key != IDENTIFIER && key != MINIMUM_SYSTEM {
            found.at_most(Severity::Note);
        }
    }
}

fn judge_case(survey: &Survey, bundle: &Bundle, findings: &mut Findings) {
    let (inventory, Some(executable)) = (&survey.model.inventory, bundle.executable) else {
        return;
    };
    let mut journey = Journey::default();
    inventory.follow(bundle.base, &bundle.executable_path, &mut journey);
    if journey.in_other_case.is_some() && bundle.is_launched {
        let detail = format!("by CFBundleExecutable, macOS looks for {}", bundle.executable_path);
        let most = if survey.is_case_sensitive() { Severity::Error } else { Severity::Note };
        findings
            .add(FindingCode::NameCase, &inventory.path(executable), detail)
            .at_most(most.min(survey.most_severe_at_launch(executable)));
    }
}

/// Checks what matters only in the app that people open.
pub(super) fn judge_app(survey: &Survey, app: &Bundle, findings: &mut Findings) -> Result<()> {
    let (model, inventory) = (&survey.model, &survey.model.inventory);
    let (Some(info), Some(values), Form::Deep) = (&app.info, app.dictionary(), app.form) else {
        return Ok(());
    };
    let path = inventory.path(info.id);
    match app.text("CFBundlePackageType") {
        Some("APPL") => {}
        Some(other) => {
            let detail = format!("CFBundlePackageType is {other:?}, and not APPL");
            findings.add(FindingCode::WrongPackageType, &path, detail);
        }
        None => {
            let is_assessed = app.seal.is_some() || findings.is_release;
            let most = match (is_assessed, inventory.child(app.base, "PkgInfo")) {
                (false, _) => Severity::Note,
                // Core Foundation takes the type from there instead.
                (true, Some(_)) => Severity::Warning,
                (true, None) => Severity::Error,
            };
            let detail = "there is no CFBundlePackageType";
            findings.add(FindingCode::WrongPackageType, &path, detail).at_most(most);
        }
    }

    let has = |name: &str| {
        inventory.find(app.base, &format!("Resources/{name}"), EntryKind::File).is_some()
    };
    let has_catalogue = app.text("CFBundleIconName").is_some() && has("Assets.car");
    let named = app.text("CFBundleIconFile").or(app.text("CFBundleIconName"));
    if let Some(icon) = named.filter(|icon| !has_catalogue && !has_variable(icon))
        && !["", ".icns", ".png", ".tiff"].iter().any(|ending| has(&format!("{icon}{ending}")))
    {
        findings.add(FindingCode::IconMissing, &path, format!("its icon, {icon}, is not there"));
    }

    let is_mac_code = model.main_slices(app).any(|own| !own.is_for(macho::PLATFORM_MACCATALYST));
    let obstacles = [
        (
            app.is_set("LSRequiresNativeExecution") && model.processors(app) == [Processor::X86_64],
            "LSRequiresNativeExecution is set, and there is no code for Apple silicon",
        ),
        (app.is_set("LSRequiresIPhoneOS") && is_mac_code, "LSRequiresIPhoneOS is set"),
        (
            !values.contains_key(IDENTIFIER)
                && app.executable.is_some_and(|id| is_sandboxed(survey, id)),
            "there is no CFBundleIdentifier, which its sandbox is named after",
        ),
    ];
    for (_, detail) in obstacles.into_iter().filter(|(is_met, _)| *is_met) {
        let symptom = "macOS is expected not to open it";
        findings
            .add_with_symptom(FindingCode::InfoPlistValue, &path, detail, symptom)
            .is_at_launch = true;
    }
    Ok(())
}
