//! The files inside an archive or an image, as a source.

use std::path::Path;
use std::sync::Arc;

use udif_core::formats::bundle;
use udif_core::formats::finder::STORE_FILE;
use udif_core::{
    Context, Entry, EntryKind, Error, ErrorKind, FileSystem, Limits, Monitor, Remedy, Result, Tree,
    Warning, WarningKind,
};
use udif_read::{Archive, Image, ImageOrArchive, OpenOptions, PackedFiles};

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
    pub(super) image: Option<Image>,
    pub(super) archive: Option<Archive>,
    /// The name of the archive or image, if that or its volume is encrypted in a way that
    /// [`Image::info`] does not tell.
    pub(super) encrypted_holder: Option<String>,
}

pub(super) struct Unpacker<'a> {
    pub(super) scanner: &'a Scanner,
    pub(super) limits: Limits,
    pub(super) monitor: &'a Monitor,
}

impl Unpacker<'_> {
    /// Like [`archive`](Self::archive), but if the app lies in an inner image or archive, as it
    /// does in many CI artifacts, takes that.
    pub(super) fn artifact(&self, archive: Archive) -> Result<Unpacked> {
        let PackedFiles { mut files, bundles, others, .. } = archive.packed_files()?;
        if !bundles.is_empty() {
            return self.archive(archive);
        }
        let count = files.len() + others.len();
        files.retain(|file| !self.scanner.excludes_path(file.path()));
        let (mut with_apps, mut unread) = (Vec::new(), Vec::new());
        for file in &files {
            match file.open().and_then(|inner| inner.map(if_it_holds_bundle).transpose()) {
                Ok(inner) => with_apps.extend(inner.flatten().map(|inner| (file.path(), inner))),
                Err(error) if count > 1 && is_unreadable(&error) => unread.push(error),
                Err(error) => return Err(error),
            }
        }
        if with_apps.len() > 1 {
            let paths: Vec<&str> = with_apps.iter().map(|(path, _)| *path).collect();
            let cause =
                format!("it holds {} that could be meant: {}", paths.len(), paths.join(", "));
            let error = Error::invalid_input(cause).in_file(archive.name());
            return Err(error
                .with_hint("leave just one of them in the archive")
                .with_remedy(Remedy::Exclude));
        }
        let Some((path, inner)) = with_apps.pop() else {
            for error in unread {
                self.monitor.report(Warning::new(
                    WarningKind::Suspicious,
                    format!("{error}; it is packed as one file"),
                ));
            }
            return self.archive(archive);
        };
        let mut left_out =
            files.iter().map(|file| file.path()).chain(others.iter().map(String::as_str));
        if let Some(other) = left_out.find(|other| *other != path) {
            let message = format!(
                "the image is made from {path}; its other files, such as {other}, are left out"
            );
            self.monitor
                .report(Warning::new(WarningKind::Dropped, message).in_file(archive.name()));
        }
        match inner {
            ImageOrArchive::Archive(inner) => self.archive(inner),
            ImageOrArchive::Image(inner) => self.image(inner, None),
        }
    }

    /// An archive that holds one bundle stands for that bundle, and any other for a folder.
    pub(super) fn archive(&self, archive: Archive) -> Result<Unpacked> {
        let name = archive.name().to_string();
        let is_named = !archive.files().is_empty() || name.contains("://");
        let plain_name = is_named.then(|| without_archive_extensions(&name)).flatten();
        let encrypted_holder = archive.encryption().map(|_| name.clone());
        let mut tree =
            FileTree::from_tree(Arc::new(archive.clone()), self.limits).in_file(&name)?;
        // `ditto` without `--keepParent` stores what is inside the bundle, and so do artifact stores.
        if tree.contains(bundle::INFO_FILE) {
            match plain_name.filter(|name| bundle::is_bundle(name, |inner| tree.contains(inner))) {
                Some(bundle_name) => tree.move_root_into(bundle_name)?,
                None => {
                    let message = "it holds what is inside a bundle, and not the bundle, so the volume \
                                   gets a bare Contents folder; give the archive a name such as My.app.zip";
                    self.monitor
                        .report(Warning::new(WarningKind::Suspicious, message).in_file(&name));
                }
            }
        }
        let base = only_bundle(&tree)?.unwrap_or_default();
        self.scanner.remove_excluded(&mut tree, &base).in_file(&name)?;
        // Excluding may have left a bundle by itself.
        let bundle_name = only_bundle(&tree)?;
        if bundle_name.is_some() {
            tree.remove(STORE_FILE);
        }
        let volume_name = bundle_name.as_deref().map(bundle::stem).or(plain_name.map(String::from));
        let app = bundle_name.filter(|name| bundle::is_app(name));
        Ok(Unpacked {
            tree,
            volume_name,
            app,
            image: None,
            archive: Some(archive),
            encrypted_holder,
        })
    }

    /// An image stands for the contents of one of its volumes, with the window that it has.
    pub(super) fn image(&self, image: Image, volume: Option<&str>) -> Result<Unpacked> {
        let volume = match volume {
            Some(wanted) => image.find_volume(wanted)?,
            None => image.volume()?,
        };
        let info = volume.info().clone();
        let mut tree = FileTree::from_tree(Arc::new(volume), self.limits).in_file(image.name())?;
        // On these file systems macOS keeps attributes in `._` files, and does not show the files.
        if matches!(info.file_system, FileSystem::Fat | FileSystem::ExFat) {
            tree.merge_sidecars(&self.limits).in_file(image.name())?;
        }
        self.scanner.remove_excluded(&mut tree, "")?;
        Ok(Unpacked {
            tree,
            volume_name: Some(info.name).filter(|name| !name.is_empty()),
            app: None,
            encrypted_holder: info.is_encrypted.then(|| image.name().into()),
            image: Some(image),
            archive: None,
        })
    }
}

/// `input`, if there is a bundle among its files.
fn if_it_holds_bundle(input: ImageOrArchive) -> Result<Option<ImageOrArchive>> {
    let packed = match &input {
        ImageOrArchive::Archive(archive) => archive.packed_files()?,
        ImageOrArchive::Image(image) => PackedFiles::find(&image.volume()?, &OpenOptions::new())?,
    };
    match packed.files.first() {
        _ if !packed.bundles.is_empty() => Ok(Some(input)),
        Some(deeper) => {
            let cause = format!("{} lies too deep in it to be opened", deeper.path());
            Err(Error::unsupported(cause).in_file(input.name()))
        }
        None => Ok(None),
    }
}

/// Whether an inner file may be sound, though what it holds cannot be told.
fn is_unreadable(error: &Error) -> bool {
    matches!(error.kind(), ErrorKind::Unsupported | ErrorKind::InvalidInput | ErrorKind::Password)
}

/// Warns if the file at `path`, which is about to be packed as it is, is an archive of a bundle.
pub(super) fn warn_if_archived_bundle(path: &Path, monitor: &Monitor) {
    let members = Archive::peek(path).unwrap_or_default();
    let inner = members.iter().find_map(|member| match member.trim_start_matches("./") {
        bundle::INFO_FILE => Some("a bundle's contents"),
        member => bundle::bundle_in_path(member),
    });
    if let Some(inner) = inner {
        let message = format!("this archive holds {inner}, but it is packed as one file");
        let warning = Warning::new(WarningKind::Suspicious, message).in_file(path.display());
        monitor.report(warning.with_remedy(Remedy::Unpack));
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
