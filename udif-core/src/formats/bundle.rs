//! Telling a bundle, which a Mac shows as one item, from a folder of files.

use std::path::Path;

use crate::{Entry, EntryKind, Result, Tree};

/// Folders with these extensions are bundles whatever they hold.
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
/// These may also be flat bundles, which keep their `Info.plist` at the top.
const FLAT_BUNDLES: [&str; 7] = ["appex", "bundle", "dext", "kext", "plugin", "xctest", "xpc"];
/// Every other bundle has at least one of these.
const BUNDLE_ITEMS: [&str; 4] =
    [INFO_FILE, "Contents/MacOS", "Contents/PkgInfo", "Contents/Resources"];

/// The path, within a bundle, of the file that describes it.
pub const INFO_FILE: &str = "Contents/Info.plist";

fn extension(name: &str) -> Option<String> {
    let extension = Path::new(name).extension()?.to_str()?;
    // The end of a version number, as in `release-1.0`, is no extension.
    extension.contains(char::is_alphabetic).then(|| extension.to_lowercase())
}

/// `name` without its extension.
pub fn stem(name: &str) -> String {
    Path::new(name).file_stem().unwrap_or_default().to_string_lossy().into_owned()
}

/// Whether an item of this name is an application.
pub fn is_app(name: &str) -> bool {
    extension(name).as_deref() == Some("app")
}

/// Whether a Mac would take a folder called `name` for a bundle. `holds` tells whether the folder
/// has an item at a path.
pub fn is_bundle(name: &str, holds: impl Fn(&str) -> bool) -> bool {
    let Some(extension) = extension(name) else { return false };
    ALWAYS_BUNDLES.contains(&extension.as_str())
        || BUNDLE_ITEMS.into_iter().any(&holds)
        || (FLAT_BUNDLES.contains(&extension.as_str()) && holds("Info.plist"))
}

/// Whether `item` of `tree` is a folder that a Mac would take for a bundle.
pub fn is_bundle_in(tree: &dyn Tree, item: &Entry) -> Result<bool> {
    if item.kind != EntryKind::Folder || extension(&item.name).is_none() {
        return Ok(false);
    }
    let mut paths: Vec<String> = Vec::new();
    for inner in tree.list(item)? {
        if inner.name == "Contents" && inner.kind == EntryKind::Folder {
            paths.extend(tree.list(&inner)?.iter().map(|found| format!("Contents/{}", found.name)));
        }
        paths.push(inner.name);
    }
    Ok(is_bundle(&item.name, |path| paths.iter().any(|found| found == path)))
}

/// The name of the outermost bundle that the path of an archive's member leads into.
pub fn bundle_in_path(path: &str) -> Option<&str> {
    path.match_indices('/').find_map(|(end, _)| {
        let name = path[..end].rsplit('/').next()?;
        is_bundle(name, |inner| path[end + 1..].starts_with(inner)).then_some(name)
    })
}
