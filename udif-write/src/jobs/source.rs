//! What a source means: which files it stands for, and what it says about the image.

mod unpack;

use std::path::{Path, PathBuf};

use udif_core::formats::bundle;
use udif_core::formats::udif::describes_storage;
use udif_core::{
    Context, Error, FileSystem, Format, Limits, Monitor, Resource, Result, Warning, WarningKind,
};
use udif_read::{Archive, Image, ImageOrArchive};

use self::unpack::{Unpacked, Unpacker};
use crate::layout::{self, Layout, Spec};
use crate::tree::{FileTree, Scanner};

/// The name of a volume whose source has none.
const UNTITLED: &str = "untitled";

/// The files that go into an image. A path, a [`FileTree`] and a [`Spec`] each convert into one.
///
/// | A path to | Gives |
/// |---|---|
/// | A folder | Its contents |
/// | An app | The app, in a window beside a link to Applications |
/// | Any other bundle, or a file | That one item |
/// | An appdmg JSON file | What the file describes |
///
/// A path to an archive or an image is a file like any other. To use the files inside one, see
/// [`archive`](Self::archive) and [`image`](Self::image).
#[derive(Debug)]
pub struct Source {
    origin: Origin,
    pub(super) scanner: Scanner,
    is_plain: bool,
}

#[derive(Debug)]
enum Origin {
    Nothing,
    Path(PathBuf),
    Contents(PathBuf),
    Items(Vec<PathBuf>),
    Archive(Archive),
    Image { image: Image, volume: Option<String> },
    Files(FileTree),
    Spec(Box<Spec>),
}

/// A source that has been read: its files, and the settings that it suggests.
pub(super) struct Loaded {
    pub(super) tree: FileTree,
    pub(super) volume_name: String,
    pub(super) layout: Option<Layout>,
    /// The licence, as the resources that an image keeps it in.
    pub(super) resources: Vec<Resource>,
    pub(super) format: Option<Format>,
    pub(super) level: Option<u32>,
    pub(super) size: Option<u64>,
    pub(super) file_system: Option<FileSystem>,
    /// The image that the files come from. Not all that it has goes with them.
    pub(super) image: Option<Image>,
    /// The archive that they come from.
    pub(super) archive: Option<Archive>,
    /// The name of the encrypted archive or volume that the files come from.
    pub(super) encrypted_holder: Option<String>,
}

impl Source {
    /// Whatever is at `path` on the host, as the table above says.
    pub fn path(path: impl Into<PathBuf>) -> Self {
        Self::new(Origin::Path(path.into()))
    }

    /// No files, for an empty volume. Since a script that has lost a variable comes to this too, the
    /// output then replaces only an empty file or, if a size is set, a disk image.
    pub fn nothing() -> Self {
        Self::new(Origin::Nothing)
    }

    /// The files in an archive or an image. See [`archive`](Self::archive) and
    /// [`image`](Self::image).
    pub fn input(input: ImageOrArchive, volume: Option<&str>) -> Self {
        match input {
            ImageOrArchive::Archive(archive) => Self::archive(archive),
            ImageOrArchive::Image(image) => Self::image(image, volume),
        }
    }

    /// The contents of a folder, even if it is a bundle.
    pub fn contents(folder: impl Into<PathBuf>) -> Self {
        Self::new(Origin::Contents(folder.into()))
    }

    /// Several files or folders, each of which becomes an item of the root.
    pub fn items(paths: impl IntoIterator<Item = impl Into<PathBuf>>) -> Self {
        Self::new(Origin::Items(paths.into_iter().map(Into::into).collect()))
    }

    /// The files in a zip or tar archive. If that is one app or other bundle, the result is as for
    /// a path to it.
    ///
    /// If the archive has no bundle, but holds an image or archive with an app in it, that one is
    /// the source, unless the source is [`plain`](Self::plain). Several of those are an error.
    pub fn archive(archive: Archive) -> Self {
        Self::new(Origin::Archive(archive))
    }

    /// The files in an image, with the volume's name and window. `volume` chooses among several, as
    /// in [`Image::find_volume`].
    pub fn image(image: Image, volume: Option<&str>) -> Self {
        Self::new(Origin::Image { image, volume: volume.map(String::from) })
    }

    fn new(origin: Origin) -> Self {
        Self { origin, scanner: Scanner::new(), is_plain: false }
    }

    /// Reads the host's folders with this scanner, which says what to leave out. Its patterns also
    /// apply within an archive or an image, and to the items that a window adds.
    #[must_use]
    pub fn scanner(mut self, scanner: Scanner) -> Self {
        self.scanner = scanner;
        self
    }

    /// Gives an app no window, link or icon, and packs a JSON file, or an archive within an archive,
    /// as a file.
    #[must_use]
    pub fn plain(mut self, enabled: bool) -> Self {
        self.is_plain = enabled;
        self
    }

    /// The files, without those that a window would add: for checking them, or for comparing an
    /// image with them. Only their metadata is read.
    pub fn read(self, limits: Limits, monitor: &Monitor) -> Result<FileTree> {
        let scanner = self.scanner.clone();
        let tree = self.load(limits, monitor)?.tree;
        scanner.warn_of_unmatched_paths(monitor);
        Ok(tree)
    }

    /// Whether no source was named at all.
    pub(super) fn is_absent(&self) -> bool {
        matches!(self.origin, Origin::Nothing)
    }

    /// The host paths that were named.
    pub(super) fn paths(&self) -> &[PathBuf] {
        match &self.origin {
            Origin::Path(path) | Origin::Contents(path) => std::slice::from_ref(path),
            Origin::Items(paths) => paths,
            Origin::Archive(archive) => archive.files(),
            Origin::Image { image, .. } => image.files(),
            Origin::Nothing | Origin::Files(_) | Origin::Spec(_) => &[],
        }
    }

    /// Whether `path` is a folder that is laid out as a bundle, whatever its name.
    pub fn is_bundle(path: impl AsRef<Path>) -> bool {
        let path = path.as_ref();
        let holds = |inner: &str| path.join(inner).exists();
        item_name(path).is_ok_and(|name| bundle::Form::of(&name, holds).is_some())
    }

    pub(super) fn load(self, limits: Limits, monitor: &Monitor) -> Result<Loaded> {
        let scanner = &self.scanner.limits(limits);
        let unpacker = Unpacker { scanner, limits, monitor };
        match self.origin {
            Origin::Nothing => Ok(Loaded::new(FileTree::new(), UNTITLED.into())),
            Origin::Path(path) if !self.is_plain && Spec::recognises(&path) => {
                Ok(Spec::read(path, scanner, monitor)?.into())
            }
            Origin::Path(path) => load_path(&path, scanner, self.is_plain, monitor),
            Origin::Contents(folder) => load_contents(&folder, scanner),
            Origin::Items(paths) => {
                let mut tree = FileTree::new();
                for path in paths {
                    scanner.add_item(&mut tree, &item_name(&path)?, path)?;
                }
                Ok(Loaded::new(tree, UNTITLED.into()))
            }
            Origin::Archive(archive) if self.is_plain => {
                Ok(Loaded::from_unpacked(unpacker.archive(archive)?, true))
            }
            Origin::Archive(archive) => {
                Ok(Loaded::from_unpacked(unpacker.artifact(archive)?, false))
            }
            Origin::Image { image, volume } => {
                Ok(Loaded::from_unpacked(unpacker.image(image, volume.as_deref())?, self.is_plain))
            }
            Origin::Files(tree) => Ok(Loaded::new(tree, UNTITLED.into())),
            Origin::Spec(spec) => Ok((*spec).into()),
        }
    }
}

fn load_path(path: &Path, scanner: &Scanner, is_plain: bool, monitor: &Monitor) -> Result<Loaded> {
    let name = item_name(path)?;
    if path.is_dir() && !is_host_bundle(path, &name) {
        if path.join(bundle::INFO_FILE).is_file() {
            let message = "it is laid out as a bundle, but its name has no extension such as .app, so \
                 the volume gets only what is inside it";
            monitor.report(Warning::new(WarningKind::Suspicious, message).in_file(path.display()));
        }
        return load_contents(path, scanner);
    }
    if !is_plain {
        layout::warn_if_settings_file(path, monitor);
        unpack::warn_if_archived_bundle(path, monitor);
    }
    let mut tree = FileTree::new();
    scanner.add_item(&mut tree, &name, path)?;
    let mut loaded = Loaded::new(tree, bundle::stem(&name));
    if path.is_dir() && bundle::is_app(&name) && !is_plain {
        loaded.layout = Some(Layout::new().installer(name));
    }
    Ok(loaded)
}

/// Whether `path` on the host is a folder that would be a bundle if it were called `name`.
fn is_host_bundle(path: &Path, name: &str) -> bool {
    path.is_dir() && bundle::is_bundle(name, |inner| path.join(inner).exists())
}

fn load_contents(folder: &Path, scanner: &Scanner) -> Result<Loaded> {
    let volume_name = item_name(folder)?;
    let mut tree = FileTree::new();
    scanner.add_contents(&mut tree, folder)?;
    Ok(Loaded::new(tree, volume_name))
}

/// The name that `path` gets in an image: its last component, even if it was typed as `.`. A link
/// to a bundle, such as a build's `result`, takes the bundle's name, since that has the extension.
fn item_name(path: &Path) -> Result<String> {
    let real = path.canonicalize().in_path(path)?;
    let is_bundle_named = |name: &std::ffi::OsStr| is_host_bundle(&real, &name.to_string_lossy());
    let name = match (path.file_name(), real.file_name()) {
        (Some(typed), Some(real)) if is_bundle_named(real) && !is_bundle_named(typed) => real,
        (Some(name), _) | (None, Some(name)) => name,
        (None, None) => return Ok(UNTITLED.into()),
    };
    match name.to_str() {
        Some(name) => Ok(name.into()),
        None => Err(Error::invalid_input("its name is not UTF-8").in_file(path.display())),
    }
}

/// The resources of an image that are not about how it stores its disk: in practice, its licence.
fn licence_resources(image: &Image) -> Vec<Resource> {
    let resources = image.resources().iter();
    resources.filter(|resource| !describes_storage(&resource.kind)).cloned().collect()
}

impl Loaded {
    fn from_unpacked(unpacked: Unpacked, is_plain: bool) -> Self {
        let Unpacked { tree, volume_name, app, image, archive, encrypted_holder } = unpacked;
        let mut loaded = Self {
            resources: image.as_ref().map(licence_resources).unwrap_or_default(),
            image,
            archive,
            encrypted_holder,
            ..Self::new(tree, volume_name.unwrap_or(UNTITLED.into()))
        };
        if !is_plain {
            loaded.layout = app.map(|app| Layout::new().installer(app));
        }
        loaded
    }

    fn new(tree: FileTree, volume_name: String) -> Self {
        Self {
            tree,
            volume_name,
            layout: None,
            resources: Vec::new(),
            format: None,
            level: None,
            size: None,
            file_system: None,
            image: None,
            archive: None,
            encrypted_holder: None,
        }
    }
}

impl From<Spec> for Loaded {
    fn from(spec: Spec) -> Self {
        Self {
            tree: spec.tree,
            volume_name: spec.title,
            layout: Some(spec.layout),
            resources: spec.licence.to_resources(),
            format: spec.format,
            level: spec.level,
            size: spec.size,
            file_system: spec.file_system,
            image: None,
            archive: None,
            encrypted_holder: None,
        }
    }
}

impl<P: AsRef<Path>> From<P> for Source {
    fn from(path: P) -> Self {
        Self::path(path.as_ref())
    }
}

impl From<FileTree> for Source {
    fn from(tree: FileTree) -> Self {
        Self::new(Origin::Files(tree))
    }
}

impl From<Spec> for Source {
    fn from(spec: Spec) -> Self {
        Self::new(Origin::Spec(Box::new(spec)))
    }
}
