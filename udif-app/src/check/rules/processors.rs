//! Whether an app's helpers, tools and modules can run wherever the app does.

use std::collections::HashSet;

use udif_core::Result;
use udif_core::formats::bundle::extension;
use udif_core::formats::posix::EXECUTABLE;

use crate::check::codes::{FindingCode, Severity};
use crate::check::finding::Findings;
use crate::check::loader::is_swift_runtime;
use crate::check::survey::Survey;
use crate::model::bundle::Bundle;
use crate::model::files::{FOR_LINUX, FOR_WINDOWS, FileKind};
use crate::model::inventory::{Id, Inventory};
use crate::model::mach_o::Processor;

/// The words by which the builds of one thing for several systems differ in their names.
const TARGET_WORDS: [&str; 42] = [
    "32",
    "386",
    "64",
    "aarch64",
    "amd64",
    "android",
    "apple",
    "arm",
    "arm64",
    "armhf",
    "armv6",
    "armv7",
    "darwin",
    "dll",
    "dylib",
    "exe",
    "freebsd",
    "glibc",
    "gnu",
    "gnueabihf",
    "i386",
    "i686",
    "ia32",
    "intel",
    "jnilib",
    "linux",
    "linuxmusl",
    "mac",
    "macos",
    "msvc",
    "musl",
    "osx",
    "pc",
    "so",
    "universal",
    "unknown",
    "win",
    "win32",
    "win64",
    "windows",
    "x64",
    "x86",
];
/// Where an app keeps the tools that it runs.
const TOOL_FOLDERS: [&str; 4] = ["MacOS", "Helpers", "Resources", "bin"];

pub(super) fn judge(survey: &Survey, app: &Bundle, findings: &mut Findings) -> Result<()> {
    let (model, inventory) = (&survey.model, &survey.model.inventory);
    let wanted = model.processors(app);
    let mut available = HashSet::new();
    for id in inventory.subtree(app.root) {
        for image in survey.images(id) {
            available.insert((purpose(inventory, id), image.header.processor));
        }
    }
    let has_build_for = |id, processor| available.contains(&(purpose(inventory, id), processor));
    let is_library = |id| extension(inventory.name(id)).as_deref() == Some("dll");
    let with_dlls: HashSet<Id> = inventory
        .subtree(app.root)
        .filter(|&id| is_library(id))
        .map(|id| inventory.parent(id))
        .collect();
    // The main executable and the libraries that anything loads at launch are judged as that.
    let others = inventory.subtree(app.root).filter(|id| !survey.loads.refused.contains(id));
    for id in others.filter(|&id| Some(id) != app.executable) {
        match model.kind(id) {
            FileKind::MachO(_) => {
                let lacks = |processor: &&Processor| !has_build_for(id, **processor);
                if let Some(&lacked) = wanted.iter().find(lacks) {
                    report_lack(survey, id, lacked, findings);
                }
            }
            FileKind::Other(what @ (FOR_LINUX | FOR_WINDOWS))
                if is_meant_to_run(inventory, id, with_dlls.contains(&inventory.parent(id)))
                    && !Processor::CURRENT.into_iter().any(|any| has_build_for(id, any)) =>
            {
                let detail = format!("it is {what}, and the app has none like it for macOS");
                findings.add(FindingCode::ForeignCode, &inventory.path(id), detail);
            }
            _ => {}
        }
    }
    Ok(())
}

fn report_lack(survey: &Survey, id: Id, lacked: Processor, findings: &mut Findings) {
    let (model, slices) = (&survey.model, survey.model.slices(id));
    let is_program = slices.iter().any(|slice| slice.is_program());
    let is_obsolete = slices.iter().all(|slice| slice.processor == Processor::Obsolete);
    let is_for_a_helper = !is_program
        && Processor::CURRENT.iter().any(|&any| survey.loads.reached.contains(&(id, any)));
    if is_for_a_helper
        || is_swift_runtime(model.inventory.name(id))
        || (!is_obsolete && survey.images(id).next().is_none())
    {
        return;
    }
    let symptom = match (is_program, lacked) {
        (true, Processor::Arm64) if !is_obsolete => "on Apple silicon it needs Rosetta".into(),
        (true, _) => format!("it does not run on {}", lacked.kind_of_mac()),
        (false, _) => format!("the app cannot load it on {}", lacked.kind_of_mac()),
    };
    let detail = format!("it has no {} code, which the app has", lacked.name());
    let path = model.inventory.path(id);
    let found = findings.add_with_symptom(FindingCode::ProcessorMissing, &path, detail, &symptom);
    // Apps keep such files as templates, or for the old systems that they still serve.
    if is_obsolete && model.is_resource(id) {
        found.at_most(Severity::Note);
    }
}

/// What is the same for all builds of one tool or module: its Node package, and its name.
fn purpose(inventory: &Inventory, id: Id) -> (String, String) {
    let bare = |name: &str| {
        let name = name.to_lowercase();
        let words = name.split(|c: char| !c.is_alphanumeric());
        words.filter(|word| !TARGET_WORDS.contains(word)).collect::<String>()
    };
    let package = package_of(inventory, id).map(|folder| {
        let scope =
            Some(inventory.name(inventory.parent(folder))).filter(|name| name.starts_with('@'));
        bare(scope.unwrap_or_default()) + &bare(inventory.name(folder))
    });
    let name = inventory.name(id);
    match package {
        // A package has other modules, or more of them, for another system.
        Some(package) if extension(name).as_deref() == Some("node") => (package, String::new()),
        _ => (package.unwrap_or_default(), bare(name.strip_prefix("lib").unwrap_or(name))),
    }
}

/// The folder of the innermost Node package that holds an item.
fn package_of(inventory: &Inventory, id: Id) -> Option<Id> {
    let is_list = |folder| inventory.name(folder) == "node_modules";
    inventory.ancestors(id).skip(1).find(|&folder| {
        let parent = inventory.parent(folder);
        is_list(parent)
            || (inventory.name(parent).starts_with('@') && is_list(inventory.parent(parent)))
    })
}

/// Whether code for another system seems to stand where the app expects its own.
fn is_meant_to_run(inventory: &Inventory, id: Id, is_beside_dlls: bool) -> bool {
    let is_among_tools = TOOL_FOLDERS.contains(&inventory.name(inventory.parent(id)));
    match extension(inventory.name(id)).as_deref() {
        Some("node" | "dylib" | "jnilib" | "so" | "pyd") => true,
        // .NET and Wine run such files on a Mac, and Node packages carry them for Windows alone.
        Some("exe") => is_among_tools && !is_beside_dlls && package_of(inventory, id).is_none(),
        Some(_) => false,
        None => is_among_tools || inventory.entry(id).mode & EXECUTABLE != 0,
    }
}

/// Reports an app that has code for Apple silicon, and that macOS starts as an Intel one.
pub(super) fn judge_rosetta(survey: &Survey, app: &Bundle, findings: &mut Findings) -> Result<()> {
    let (model, Some(main)) = (&survey.model, app.executable) else { return Ok(()) };
    let priority = app.dictionary().and_then(|info| info.get("LSArchitecturePriority"));
    let names = priority.and_then(plist::Value::as_array).into_iter().flatten();
    let first = names.filter_map(plist::Value::as_string).find_map(|name| {
        Processor::CURRENT.into_iter().find(|processor| name.starts_with(processor.name()))
    });
    let has_arm64 = |id| survey.images(id).any(|image| image.header.processor == Processor::Arm64);
    let detail = match (model.kind(main), first) {
        _ if app.is_set("LSRequiresNativeExecution") => return Ok(()),
        (FileKind::Script, None | Some(Processor::X86_64))
            if model.inventory.subtree(app.root).any(has_arm64) =>
        {
            "it starts by a script, and LSArchitecturePriority does not begin with arm64"
        }
        (_, Some(Processor::X86_64)) if has_arm64(main) && model.processors(app).len() > 1 => {
            "its LSArchitecturePriority begins with x86_64"
        }
        _ => return Ok(()),
    };
    findings.add(FindingCode::AsksForRosetta, &model.inventory.path(app.root), detail);
    Ok(())
}
