//! What an app is, as its customers would be told.

use std::collections::{HashSet, VecDeque};

use object::macho;
use plist::Dictionary;
use udif_core::formats::bundle::{self, CONTENTS, INFO_PLIST};
use udif_core::formats::property_list;
use udif_core::formats::signature::seal::SIGNATURE_FOLDER;
use udif_core::support::{Context, join_path, read_vec, read_whole};
use udif_core::{Entry, EntryKind, Limits, Result, Tree};

use super::files::FileKind;
use super::load_commands::MacVersion;
use super::mach_o::{HEAD_LEN, MachSlice, Processor};
use crate::signature::directory::Directory;

/// The first macOS for Apple silicon.
const FIRST_ON_ARM64: MacVersion = MacVersion(11, 0, 0);
/// Apps lie near the top, and a whole system's disk should not be listed to find them.
const MAX_FOLDERS_SEARCHED: usize = 2000;

/// An application that lies in no other bundle.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct App {
    /// Its path from the tree's root, which is `.`.
    pub path: String,
    /// The name in its `Info.plist`, or else that of its folder.
    pub name: String,
    /// `CFBundleIdentifier`.
    pub identifier: Option<String>,
    /// `CFBundleShortVersionString`.
    pub version: Option<String>,
    /// `CFBundleVersion`.
    pub build: Option<String>,
    /// The oldest macOS that both its `Info.plist` and its program admit, such as `11.0`.
    pub minimum_macos: Option<String>,
    /// The processors that its program has code for, such as `arm64`; none for a script.
    pub architectures: Vec<&'static str>,
    /// The team that its signature names. That alone proves nothing.
    pub team: Option<String>,
}

impl App {
    /// The apps in a tree, in the order of their paths. Of each, only `Info.plist` and the
    /// program's headers and signature are read, and nothing is verified.
    ///
    /// The search goes from the top down, and ends after 2,000 folders.
    ///
    /// # Errors
    ///
    /// Fails if the tree cannot be read, or exceeds a limit.
    pub fn find_all(tree: &dyn Tree, limits: &Limits) -> Result<Vec<App>> {
        let (mut apps, mut seen) = (Vec::new(), HashSet::new());
        let mut ahead = VecDeque::from([(String::new(), tree.root()?)]);
        while let Some((path, folder)) = ahead.pop_front() {
            if bundle::is_app(&folder.name) || path.is_empty() {
                let path = if path.is_empty() { "." } else { &path };
                if let Some(app) = Self::read(tree, path, &folder, limits).at(|| path)? {
                    apps.push(app);
                    continue;
                }
            }
            let mut items = tree.list(&folder).at(|| &path)?;
            items.sort_by(|a, b| a.name.cmp(&b.name));
            for item in items.into_iter().filter(|item| item.kind == EntryKind::Folder) {
                let is_inside_bundle = [CONTENTS, bundle::VERSIONS].contains(&&*item.name)
                    && bundle::extension(&folder.name).is_some_and(|found| found != "pkg");
                let has_room = seen.len() < MAX_FOLDERS_SEARCHED
                    || (bundle::is_app(&item.name) && !bundle::is_app(&folder.name));
                if has_room && !is_inside_bundle && seen.insert(item.id) {
                    ahead.push_back((join_path(&path, &item.name), item));
                }
            }
        }
        apps.sort_by(|a, b| a.path.cmp(&b.path));
        Ok(apps)
    }

    fn read(tree: &dyn Tree, path: &str, folder: &Entry, limits: &Limits) -> Result<Option<App>> {
        let open = |names: &[&str]| {
            let mut entry = folder.clone();
            for name in [CONTENTS].iter().chain(names) {
                let is_folder = entry.kind == EntryKind::Folder;
                match if is_folder { tree.find(&entry, name)? } else { None } {
                    Some(found) => entry = found,
                    None => return Ok(None),
                }
            }
            (entry.kind == EntryKind::File).then(|| tree.open(&entry)).transpose()
        };
        let Some(info) = open(&[INFO_PLIST])? else { return Ok(None) };
        let info = property_list::parse_as_macos(&read_whole(&info, limits)?, limits).ok();
        let named = text(info.as_ref(), "CFBundleExecutable");
        let mut slices = Vec::new();
        if let Some(file) = open(&["MacOS", &named.unwrap_or_else(|| bundle::stem(path))])? {
            let head = read_vec(&file, 0, file.size().min(HEAD_LEN))?;
            if let FileKind::MachO(code) = FileKind::read(&file, &head, limits) {
                slices = code.slices;
            }
        }
        let mut app = App::describe(path, info.as_ref(), &slices);
        if let (true, Some(file)) = (slices.is_empty(), open(&[SIGNATURE_FOLDER, "CodeDirectory"])?)
        {
            let bytes = read_whole(&file, limits)?;
            app.team = Directory::parse(&bytes).ok().and_then(|(directory, _)| directory.team);
        }
        Ok(Some(app))
    }

    /// `slices` are those of its main executable.
    pub(crate) fn describe(path: &str, info: Option<&Dictionary>, slices: &[MachSlice]) -> App {
        let mut architectures: Vec<_> = slices.iter().map(architecture).collect();
        architectures.sort_unstable();
        architectures.dedup();
        let signatures = slices.iter().filter_map(|slice| slice.signature.as_ref()?.as_ref().ok());
        let name = text(info, "CFBundleDisplayName").or_else(|| text(info, "CFBundleName"));
        App {
            path: path.into(),
            name: name.unwrap_or_else(|| bundle::stem(path)),
            identifier: text(info, "CFBundleIdentifier"),
            version: text(info, "CFBundleShortVersionString"),
            build: text(info, "CFBundleVersion"),
            minimum_macos: oldest_system(info, slices).map(|version| version.to_string()),
            architectures,
            team: signatures.into_iter().find_map(|signature| signature.best().team.clone()),
        }
    }
}

fn text(info: Option<&Dictionary>, key: &str) -> Option<String> {
    info?.get(key)?.as_string().filter(|text| !text.is_empty()).map(String::from)
}

fn architecture(slice: &MachSlice) -> &'static str {
    match slice.cpu_type {
        _ if slice.is_arm64e() => "arm64e",
        macho::CPU_TYPE_ARM64 | macho::CPU_TYPE_X86_64 => slice.processor.name(),
        macho::CPU_TYPE_X86 => "i386",
        macho::CPU_TYPE_POWERPC => "ppc",
        macho::CPU_TYPE_POWERPC64 => "ppc64",
        _ => "other",
    }
}

/// The oldest macOS that `Info.plist` admits on a processor, if it names one.
pub fn stated_system(info: Option<&Dictionary>, processor: Processor) -> Option<MacVersion> {
    let by_processor = info?.get("LSMinimumSystemVersionByArchitecture");
    let stated = text(by_processor.and_then(|value| value.as_dictionary()), processor.name());
    let stated = MacVersion::parse(&stated.or_else(|| text(info, "LSMinimumSystemVersion"))?)?;
    Some(on_processor(stated, processor))
}

/// The oldest macOS that a slice was built for, and that a Mac with its processor can have.
pub fn needed_system(slice: &MachSlice) -> Option<MacVersion> {
    Some(on_processor(slice.minimum_system()?, slice.processor))
}

fn on_processor(version: MacVersion, processor: Processor) -> MacVersion {
    // Old tools call macOS 11 by the number that it would have had.
    let is_renamed = matches!(version, MacVersion(10, 16.., _));
    if is_renamed || processor == Processor::Arm64 { version.max(FIRST_ON_ARM64) } else { version }
}

/// The oldest macOS on which an app starts. `slices` are those of its main executable.
fn oldest_system(info: Option<&Dictionary>, slices: &[MachSlice]) -> Option<MacVersion> {
    let oldest = |slice: &MachSlice| stated_system(info, slice.processor).max(needed_system(slice));
    slices.iter().filter_map(oldest).min().or_else(|| stated_system(info, Processor::X86_64))
}
