//! What `--against` names: a disk, or anything that `create` takes as its source.

use std::cell::OnceCell;
use std::path::{Path, PathBuf};

use udif_core::{Context, Disk, Result, SECTOR_SIZE, Tree};
use udif_read::{Image, ImageOrArchive, OpenOptions};
use udif_write::{FileTree, Scanner, Source, Spec};

use crate::input::{self, choose_volume};
use crate::session::Session;
use crate::source::files_inside;

/// What one image is compared with.
pub(super) enum Original<'a> {
    Disk(&'a Image),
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
    as_disk: OnceCell<Image>,
    as_source: OnceCell<FileTree>,
    as_item: OnceCell<FileTree>,
}

impl<'a> Against<'a> {
    /// `images` are left out of the source, as `create` left them out.
    pub(super) fn new(
        session: &'a Session,
        options: &'a OpenOptions,
        path: &'a Path,
        mut scanner: Scanner,
        images: &[PathBuf],
        unpacks: bool,
    ) -> Result<Self> {
        if input::is_host_path(path) {
            path.metadata().in_path(path)?;
        }
        for image in images {
            scanner = scanner.skip_image(image);
        }
        let (as_disk, as_source, as_item) = Default::default();
        Ok(Self { session, options, path, scanner, unpacks, as_disk, as_source, as_item })
    }

    pub(super) fn original_of(&self, image: &Image, volume: Option<&str>) -> Result<Original<'_>> {
        let is_folder = self.path.is_dir() && !Image::is_bundle(self.path);
        if is_folder {
            return self.files(&self.as_source, Source::path(self.path));
        }
        if !self.unpacks && self.is_packed_in(image, volume) {
            return self.files(&self.as_item, Source::path(self.path).plain(true));
        }
        if Spec::recognises(self.path) {
            return self.files(&self.as_source, Source::path(self.path));
        }
        if let Some(tree) = self.as_source.get() {
            return Ok(Original::Files(tree));
        }
        // An image with no volume was not made of files, even if its disk looks like an archive.
        let has_no_volume = image.volumes().is_ok_and(|volumes| volumes.is_empty());
        if !self.unpacks && (self.was_read_as_disk() || has_no_volume) {
            return Ok(Original::Disk(self.disk()?));
        }
        match input::open_any(self.options, self.path)? {
            ImageOrArchive::Image(disk) if !self.unpacks => {
                Ok(Original::Disk(self.as_disk.get_or_init(|| disk)))
            }
            input => self.files(&self.as_source, files_inside(input, None)?),
        }
    }

    pub(super) fn was_read_as_files(&self) -> bool {
        self.as_source.get().is_some() || self.as_item.get().is_some()
    }

    pub(super) fn was_read_as_disk(&self) -> bool {
        self.as_disk.get().is_some()
    }

    /// Whether `image` was made by packing this file, and not by converting it.
    fn is_packed_in(&self, image: &Image, volume: Option<&str>) -> bool {
        let name = self.path.file_name().and_then(|name| name.to_str());
        let Some(name) = name.filter(|_| input::is_host_path(self.path)) else { return false };
        let item =
            choose_volume(image, volume).and_then(|volume| volume.find(&volume.root()?, name));
        if !matches!(item, Ok(Some(_))) {
            return false;
        }
        // A disk can hold a file that has the disk's own name.
        !self.disk().is_ok_and(|disk| disk.size().next_multiple_of(SECTOR_SIZE) == image.size())
    }

    fn disk(&self) -> Result<&Image> {
        if let Some(disk) = self.as_disk.get() {
            return Ok(disk);
        }
        let disk = input::open(self.options, self.path)?;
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
