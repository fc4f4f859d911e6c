//! Opening a file as an image or an archive, and looking through the archives around it.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use udif_core::formats::apple_double::PREFIX;
use udif_core::formats::finder::STORE_FILE;
use udif_core::support::{Context, read_padded};
use udif_core::{
    Attribute, Disk, EntryKind, Error, ErrorKind, Limit, PartitionMap, Result, Tree, Visit, Walk,
};

use super::handle::Archive;
use super::package::xar;
use super::table;
use crate::container::{self, Identity};
use crate::image::Image;
use crate::options::{OpenOptions, Opening};
use crate::source::{Source, fork_in};
use crate::wrapper::unpack::unpack;

/// What [`OpenOptions::open_input`] found.
#[derive(Clone, Debug)]
pub enum ImageOrArchive {
    /// A disk image or a raw disk, which may have come compressed or in an archive.
    Image(Image),
    /// A zip or tar archive of files, or an installer package.
    Archive(Archive),
}

impl ImageOrArchive {
    /// The path or other name that stands for the input in errors.
    pub fn name(&self) -> &str {
        match self {
            Self::Image(image) => image.name(),
            Self::Archive(archive) => archive.name(),
        }
    }

    /// The files on the host that the input is made of. No output should replace one.
    pub fn files(&self) -> &[PathBuf] {
        match self {
            Self::Image(image) => image.files(),
            Self::Archive(archive) => archive.files(),
        }
    }

    /// The archive's files, or those of the image's volume. `volume` chooses among several, as in
    /// [`Image::find_volume`].
    pub fn tree(&self, volume: Option<&str>) -> Result<Arc<dyn Tree>> {
        Ok(match (self, volume) {
            (Self::Image(image), Some(wanted)) => Arc::new(image.find_volume(wanted)?),
            (Self::Image(image), None) => Arc::new(image.volume()?),
            (Self::Archive(archive), _) => Arc::new(archive.clone()),
        })
    }
}

impl Archive {
    /// Opens the archive at `path` with the default [`OpenOptions`], whatever it holds.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let opening = Opening::new(&OpenOptions::new(), Vec::new());
        let source = Source::from_path(path.as_ref(), &opening)?;
        let name = source.name.clone();
        let open = || match read_if_archive(container::identify(source, &opening)?, &opening)? {
            Layer::Archive(archive) => archive.with_safe_paths(),
            Layer::Disk(_) => Err(Error::unsupported("it is not a zip, a tar or a package")),
        };
        open().in_file(name)
    }

    fn with_safe_paths(self) -> Result<Self> {
        self.contents.unsafe_path.clone().map_or(Ok(self), Err)
    }

    /// The archive's one file, in whatever folder, if it has nothing else but what Finder adds.
    pub(super) fn only_file(&self) -> Result<Option<Visit>> {
        let mut only = None;
        for visit in Walk::new(self, "", self.root()?, self.options.limits) {
            let visit = visit?;
            let (name, kind) = (&visit.entry.name, visit.entry.kind);
            if kind == EntryKind::Folder || name == STORE_FILE || name.starts_with(PREFIX) {
                continue;
            }
            if kind != EntryKind::File || only.replace(visit).is_some() {
                return Ok(None);
            }
        }
        Ok(only)
    }

    /// The file at `path`, to be opened in its turn. It has the archive's name.
    pub(super) fn source_of(&self, path: &str, opening: &Opening) -> Result<Source> {
        let (_, entry) = self.locate(path, true)?;
        let content = match self.contents.members.get(&(entry.handle as usize)) {
            Some(member) => unpack(member.stream()?, |_| false, &self.source, opening)?,
            None => self.open(&entry)?,
        };
        let mut attributes = self.attributes(&entry)?.into_iter();
        let mut fork = attributes
            .find(|found| found.name == Attribute::RESOURCE_FORK)
            .map(|found| found.value);
        // A `._` file that holds a bare fork has not become an attribute.
        let sidecar = format!(
            "{}{PREFIX}{}",
            &path[..path.rfind('/').map_or(0, |slash| slash + 1)],
            entry.name
        );
        if let (None, Ok(file)) = (&fork, self.open_file(&sidecar)) {
            fork = fork_in(file)?;
        }
        let archive = self.clone();
        let open_sibling = move |path: &Path| {
            let path = path.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/");
            archive.source_of(&path, &Opening::new(&archive.options, Vec::new()))
        };
        let source = self.source.with_forks(self.format(), content, fork);
        opening.limits.check(Limit::ContainerDepth, source.wrappers.len() as u64)?;
        Ok(source.in_archive(path, Arc::new(open_sibling)))
    }

    /// Starts to open something that lies within the archive, and so shares its damage.
    pub(super) fn opening_within(&self) -> Opening {
        Opening::new(&self.options, self.problems.clone())
    }
}

/// What lies inside a file's wrappers.
enum Layer {
    Archive(Archive),
    Disk(Identity),
}

fn read_if_archive(identity: Identity, opening: &Opening) -> Result<Layer> {
    if let Identity::Unknown(source) = &identity
        && !opening.assume_raw
        && let Some(format) = table::format_of(&source.disk)?
    {
        return Archive::read(source.clone(), format, opening).map(Layer::Archive);
    }
    Ok(Layer::Disk(identity))
}

/// Opens the file that the user named. Anything at all can be a raw disk.
pub(crate) fn open_source(source: Source, opening: &Opening) -> Result<ImageOrArchive> {
    let identity = container::identify(source.clone(), opening)?;
    open_identified(identity, &source, opening)
}

/// Opens a file that was found within something else, if it is an image or an archive.
pub(super) fn open_if_packed(source: Source, opening: &Opening) -> Result<Option<ImageOrArchive>> {
    if source.disk.size() == 0 || (!opening.opens_inner_packages && xar::is_xar(&source.disk)?) {
        return Ok(None);
    }
    let identity = container::identify(source.clone(), opening)?;
    if let Identity::Unknown(inner) = &identity
        && inner.encryption == source.encryption
        && table::format_of(&inner.disk)?.is_none()
    {
        let map = PartitionMap::read(&inner.disk)?;
        if map.fault.is_none() && !container::holds_map_or_volume(&map) {
            return Ok(None);
        }
    }
    open_identified(identity, &source, opening).map(Some)
}

fn open_identified(
    identity: Identity,
    source: &Source,
    opening: &Opening,
) -> Result<ImageOrArchive> {
    let archive = match read_if_archive(identity, opening)? {
        Layer::Archive(archive) => archive,
        Layer::Disk(identity) => {
            let container = identity.into_container(opening);
            let image = Image::new(container, &source.name, &source.host_files, opening);
            return Ok(ImageOrArchive::Image(image));
        }
    };
    // A package never stands for what it installs.
    if !archive.is_package()
        && let Some(only) = archive.only_file()?
        && !is_document(&only.entry.name, &archive.open(&only.entry)?)?
    {
        let opening = archive.opening_within();
        let source = archive.source_of(&only.path, &opening)?;
        let is_xar = xar::is_xar(&source.disk)?;
        match open_if_packed(source, &opening) {
            Ok(Some(inner)) => return Ok(inner),
            Err(error) if error.kind() == ErrorKind::Unsupported && !is_xar => {}
            Err(error) => return Err(error),
            Ok(None) => {}
        }
    }
    archive.with_safe_paths().map(ImageOrArchive::Archive)
}

/// Whether a file is a zip archive only inside, as many documents and Java's libraries are.
pub(super) fn is_document(name: &str, file: &dyn Disk) -> Result<bool> {
    let extension = name.rsplit_once('.').map(|(_, extension)| extension);
    Ok(extension.is_some_and(|extension| !extension.eq_ignore_ascii_case("zip"))
        && read_padded::<[u8; 4]>(file, 0).is_ok_and(|head| super::zip::is_start(&head)))
}
