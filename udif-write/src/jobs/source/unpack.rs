//! The files inside an archive or an image, as a source.

use std::path::Path;
use std::sync::Arc;

use udif_core::formats::bundle;
use udif_core::formats::finder::STORE_FILE;
use udif_core::{Context, Entry, EntryKind, FileSystem, Limits, Monitor, Remedy, Result, Tree};
use udif_read::{Archive, Image};

use crate::tree::{FileTree, Scanner};

/// The endings that say only how a file is packed.
const ARCHIVE_EXTENSIONS: [&str; 9] =
    ["bz2", "gz", "tar", "tbz", "tbz2", "tgz", "txz", "xz", "zip"];

/// The files of an archive or an image, and what they suggest.
pub(super) struct Unpacked {
    pub(super) tree: FileTree,
    /// `None` if the source has no name.
    pub(super) volume_name: Option<String>,
    /// The name of the only item, if that is an app.
    pub(super) app: Option<String>,
}

/// An archive that holds one bundle stands for that bundle, and any other for a folder.
pub(super) fn archive(
    archive: Archive,
    scanner: &Scanner,
    limits: Limits,
    monitor: &Monitor,
) -> Result<Unpacked> {
    let name = archive.name().to_string();
    let is_named = !archive.files().is_empty() || name.contains("://");
    let plain_name = is_named.then(|| without_archive_extensions(&name)).flatten();
    let mut tree = FileTree::from_tree(Arc::new(archive), limits).in_file(&name)?;
    // `ditto` without `--keepParent` stores what is inside the bundle, and so do artifact stores.
    if tree.contains(bundle::INFO_FILE) {
        match plain_name.filter(|name| bundle::is_bundle(name, |inner| tree.contains(inner))) {
            Some(bundle_name) => tree.move_root_into(bundle_name)?,
            None => monitor.warn(format!(
                "{name}: it holds what is inside a bundle, and not the bundle, so the volume gets a \
                 bare Contents folder; give the archive a name such as My.app.zip"
            )),
        }
    }
    let base = only_bundle(&tree)?.unwrap_or_default();
    scanner.remove_excluded(&mut tree, &base).in_file(&name)?;
    // Excluding may have left a bundle by itself.
    let Some(bundle_name) = only_bundle(&tree)? else {
        return Ok(Unpacked { tree, volume_name: plain_name.map(String::from), app: None });
    };
    tree.remove(STORE_FILE);
    let volume_name = Some(bundle::stem(&bundle_name));
    Ok(Unpacked { tree, volume_name, app: Some(bundle_name).filter(|name| bundle::is_app(name)) })
}

/// An image stands for the contents of one of its volumes, with the window that it has.
pub(super) fn image(
    image: &Image,
    volume: Option<&str>,
    scanner: &Scanner,
    limits: Limits,
) -> Result<Unpacked> {
    let volume = match volume {
        Some(wanted) => image.find_volume(wanted)?,
        None => image.volume()?,
    };
    let volume_name = Some(volume.info().name.clone()).filter(|name| !name.is_empty());
    // On these file systems macOS keeps attributes in `._` files, and does not show the files.
    let has_sidecars = matches!(volume.info().file_system, FileSystem::Fat | FileSystem::ExFat);
    let mut tree = FileTree::from_tree(Arc::new(volume), limits).in_file(image.name())?;
    if has_sidecars {
        tree.merge_sidecars(&limits).in_file(image.name())?;
    }
    scanner.remove_excluded(&mut tree, "")?;
    Ok(Unpacked { tree, volume_name, app: None })
}

/// Warns if the file at `path`, which is about to be packed as it is, is an archive of a bundle.
pub(super) fn warn_if_archived_bundle(path: &Path, monitor: &Monitor) {
    let members = Archive::peek(path).unwrap_or_default();
    let inner = members.iter().find_map(|member| match member.trim_start_matches("./") {
        bundle::INFO_FILE => Some("a bundle's contents"),
        member => bundle::bundle_in_path(member),
    });
    if let Some(inner) = inner {
        let path = path.display();
        let warning = format!("{path}: this archive holds {inner}, but it is packed as one file");
        monitor.warn_with_remedy(warning, Remedy::Unpack);
    }
}

/// The name of the root's one item, if that is a bundle. Finder's own file does not count.
fn only_bundle(tree: &FileTree) -> Result<Option<String>> {
    let mut items = tree.list(&tree.root()?)?;
    items.retain(|item| item.name != STORE_FILE);
    let [Entry { name, kind: EntryKind::Folder, .. }] = &items[..] else { return Ok(None) };
    let is_bundle = bundle::is_bundle(name, |inner| tree.contains(&format!("{name}/{inner}")));
    Ok(is_bundle.then(|| name.clone()))
}

/// The file name in a path or URL, less endings such as `.tar.gz`.
fn without_archive_extensions(path: &str) -> Option<&str> {
    let mut name = Path::new(path).file_name()?.to_str()?;
    while let Some((stem, extension)) = name.rsplit_once('.')
        && ARCHIVE_EXTENSIONS.contains(&extension.to_lowercase().as_str())
    {
        name = stem;
    }
    Some(name).filter(|name| !name.is_empty())
}
