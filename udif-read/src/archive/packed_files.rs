//! The images and archives among a tree's files, such as a CI artifact holds beside a README.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use udif_core::formats::{apple_double, bundle};
use udif_core::support::{Context, read_padded};
use udif_core::{
    Disk, Entry, EntryKind, Error, Limit, Limits, Result, SECTOR_SIZE, Tree, Visit, Walk, Warning,
    WarningKind,
};

use super::handle::Archive;
use super::nested::{ImageOrArchive, is_document, open_if_packed, open_source};
use super::package::xar;
use super::table;
use crate::container::{Identity, foreign};
use crate::image::Image;
use crate::options::{OpenOptions, Opening};
use crate::source::Source;
use crate::wrapper::compression::Compression;
use crate::wrapper::unpack::not_an_image;

/// A look at a file's content can mean decoding all of it. So where there are more files than this,
/// only those that are named like an image or an archive get one.
const MAX_FILES_PROBED: usize = 16;
const ARCHIVE_EXTENSIONS: [&str; 17] = [
    "7z", "bz2", "gz", "lz", "lz4", "lzma", "mpkg", "pkg", "rar", "tar", "tbz", "tbz2", "tgz",
    "txz", "xz", "zip", "zst",
];
const IMAGE_EXTENSIONS: [&str; 7] = ["asif", "cdr", "dmg", "img", "iso", "raw", "sparseimage"];
const COMPRESSION_EXTENSIONS: [&str; 3] = [".bz2", ".gz", ".xz"];
/// The bundles that hold software, and are not opened.
const PACKED_BUNDLES: [&str; 2] = ["pkg", "sparsebundle"];

/// The files of a tree that look like images or archives. Those within a bundle do not count.
#[derive(Debug)]
#[non_exhaustive]
pub struct PackedFiles {
    /// The files, in the order of their paths.
    pub files: Vec<PackedFile>,
    /// The paths of the tree's outermost bundles, other than debugging symbols.
    pub bundles: Vec<String>,
    /// The paths of all its other files.
    pub others: Vec<String>,
}

/// One of the [`PackedFiles`].
#[derive(Clone)]
pub struct PackedFile {
    path: String,
    holder: Holder,
    /// What the files of one tree have unpacked to so far. One limit covers them all.
    unpacked_size: Arc<AtomicU64>,
}

#[derive(Clone)]
enum Holder {
    Archive(Archive),
    /// The file itself, in any other tree.
    File(Arc<dyn Disk>, Arc<OpenOptions>),
    /// The item is a bundle.
    Folder,
}

impl PackedFiles {
    /// Searches a folder or a volume. For an archive, [`Archive::packed_files`] is faster.
    pub fn find(tree: &dyn Tree, options: &OpenOptions) -> Result<Self> {
        let options = Arc::new(options.clone());
        Self::search(tree, &options.limits, 0, |file| Holder::File(file, Arc::clone(&options)))
    }

    fn search(
        tree: &dyn Tree,
        limits: &Limits,
        unpacked_size: u64,
        holder: impl Fn(Arc<dyn Disk>) -> Holder,
    ) -> Result<Self> {
        let unpacked_size = Arc::new(AtomicU64::new(unpacked_size));
        let packed =
            |path, holder| PackedFile { path, holder, unpacked_size: Arc::clone(&unpacked_size) };
        let mut found = Self { files: Vec::new(), bundles: Vec::new(), others: Vec::new() };
        let root = tree.root()?;
        if tree.locate(bundle::INFO_FILE, false).is_ok() {
            found.bundles.push(".".into());
            return Ok(found);
        }
        let mut loose_files = Vec::new();
        let mut walk = Walk::new(tree, "", root, *limits);
        while let Some(visit) = walk.next() {
            let visit = visit?;
            let Visit { path, entry, .. } = &visit;
            if entry.kind == EntryKind::File && !entry.name.starts_with(apple_double::PREFIX) {
                loose_files.push(visit);
            } else if bundle::is_bundle_in(tree, entry)? && !holds_parts_of_package(tree, entry)? {
                walk.skip_folder();
                if has_extension(path, &PACKED_BUNDLES) {
                    found.files.push(packed(visit.path, Holder::Folder));
                } else if has_extension(path, &["dsym"]) {
                    found.others.push(visit.path);
                } else {
                    found.bundles.push(visit.path);
                }
            }
        }
        let probes_all = loose_files.len() <= MAX_FILES_PROBED;
        // In the order of storage, each chunk of an image is decoded about once.
        loose_files.sort_by_key(|visit| visit.entry.position);
        for Visit { path, entry, .. } in loose_files {
            if probes_all
                || has_extension(
                    &entry.name,
                    &[&ARCHIVE_EXTENSIONS[..], &IMAGE_EXTENSIONS].concat(),
                )
            {
                let file = tree.open(&entry).at(|| &path)?;
                if looks_packed(&entry.name, &file, limits).at(|| &path)? {
                    found.files.push(packed(path, holder(file)));
                    continue;
                }
            }
            found.others.push(path);
        }
        found.files.sort_by(|a, b| a.path.cmp(&b.path));
        found.others.sort();
        Ok(found)
    }
}

/// Whether a folder that is named as a bundle only groups packages, or is an expanded one.
fn holds_parts_of_package(tree: &dyn Tree, folder: &Entry) -> Result<bool> {
    let holds = |name| tree.find(folder, name).map(|found| found.is_some());
    Ok(has_extension(&folder.name, &["mpkg"])
        || holds(xar::PACKAGE_INFO)?
        || holds(xar::DISTRIBUTION)?)
}

fn has_image_name(name: &str) -> bool {
    let name = name.to_lowercase();
    let bare = COMPRESSION_EXTENSIONS.iter().find_map(|ending| name.strip_suffix(ending));
    has_extension(bare.unwrap_or(&name), &IMAGE_EXTENSIONS)
}

fn has_extension(name: &str, extensions: &[&str]) -> bool {
    let Some((_, found)) = name.rsplit_once('.') else { return false };
    extensions.iter().any(|extension| found.eq_ignore_ascii_case(extension))
}

fn looks_packed(name: &str, file: &dyn Disk, limits: &Limits) -> Result<bool> {
    // `.raw` and `.img` are names of pictures too.
    if has_image_name(name) && (file.size() >= SECTOR_SIZE || has_extension(name, &["dmg"])) {
        return Ok(true);
    }
    if name.ends_with(".dmgpart") || is_document(name, file)? {
        return Ok(false);
    }
    let mut head = read_padded::<[u8; table::HEAD_LEN]>(file, 0)?.to_vec();
    if let Some(compression) = Compression::detect(&head)? {
        head = table::decoded_head(file, compression, table::HEAD_LEN as u64, limits)?;
    }
    Ok(table::starting_with(&head).is_some()
        || foreign::archive_name(&head).is_some()
        || table::ends_as_udif(file)?)
}

impl PackedFile {
    /// The file's path in the tree.
    pub fn path(&self) -> &str {
        &self.path
    }

    /// The file's bytes, if it is in the format of an installer package.
    pub(crate) fn as_package(&self) -> Result<Option<Arc<dyn Disk>>> {
        let file = match &self.holder {
            Holder::Archive(archive) => archive.open_file(&self.path)?,
            Holder::File(file, _) => Arc::clone(file),
            Holder::Folder => return Ok(None),
        };
        Ok(xar::is_xar(&file).at(|| &self.path)?.then_some(file))
    }

    /// Opens the file if it is an installer package.
    pub(crate) fn open_package(&self) -> Result<Option<Archive>> {
        if self.as_package()?.is_none() {
            return Ok(None);
        }
        Ok(match self.open_with(true)? {
            Some(ImageOrArchive::Archive(archive)) if archive.is_package() => Some(archive),
            _ => None,
        })
    }

    /// Opens the file as [`OpenOptions::open_input`] would. Gives `None` if it turns out to be
    /// neither an image nor an archive, and is not named like a Mac's image either; and for a
    /// package, without [`OpenOptions::open_inner_packages`].
    pub fn open(&self) -> Result<Option<ImageOrArchive>> {
        self.open_with(false)
    }

    fn open_with(&self, expects_package: bool) -> Result<Option<ImageOrArchive>> {
        let (source, mut opening) = match &self.holder {
            Holder::Archive(archive) => {
                let opening = archive.opening_within();
                let mut source = archive.source_of(&self.path, &opening)?;
                source.name = format!("{}/{}", archive.name(), self.path);
                (source, opening)
            }
            Holder::File(file, options) => {
                (Source::new(Arc::clone(file), &self.path), Opening::new(options, Vec::new()))
            }
            Holder::Folder => {
                let cause = "a bundle of this kind is not read from within something else";
                return Err(Error::unsupported(cause).in_file(&self.path));
            }
        };
        opening.options.opens_inner_packages |= expects_package;
        let (name, depth) = (source.name.clone(), source.wrappers.len());
        let opened = open_if_packed(source, &opening).in_file(&name)?;
        let size = match &opened {
            Some(ImageOrArchive::Archive(archive)) => archive.contents.unpacked_size,
            Some(ImageOrArchive::Image(image)) if image.info().wrappers.len() > depth => {
                image.size()
            }
            None if has_extension(&self.path, &["dmg"]) => {
                return Err(Error::unsupported("this is not a disk image").in_file(name));
            }
            _ => 0,
        };
        let total = self.unpacked_size.fetch_add(size, Relaxed).saturating_add(size);
        opening.limits.check(Limit::UnpackedSize, total).in_file(name)?;
        Ok(opened)
    }
}

impl std::fmt::Debug for PackedFile {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("PackedFile").field(&self.path).finish()
    }
}

impl Archive {
    /// The images and archives among the archive's files.
    pub fn packed_files(&self) -> Result<PackedFiles> {
        let (limits, size) = (&self.options.limits, self.contents.unpacked_size);
        PackedFiles::search(self, limits, size, |_| Holder::Archive(self.clone()))
            .in_file(self.name())
    }

    fn only_image(&self) -> Result<Image> {
        let packed = self.packed_files()?;
        let mut images = Vec::new();
        for file in &packed.files {
            match file.open() {
                Ok(Some(ImageOrArchive::Image(image))) => images.push((file.path(), image)),
                Err(error) if has_image_name(file.path()) || packed.files.len() == 1 => {
                    return Err(error);
                }
                _ => {}
            }
        }
        if images.len() > 1 {
            let paths: Vec<&str> = images.iter().map(|(path, _)| *path).collect();
            let cause = format!("it holds {} images: {}", paths.len(), paths.join(", "));
            return Err(Error::invalid_input(cause).with_hint("extract the one that you mean"));
        }
        let Some((path, image)) = images.pop() else { return self.as_raw_disk() };
        let message = format!("only {path} is read, and not the archive's other files");
        self.options
            .monitor
            .report(Warning::new(WarningKind::Dropped, message).in_file(self.name()));
        Ok(image)
    }

    /// Any sectors can be a disk: those of a plain tar archive, or of an archive's only file.
    fn as_raw_disk(&self) -> Result<Image> {
        let opening = self.opening_within();
        if self.format() == "tar" && self.wrappers().is_empty() {
            let container = Identity::Unknown(Source::clone(&self.source)).into_container(&opening);
            return Ok(Image::new(container, self.name(), &self.source.host_files, &opening));
        }
        if let Some(only) = self.only_file()?
            && only.entry.size.is_multiple_of(SECTOR_SIZE)
            && let ImageOrArchive::Image(image) =
                open_source(self.source_of(&only.path, &opening)?, &opening)?
        {
            return Ok(image);
        }
        Err(not_an_image(format!("this is a {} archive that holds no disk image", self.format())))
    }
}

impl ImageOrArchive {
    /// The image, or the one image that the archive holds.
    pub fn into_image(self) -> Result<Image> {
        match self {
            Self::Image(image) => Ok(image),
            Self::Archive(archive) => archive.only_image().in_file(archive.name()),
        }
    }
}
