//! Whether a bundle has the parts that it needs to start.

use udif_core::formats::bundle::{Form, INFO_PLIST, has_extension};
use udif_core::{EntryKind, FileSystem, Format};

use crate::check::codes::{FindingCode, Severity};
use crate::check::finding::{Fault, Findings};
use crate::check::survey::Survey;
use crate::model::bundle::Bundle;
use crate::model::files::FileKind;
use crate::model::inventory::{Destination, Id};
use crate::model::load_commands::MacVersion;
use crate::model::mach_o::Processor;

pub(super) fn judge(survey: &Survey, number: usize, findings: &mut Findings) {
    let (inventory, bundle) = (&survey.model.inventory, &survey.model.bundles[number]);
    let most = survey.most_severe_for(bundle.root);
    match &bundle.info {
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
    findings
        .add(FindingCode::ExecutableMissing, &path, detail)
        .at_most(survey.most_severe_for(bundle.root));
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

/// Warns if the image around an app needs a newer macOS than the app does.
pub(super) fn judge_minimum_system(survey: &Survey, number: usize, findings: &mut Findings) {
    let bundle = &survey.model.bundles[number];
    let (Some((format, file_system)), true) = (survey.surroundings.destination, bundle.is_launched)
    else {
        return;
    };
    let for_format = match format {
        Format::Ulfo => Some((MacVersion(10, 11, 0), "LZFSE (ULFO)")),
        Format::Ulmo => Some((MacVersion(10, 15, 0), "LZMA (ULMO)")),
        Format::Asif => Some((MacVersion(26, 0, 0), "ASIF")),
        _ => None,
    };
    let for_file_system =
        (file_system == FileSystem::Apfs).then_some((MacVersion(10, 13, 0), "APFS"));
    let stated = bundle.text("LSMinimumSystemVersion").and_then(MacVersion::parse);
    let slices = bundle.executable.map_or(&[][..], |id| survey.model.slices(id));
    let built_for = slices.iter().map(|slice| slice.minimum_system()).min().flatten();
    if let (Some((needed, reason)), Some(minimum)) =
        (for_format.max(for_file_system), stated.or(built_for))
        && minimum < needed
    {
        let detail =
            format!("the app is for macOS {minimum} and later, but {reason} needs macOS {needed}");
        findings.add(FindingCode::ImageTooNew, &survey.model.inventory.path(bundle.root), detail);
    }
}
