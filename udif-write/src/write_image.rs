//! Writing one image: joining its container to encryption and to its destination.

use std::fs::File;
use std::io::Write;
use std::path::Path;
use std::sync::Arc;

use udif_core::formats::udif::stored::StoredParts;
use udif_core::support::{Context, Joined};
use udif_core::{Checksum, Disk, Error, FileDisk, Result, SECTOR_SIZE, Warning, WarningKind};

use crate::container::raw;
use crate::container::settings::{Settings, Split};
use crate::container::table::{Container, Writer};
use crate::container::udif::{self, Description};
use crate::output::{Keys, Sink, Staged, StagedFile, StagedFolder, StreamSink, Target, file_sink};

const TEMPORARY_FILE: &str = "the temporary file";

/// What was written.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Summary {
    /// Bytes in the disk.
    pub disk_size: u64,
    /// Bytes in the image, over all its files.
    pub file_size: u64,
    /// The checksum that stands for the whole image, in formats that have one.
    pub checksum: Option<Checksum>,
}

/// What an image is made from.
#[derive(Clone, Copy)]
pub(crate) enum Content<'a> {
    Disk(&'a dyn Disk),
    /// The chunks of a UDIF image, which are copied without being decoded.
    Stored(&'a StoredParts),
}

/// Writes the image beside `target`, without giving it that name yet.
pub(crate) fn stage(
    settings: &Settings,
    content: Content<'_>,
    target: Target,
) -> Result<(Staged, Summary)> {
    if let Some(split) = settings.split {
        let folder = StagedFolder::new(target)?;
        let summary = write_segments(settings, content, folder.path(), split)?;
        return Ok((Staged::Folder(folder), summary));
    }
    if let Content::Disk(disk) = content
        && let Writer::Folder(write) = Container::of(settings.format)?.writer
    {
        let folder = StagedFolder::new(target)?;
        let disk = prepare(settings, disk);
        let file_size = write(&disk, folder.path(), new_keys(settings)?, &settings.monitor)?;
        let summary = Summary { disk_size: disk.size(), file_size, checksum: None };
        return Ok((Staged::Folder(folder), summary));
    }
    let file = StagedFile::new(target)?;
    let mut sink = file_sink(file.file().try_clone()?, new_keys(settings)?.as_ref())?;
    let summary = write_file(settings, content, &mut *sink)?;
    Ok((Staged::File(file), summary))
}

/// Writes the image front to back, to something that cannot seek.
pub(crate) fn stream(
    settings: &Settings,
    disk: &dyn Disk,
    stream: impl Write + Send,
) -> Result<Summary> {
    let mut sink = StreamSink::new(stream, &settings.monitor);
    match (Container::of(settings.format)?.writer, settings.split) {
        (Writer::Folder(_), _) | (_, Some(_)) => return Err(needs_a_name()),
        (Writer::Stream(_), None) if settings.encryption.is_none() => {
            return write_file(settings, Content::Disk(disk), &mut sink);
        }
        _ => {}
    }
    // The image starts with a header that is known only at the end.
    let file = tempfile::tempfile().in_file(TEMPORARY_FILE)?;
    let mut temporary = file_sink(file.try_clone()?, new_keys(settings)?.as_ref())?;
    let summary =
        write_file(settings, Content::Disk(disk), &mut *temporary).in_file(TEMPORARY_FILE)?;
    raw::write(settings, &FileDisk::new(file, TEMPORARY_FILE)?, &mut sink)?;
    sink.finish()?;
    Ok(summary)
}

fn needs_a_name() -> Error {
    Error::invalid_input("a bundle or a set of segments is several files, so it needs a name")
}

/// Fresh random keys, if the image is to be encrypted.
fn new_keys(settings: &Settings) -> Result<Option<Keys>> {
    match &settings.encryption {
        Some((cipher, password)) => Keys::generate(*cipher, password, &settings.monitor).map(Some),
        None => Ok(None),
    }
}

/// Pads `disk` to whole sectors, and warns of what the format cannot hold.
fn prepare<'a>(settings: &Settings, disk: &'a dyn Disk) -> Joined<&'a dyn Disk> {
    let Settings { format, resources, monitor, .. } = settings;
    if !resources.is_empty() && !format.is_udif() {
        let message = format!("{format} holds no licence or other resources; left out");
        monitor.report(Warning::new(WarningKind::Dropped, message));
    }
    Joined::whole_sectors(disk, "the disk", monitor)
}

/// Writes an image that is a single file.
fn write_file(settings: &Settings, content: Content<'_>, sink: &mut dyn Sink) -> Result<Summary> {
    let (disk_size, checksum) = match content {
        Content::Disk(disk) => {
            let (Writer::Stream(write) | Writer::File(write)) =
                Container::of(settings.format)?.writer
            else {
                return Err(needs_a_name());
            };
            let disk = prepare(settings, disk);
            (disk.size(), write(settings, &disk, sink)?)
        }
        Content::Stored(parts) => {
            describe(settings, parts)?.write_with_fork(&parts.data_fork, settings, sink)?;
            (parts.disk.size(), parts.trailer.master_checksum.get())
        }
    };
    Ok(Summary { disk_size, file_size: sink.finish()?, checksum })
}

/// Checks the old checksums first: the copy gets a new one, which would hide any damage.
fn describe(settings: &Settings, parts: &StoredParts) -> Result<Description> {
    parts.disk.check(0..parts.disk.size(), &settings.monitor)?;
    let mut trailer = parts.trailer;
    trailer.sector_count.set(parts.disk.size() / SECTOR_SIZE);
    Ok(Description { tables: parts.tables.clone(), trailer })
}

fn write_segments(
    settings: &Settings,
    content: Content<'_>,
    first: &Path,
    split: Split,
) -> Result<Summary> {
    let (description, fork) = match content {
        Content::Stored(parts) => (describe(settings, parts)?, Arc::clone(&parts.data_fork)),
        Content::Disk(disk) => compress_aside(settings, disk, first.parent().unwrap_or(first))?,
    };
    let split = match split {
        Split::Size(size) if settings.encryption.is_some() => {
            Split::Size(Keys::plaintext_within(size))
        }
        split => split,
    };
    let create = |path: &Path| file_sink(File::create_new(path)?, new_keys(settings)?.as_ref());
    let file_size = description.write_segments(&fork, settings, first, split, create)?;
    let trailer = &description.trailer;
    Ok(Summary {
        disk_size: trailer.sector_count.get() * SECTOR_SIZE,
        file_size,
        checksum: trailer.master_checksum.get(),
    })
}

/// Compresses `disk` into a temporary file in `folder`. The first segment holds the block tables,
/// so its room for data is known only when everything has been compressed.
fn compress_aside(
    settings: &Settings,
    disk: &dyn Disk,
    folder: &Path,
) -> Result<(Description, Arc<dyn Disk>)> {
    let keys = match settings.encryption {
        Some(_) => Some(Keys::throwaway(&settings.monitor)?),
        None => None,
    };
    let file = tempfile::tempfile_in(folder)?;
    let mut sink = file_sink(file.try_clone()?, keys.as_ref())?;
    let description = udif::write_fork(settings, &prepare(settings, disk), &mut *sink)?;
    sink.finish()?;
    let mut fork: Arc<dyn Disk> = Arc::new(FileDisk::new(file, TEMPORARY_FILE)?);
    if let Some(keys) = keys {
        fork = keys.decrypt(fork, description.trailer.data_fork.len.get())?;
    }
    Ok((description, fork))
}
