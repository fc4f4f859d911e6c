//! Whether all of an app, and the image around it, works on the oldest macOS that it admits.

use udif_core::formats::bundle::is_app;
use udif_core::{FileSystem, Format, Result};

use crate::check::codes::FindingCode;
use crate::check::finding::Findings;
use crate::check::loader::is_swift_runtime;
use crate::check::survey::Survey;
use crate::model::app::{needed_system, stated_system};
use crate::model::bundle::Bundle;
use crate::model::inventory::Id;
use crate::model::load_commands::MacVersion;
use crate::model::mach_o::{MachSlice, Processor};

pub(super) fn judge_code(survey: &Survey, app: &Bundle, findings: &mut Findings) -> Result<()> {
    let (model, inventory) = (&survey.model, &survey.model.inventory);
    let processors = model.processors(app);
    // A script leaves the choice of processor to macOS.
    let processors = if processors.is_empty() { Processor::CURRENT.into() } else { processors };
    for &processor in &processors {
        let stated = stated_system(app.dictionary(), processor);
        let main = model.main_slices(app).find(|slice| slice.processor == processor);
        let of_main = main.and_then(needed_system);
        let mut report = |id, needed: MacVersion, admitted: MacVersion, symptom| {
            let detail = format!("it is built for macOS {needed}, and the app admits {admitted}");
            let path = inventory.path(id);
            let found =
                findings.add_with_symptom(FindingCode::NeedsNewerSystem, &path, detail, symptom);
            found.on(Some(processor), processors.iter().copied());
        };
        if let (Some(id), Some(needed), Some(stated)) = (app.executable, of_main, stated)
            && needed > stated
        {
            report(id, needed, stated, "the systems in between refuse to start it");
        }
        let Some(admitted) = stated.max(of_main) else { continue };
        for id in inventory.subtree(app.root) {
            let slice = survey.images(id).find(|image| image.header.processor == processor);
            if let Some(needed) = slice.and_then(|image| needed_system(image.header))
                && (needed.0, needed.1) > (admitted.0, admitted.1)
                && !is_optional(survey, id, processor, needed)
            {
                report(id, needed, admitted, FindingCode::NeedsNewerSystem.description().symptom);
            }
        }
    }
    Ok(())
}

/// Whether code is meant to be left alone on systems before `needed`.
fn is_optional(survey: &Survey, id: Id, processor: Processor, needed: MacVersion) -> bool {
    let model = &survey.model;
    // macOS itself starts these, and only if it is new enough.
    let is_for_system = |number: usize| {
        let bundle = &model.bundles[number];
        let is_extension = bundle.is_launched && !is_app(model.inventory.name(bundle.root));
        is_extension && stated_system(bundle.dictionary(), processor) >= Some(needed)
    };
    let is_weakly_linked = survey.loads.weakly_linked.contains(&id);
    !survey.loads.needed.contains(&id)
        && (is_weakly_linked || model.bundles_around(id).any(is_for_system))
        || is_swift_runtime(model.inventory.name(id))
}

/// Warns if the image around an app needs a newer macOS than the app does.
pub(super) fn judge_image(survey: &Survey, app: &Bundle, findings: &mut Findings) -> Result<()> {
    let Some((format, file_system)) = survey.surroundings.destination else { return Ok(()) };
    let for_format = match format {
        Format::Ulfo => Some((MacVersion(10, 11, 0), "LZFSE (ULFO)")),
        Format::Ulmo => Some((MacVersion(10, 15, 0), "LZMA (ULMO)")),
        Format::Asif => Some((MacVersion(26, 0, 0), "ASIF")),
        _ => None,
    };
    let for_file_system =
        (file_system == FileSystem::Apfs).then_some((MacVersion(10, 13, 0), "APFS"));
    let (info, slices) =
        (app.dictionary(), app.executable.map_or(&[][..], |id| survey.model.slices(id)));
    let admitted =
        |slice: &MachSlice| stated_system(info, slice.processor).or(needed_system(slice));
    let minimum =
        slices.iter().filter_map(admitted).min().or(stated_system(info, Processor::X86_64));
    if let (Some((needed, reason)), Some(minimum)) = (for_format.max(for_file_system), minimum)
        && minimum < needed
    {
        let detail =
            format!("the app is for macOS {minimum} and later, but {reason} needs macOS {needed}");
        findings.add(FindingCode::ImageTooNew, &survey.model.inventory.path(app.root), detail);
    }
    Ok(())
}
