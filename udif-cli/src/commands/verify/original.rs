//! What `--against` names: a disk, or anything that `create` takes as its source.

use std::cell::OnceCell;
use std::path::Path;
use std::sync::Arc;

use udif_core::{Context, Disk, Result, SECTOR_SIZE, Scheme};
use udif_read::{Image, ImageOrArchive, OpenOptions};
use udif_write::{FileTree, Scanner, Source, Spec};

use crate::input::{self, InputArgs};
use crate::session::Session;
use crate::source::files_inside;

/// What one image is compared with.
pub(super) enum Original<'a> {
    Disks { copy: Arc<dyn Disk>, original: Arc<dyn Disk> },
    Files(&'a FileTree),
}

/// Reads the path in whichever way each image calls for, and in each way at most once.
pub(super) struct Against<'a> {
    session: &'a Session,
    options: &'a OpenOptions,
    path: &'a Path,
    scanner: Scanner,
    /// Whether an image stands for its files, as an archive always does.
    unpacks: bool,
    partition: Option<&'a str>,
    as_input: OnceCell<ImageOrArchive>,
    as_disk: OnceCell<Image>,
    as_source: OnceCell<FileTree>,
    as_item: OnceCell<FileTree>,
}

impl<'a> Against<'a> {
    pub(super) fn new(
        session: &'a Session,
        options: &'a OpenOptions,
        path: &'a Path,
        scanner: Scanner,
        unpacks: bool,
        partition: Option<&'a str>,
    ) -> Result<Self> {
        if input::is_host_path(path) {
            path.metadata().in_path(path)?;
        }
        let (as_input, as_disk, as_source, as_item) = Default::default();
        Ok(Self {
            session,
            options,
            path,
            scanner,
            unpacks,
            partition,
            as_input,
            as_disk,
            as_source,
            as_item,
        })
    }

    pub(super) fn original_of(
        &self,
        copy: &ImageOrArchive,
        volume: Option<&str>,
    ) -> Result<Original<'_>> {
        let is_folder = self.path.is_dir() && !Image::is_bundle(self.path);
        if is_folder {
            return self.files(&self.as_source, Source::path(self.path));
        }
        if !self.unpacks && self.is_packed_in(copy, volume) {
            return self.files(&self.as_item, Source::path(self.path).plain(true));
        }
        if Spec::recognises(self.path) {
            return self.files(&self.as_source, Source::path(self.path));
        }
        let original = self.input()?;
        if let (ImageOrArchive::Image(image), false) = (copy, self.unpacks) {
            // An image with no volume was not made of files, even if its disk looks like an archive.
            let has_no_volume = image.volumes().is_ok_and(|volumes| volumes.is_empty());
            if has_no_volume
                || self.partition.is_some()
                || matches!(original, ImageOrArchive::Image(_))
            {
                return self.disks(image);
            }
        }
        // An archive within the archive was packed as a file if the copy has it.
        let is_plain = match original {
            ImageOrArchive::Archive(archive) => {
                let (copy, packed) = (copy.tree(volume)?, archive.packed_files()?.files);
                packed.iter().any(|file| copy.locate(file.path(), false).is_ok())
            }
            ImageOrArchive::Image(_) => false,
        };
        self.files(&self.as_source, files_inside(original.clone(), None)?.plain(is_plain))
    }

    fn disks(&self, image: &Image) -> Result<Original<'_>> {
        let mut disk = self.disk()?.clone();
        // With `--raw`, it may be the copy that is the raw disk, and this its image.
        if self.partition.is_none()
            && disk.size() != image.size()
            && !input::is_standard_stream(self.path)
        {
            let decoded = InputArgs::default().open(self.session, self.path);
            disk = decoded.ok().filter(|decoded| decoded.size() == image.size()).unwrap_or(disk);
        }
        let partition_of = |whole: &Image, wanted| {
            let map = whole.partition_map()?;
            Ok::<_, udif_core::Error>(Arc::new(
                map.find(wanted).in_file(whole.name())?.open(whole.clone()),
            ))
        };
        let (mut copy, mut original): (Arc<dyn Disk>, Arc<dyn Disk>) =
            (Arc::new(image.clone()), Arc::new(disk.clone()));
        match self.partition {
            // The two may have been named the other way round.
            Some(wanted) if disk.partition_map()?.scheme == Scheme::None => {
                copy = partition_of(image, wanted)?
            }
            Some(wanted) => original = partition_of(&disk, wanted)?,
            None => {}
        }
        Ok(Original::Disks { copy, original })
    }

    pub(super) fn was_read_as_files(&self) -> bool {
        self.as_source.get().is_some() || self.as_item.get().is_some()
    }

    pub(super) fn was_read_as_disk(&self) -> bool {
        self.as_disk.get().is_some()
    }

    /// Whether `copy` was made by packing this file, and not by converting it.
    fn is_packed_in(&self, copy: &ImageOrArchive, volume: Option<&str>) -> bool {
        let name = self.path.file_name().and_then(|name| name.to_str());
        let Some(name) = name.filter(|_| input::is_host_path(self.path)) else { return false };
        let item = copy.tree(volume).and_then(|tree| tree.find(&tree.root()?, name));
        if !matches!(item, Ok(Some(_))) {
            return false;
        }
        // A disk can hold a file that has the disk's own name.
        let ImageOrArchive::Image(image) = copy else { return true };
        !matches!(self.input(), Ok(ImageOrArchive::Image(disk)) if disk.size().next_multiple_of(SECTOR_SIZE) == image.size())
    }

    fn input(&self) -> Result<&ImageOrArchive> {
        if let Some(input) = self.as_input.get() {
            return Ok(input);
        }
        // `create` packs a package that it finds in an archive as one file.
        let input = input::open(&self.options.clone().open_inner_packages(false), self.path)?;
        Ok(self.as_input.get_or_init(|| input))
    }

    pub(super) fn disk(&self) -> Result<&Image> {
        if let Some(disk) = self.as_disk.get() {
            return Ok(disk);
        }
        let disk = self.input()?.clone().into_image()?;
        Ok(self.as_disk.get_or_init(|| disk))
    }

    fn files<'b>(&self, cell: &'b OnceCell<FileTree>, source: Source) -> Result<Original<'b>> {
        if let Some(tree) = cell.get() {
            return Ok(Original::Files(tree));
        }
        let source = source.scanner(self.scanner.clone());
        let tree = source.read(self.session.limits, &self.session.monitor)?;
        Ok(Original::Files(cell.get_or_init(|| tree)))
    }
}
