//! Telling a bundle, which a Mac shows as one item, from a folder of files.

use std::path::Path;

/// Folders with these extensions are bundles whatever they hold.
const ALWAYS_BUNDLES: [&str; 8] = [
    "app",
    "framework",
    "playground",
    "rtfd",
    "sparsebundle",
    "xcarchive",
    "xcframework",
    "xcodeproj",
];
/// These may also be flat bundles, which keep their `Info.plist` at the top.
const FLAT_BUNDLES: [&str; 4] = ["appex", "bundle", "kext", "plugin"];

fn extension(name: &str) -> Option<String> {
    let extension = Path::new(name).extension()?.to_str()?;
    // The end of a version number, as in `release-1.0`, is no extension.
    extension.contains(char::is_alphabetic).then(|| extension.to_lowercase())
}

/// Whether an item of this name is an application.
pub(super) fn is_app(name: &str) -> bool {
    extension(name).as_deref() == Some("app")
}

/// Whether a Mac would take `folder` for a bundle, if it were called `name`.
pub(super) fn is_bundle(folder: &Path, name: &str) -> bool {
    let Some(extension) = extension(name) else { return false };
    ALWAYS_BUNDLES.contains(&extension.as_str())
        || folder.join("Contents").is_dir()
        || (FLAT_BUNDLES.contains(&extension.as_str()) && folder.join("Info.plist").is_file())
}

/// Whether `folder` holds what is inside a bundle, whatever its own name is.
pub(super) fn has_bundle_contents(folder: &Path) -> bool {
    folder.join("Contents/Info.plist").is_file()
}
