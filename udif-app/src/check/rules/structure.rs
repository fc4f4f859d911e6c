//! Whether a bundle has the parts that it needs to start.

use udif_core::EntryKind;
use udif_core::formats::bundle::{Form, INFO_PLIST, has_extension};

use crate::check::codes::{FindingCode, Severity};
use crate::check::finding::{Fault, Findings};
use crate::check::survey::Survey;
use crate::model::bundle::Bundle;
use crate::model::files::{FOR_LINKER, FileKind};
use crate::model::inventory::{Destination, Id};
use crate::model::mach_o::Processor;

pub(super) fn judge(survey: &Survey, number: usize, findings: &mut Findings) {
    let (inventory, bundle) = (&survey.model.inventory, &survey.model.bundles[number]);
    let most = most_severe_for(survey, bundle, findings);
    match &bundle.info {
        // So it lies in a Python wheel, which has no links. The loader never reads it.
        None if most < Severity::Error
            && bundle.form == Form::Versioned
            && inventory.find(bundle.root, "Resources/Info.plist", EntryKind::File).is_some() => {}
        None => {
            let path = match bundle.form {
                Form::Versioned => inventory.path_within(bundle.base, "Resources/Info.plist"),
                Form::Deep | Form::Flat => inventory.path_within(bundle.base, INFO_PLIST),
            };
            findings
                .add(FindingCode::InfoPlistMissing, &path, "the bundle has no Info.plist")
                .at_most(most);
        }
        Some(info) => {
            if let Err(error) = &info.parsed {
                let fault = Fault::of(FindingCode::InfoPlistInvalid, error);
                // Apple's parser is more lenient than ours, and signing needs a readable one.
                let slices = survey.slices_of_bundle(number);
                let code = if super::signatures::signs_info(slices, &info.bytes) {
                    FindingCode::CannotTell
                } else {
                    fault.code
                };
                findings.add(code, &inventory.path(info.id), &fault.detail).at_most(most);
            }
        }
    }
    match bundle.executable {
        Some(executable) => judge_executable(survey, bundle, executable, findings),
        None if bundle.dictionary().is_some() => judge_absence(survey, number, findings),
        None => {}
    }
}

/// The gravest that a fault in a bundle's parts can be. macOS looks at those only if it starts the
/// bundle or checks its signature.
fn most_severe_for(survey: &Survey, bundle: &Bundle, findings: &Findings) -> Severity {
    let is_examined = bundle.is_launched
        || bundle.seal.is_some()
        || findings.is_release
        || (bundle.form != Form::Versioned && survey.model.is_outermost(bundle))
        || survey.pairings_around(bundle.root).any(|pairing| pairing.lists(bundle.root));
    if is_examined { survey.most_severe_for(bundle.root) } else { Severity::Warning }
}

fn judge_absence(survey: &Survey, number: usize, findings: &mut Findings) {
    let (inventory, bundle) = (&survey.model.inventory, &survey.model.bundles[number]);
    let is_signed_without = !survey.slices_of_bundle(number).is_empty();
    let was_signed_with = bundle.seal.is_some() && !is_signed_without;
    // Xcode names an executable in bundles of resources too.
    let is_for_code = !has_extension(inventory.name(bundle.root), "bundle")
        || inventory.find(bundle.base, "MacOS", EntryKind::Folder).is_some();
    let is_promised = bundle.named_executable().is_some()
        && (was_signed_with || (is_for_code && !is_signed_without));
    if !bundle.is_launched && !is_promised {
        return;
    }
    let detail = match inventory.resolve(bundle.base, &bundle.executable_path) {
        Destination::Absolute(target) => format!("the main executable is only a link to {target}"),
        Destination::Outside => {
            "the main executable is only a link that leads out of the volume".into()
        }
        Destination::Item(_) => "the main executable is not a file".into(),
        Destination::Nothing if bundle.named_executable().is_none() => {
            "Info.plist has no CFBundleExecutable, and no program has the bundle's name".into()
        }
        Destination::Nothing => "the main executable is missing".to_string(),
    };
    let path = inventory.path_within(bundle.base, &bundle.executable_path);
    let most = most_severe_for(survey, bundle, findings);
    findings.add(FindingCode::ExecutableMissing, &path, detail).at_most(most);
}

fn judge_executable(survey: &Survey, bundle: &Bundle, executable: Id, findings: &mut Findings) {
    let (path, most) =
        (survey.model.inventory.path(executable), survey.most_severe_for(bundle.root));
    let mut refuse = |what: &str, most| {
        findings
            .add(FindingCode::NotAMacProgram, &path, format!("the main executable is {what}"))
            .at_most(most);
    };
    match survey.model.kind(executable) {
        // A framework may be a static library, and other bundles' files are their hosts' affair.
        FileKind::Other(_) if !bundle.is_launched && survey.model.is_outermost(bundle) => {}
        FileKind::Other(_) if !bundle.is_launched && bundle.named_executable().is_none() => {}
        FileKind::Other(FOR_LINKER) if !bundle.is_launched => {}
        // If the app needs it in order to start, the search for its libraries says so.
        FileKind::Other(what) if !bundle.is_launched => refuse(what, Severity::Warning),
        FileKind::Other(what) => refuse(what, most),
        FileKind::MachO(code) if bundle.is_launched && bundle.form == Form::Deep => {
            if !code.is_program() {
                refuse("a library", most);
            } else if code.slices.iter().all(|slice| slice.is_for_other_system()) {
                refuse("built for iOS or another of Apple's systems", most);
            } else if code.slices.iter().all(|slice| slice.processor == Processor::Obsolete) {
                refuse(
                    "only for processors that macOS 10.15 and later do not run",
                    Severity::Warning,
                );
            }
        }
        FileKind::MachO(_) | FileKind::BadMachO(_) | FileKind::Script => {}
    }
}
