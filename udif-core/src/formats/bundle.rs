//! Telling a bundle, which a Mac shows as one item, from a folder of files.

use std::path::Path;

use super::signature::seal::SIGNATURE_FOLDER;
use crate::{Entry, EntryKind, Result, Tree};

/// The folder in which most bundles keep everything.
pub const CONTENTS: &str = "Contents";
/// The folder that holds a framework's versions.
pub const VERSIONS: &str = "Versions";
/// The name of the file that describes a bundle.
pub const INFO_PLIST: &str = "Info.plist";
/// The path of that file within a [`Form::Deep`] bundle.
pub const INFO_FILE: &str = "Contents/Info.plist";

/// The extensions of bundles that are started, and so must have a program.
const LAUNCHED: [&str; 4] = ["app", "appex", "xpc", "systemextension"];
/// Folders with these extensions are shown as one item whatever they hold.
const ALWAYS_BUNDLES: [&str; 10] = [
    "app",
    "framework",
    "playground",
    "rtfd",
    "sparsebundle",
    "xcarchive",
    "xcframework",
    "xcodeproj",
    "xcresult",
    "xcworkspace",
];
/// These may be flat bundles, even without a signature.
const FLAT_BUNDLES: [&str; 7] = ["appex", "bundle", "dext", "kext", "plugin", "xctest", "xpc"];
/// A bundle that has lost its `Info.plist`, or needs none, has one of these.
const BUNDLE_ITEMS: [&str; 3] = ["Contents/MacOS", "Contents/PkgInfo", "Contents/Resources"];

/// Where a bundle that can be signed keeps its parts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    /// In `Contents`.
    Deep,
    /// In a folder of `Versions`.
    Versioned,
    /// In its own folder.
    Flat,
}

impl Form {
    /// The form of a folder called `name`, if it is a bundle that can be signed. `holds` tells
    /// whether the folder has an item at a path.
    pub fn of(name: &str, holds: impl Fn(&str) -> bool) -> Option<Self> {
        let extension = extension(name);
        let is_described = || holds(INFO_FILE) || holds("Contents/_CodeSignature");
        if holds(CONTENTS) && (is_for_code(name) || is_described()) {
            return Some(Form::Deep);
        }
        if extension.as_deref() == Some("framework") && holds(VERSIONS) {
            return Some(Form::Versioned);
        }
        let is_flat = if is_for_code(name) {
            holds(INFO_PLIST) || holds(&stem(name))
        } else {
            extension.is_some() && holds(SIGNATURE_FOLDER) && holds(INFO_PLIST)
        };
        is_flat.then_some(Form::Flat)
    }
}

/// The extension of `name`, in lower case.
pub fn extension(name: &str) -> Option<String> {
    let extension = Path::new(name).extension()?.to_str()?;
    // The end of a version number, as in `release-1.0`, is no extension.
    extension.contains(char::is_alphabetic).then(|| extension.to_lowercase())
}

/// `name` without its extension.
pub fn stem(name: &str) -> String {
    Path::new(name).file_stem().unwrap_or_default().to_string_lossy().into_owned()
}

/// Whether `name` has this extension, which is given in lower case.
pub fn has_extension(name: &str, wanted: &str) -> bool {
    extension(name).as_deref() == Some(wanted)
}

/// Whether an item of this name is an application.
pub fn is_app(name: &str) -> bool {
    has_extension(name, "app")
}

/// Whether a bundle of this name is started, as an app or a service is.
pub fn is_launched(name: &str) -> bool {
    extension(name).is_some_and(|found| LAUNCHED.contains(&found.as_str()))
}

/// Whether a bundle of this name must hold code.
pub fn is_for_code(name: &str) -> bool {
    is_launched(name) || has_extension(name, "framework")
}

/// Whether a Mac would show a folder called `name` as one item. `holds` is as for [`Form::of`].
pub fn is_bundle(name: &str, holds: impl Fn(&str) -> bool) -> bool {
    let Some(extension) = extension(name) else { return false };
    ALWAYS_BUNDLES.contains(&extension.as_str())
        || Form::of(name, &holds).is_some()
        || BUNDLE_ITEMS.into_iter().any(&holds)
        || (FLAT_BUNDLES.contains(&extension.as_str()) && holds(INFO_PLIST))
}

/// The paths of what `folder` holds, as deep as is needed to tell a bundle and its seal.
fn telling_paths(tree: &dyn Tree, folder: &Entry) -> Result<Vec<String>> {
    let mut paths = Vec::new();
    for item in tree.list(folder)? {
        if item.kind == EntryKind::Folder && [CONTENTS, VERSIONS].contains(&&*item.name) {
            for inner in tree.list(&item)? {
                let is_version = item.name == VERSIONS && inner.kind == EntryKind::Folder;
                if is_version && tree.find(&inner, SIGNATURE_FOLDER)?.is_some() {
                    paths.push(format!("{VERSIONS}/{}/{SIGNATURE_FOLDER}", inner.name));
                }
                paths.push(format!("{}/{}", item.name, inner.name));
            }
        }
        paths.push(item.name);
    }
    Ok(paths)
}

/// Whether `item` of `tree` is a folder that a Mac would show as one item.
pub fn is_bundle_in(tree: &dyn Tree, item: &Entry) -> Result<bool> {
    if item.kind != EntryKind::Folder || extension(&item.name).is_none() {
        return Ok(false);
    }
    let paths = telling_paths(tree, item)?;
    Ok(is_bundle(&item.name, |path| paths.iter().any(|found| found == path)))
}

/// Whether `folder` has a [`SIGNATURE_FOLDER`], wherever a bundle of any form keeps one.
pub fn is_signed_bundle(tree: &dyn Tree, folder: &Entry) -> Result<bool> {
    Ok(folder.kind == EntryKind::Folder
        && telling_paths(tree, folder)?.iter().any(|path| path.ends_with(SIGNATURE_FOLDER)))
}

/// The name of the outermost bundle that the path of an archive's member leads into.
pub fn bundle_in_path(path: &str) -> Option<&str> {
    path.match_indices('/').find_map(|(end, _)| {
        let name = path[..end].rsplit('/').next()?;
        is_bundle(name, |inner| path[end + 1..].starts_with(inner)).then_some(name)
    })
}
