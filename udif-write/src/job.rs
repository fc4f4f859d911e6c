//! One run of a writer: joining a container to encryption and to its destination.

use std::fs::File;
use std::io::Write;
use std::path::Path;
use std::sync::Arc;

use udif_core::formats::udif::stored::StoredParts;
use udif_core::support::{Context, Joined};
use udif_core::{Disk, FileDisk, Format, Result, SECTOR_SIZE};

use crate::container::udif::{self, Description, Split};
use crate::container::{self, bundle, raw};
use crate::output::{Keys, Sink, Staged, StagedFile, StagedFolder, StreamSink, Target, file_sink};
use crate::{ImageWriter, Summary};

const TEMPORARY_FILE: &str = "the temporary file";

#[derive(Clone, Copy)]
pub(crate) enum Content<'a> {
    Disk(&'a dyn Disk),
    Stored(&'a StoredParts),
}

pub(crate) struct Job<'a> {
    pub(crate) settings: &'a ImageWriter,
    pub(crate) content: Content<'a>,
}

impl Job<'_> {
    pub(crate) fn stage(&self, target: Target) -> Result<(Staged, Summary)> {
        if let Some(split) = self.settings.split {
            let folder = StagedFolder::new(target)?;
            let summary = self.write_segments(folder.path(), split)?;
            return Ok((Staged::Folder(folder), summary));
        }
        if let (Content::Disk(disk), Format::Udsb) = (self.content, self.settings.format) {
            let (folder, disk) = (StagedFolder::new(target)?, self.prepare(disk));
            let file_size =
                bundle::write(&disk, folder.path(), self.keys()?, &self.settings.monitor)?;
            return Ok((
                Staged::Folder(folder),
                Summary { disk_size: disk.size(), file_size, checksum: None },
            ));
        }
        let file = StagedFile::new(target)?;
        let summary =
            self.write_one(&mut *file_sink(file.file().try_clone()?, self.keys()?.as_ref())?)?;
        Ok((Staged::File(file), summary))
    }

    pub(crate) fn write_stream(&self, stream: impl Write + Send) -> Result<Summary> {
        let monitor = &self.settings.monitor;
        let mut sink = StreamSink::new(stream, monitor);
        if self.settings.encryption.is_none() && self.settings.format != Format::Udsp {
            return self.write_one(&mut sink);
        }
        // These start with a header that is known only at the end.
        let file = tempfile::tempfile().in_file(TEMPORARY_FILE)?;
        let summary = self
            .write_one(&mut *file_sink(file.try_clone()?, self.keys()?.as_ref())?)
            .in_file(TEMPORARY_FILE)?;
        raw::write(&FileDisk::new(file, TEMPORARY_FILE)?, &mut sink, monitor)?;
        sink.finish().map(|_| summary)
    }

    fn keys(&self) -> Result<Option<Keys>> {
        let generate =
            |(cipher, password): &(_, _)| Keys::generate(*cipher, password, &self.settings.monitor);
        self.settings.encryption.as_ref().map(generate).transpose()
    }

    fn prepare<'a>(&self, disk: &'a dyn Disk) -> Joined<&'a dyn Disk> {
        let ImageWriter { format, resources, monitor, .. } = self.settings;
        if !resources.is_empty() && !format.is_udif() {
            monitor.warn(format!("{format} holds no licence or other resources; left out"));
        }
        Joined::whole_sectors(disk, "the disk", monitor)
    }

    fn write_one(&self, sink: &mut dyn Sink) -> Result<Summary> {
        let (disk_size, checksum) = match self.content {
            Content::Disk(disk) => {
                let disk = self.prepare(disk);
                (disk.size(), container::write(self.settings, &disk, sink)?)
            }
            Content::Stored(parts) => {
                self.describe(parts)?.write_with(
                    &parts.data_fork,
                    &self.settings.resources,
                    sink,
                    &self.settings.monitor,
                )?;
                (parts.disk.size(), parts.trailer.master_checksum.get())
            }
        };
        Ok(Summary { disk_size, file_size: sink.finish()?, checksum })
    }

    /// The copy gets a new checksum of its stored bytes, so the old ones must hold.
    fn describe(&self, parts: &StoredParts) -> Result<Description> {
        parts.disk.check(0..parts.disk.size(), &self.settings.monitor)?;
        let mut trailer = parts.trailer;
        trailer.sector_count.set(parts.disk.size() / SECTOR_SIZE);
        Ok(Description { tables: parts.tables.clone(), trailer })
    }

    fn write_segments(&self, first: &Path, split: Split) -> Result<Summary> {
        let ImageWriter { resources, monitor, encryption, .. } = self.settings;
        let throwaway = encryption.as_ref().map(|_| Keys::throwaway(monitor)).transpose()?;
        // The first segment holds the tables, so how much data it has room for is known only
        // when all has been compressed.
        let (description, fork) = match self.content {
            Content::Stored(parts) => (self.describe(parts)?, Arc::clone(&parts.data_fork)),
            Content::Disk(disk) => {
                let file = tempfile::tempfile_in(first.parent().unwrap_or(first))?;
                let mut sink = file_sink(file.try_clone()?, throwaway.as_ref())?;
                let description = udif::write_fork(self.settings, &self.prepare(disk), &mut *sink)?;
                sink.finish()?;
                let fork: Arc<dyn Disk> = Arc::new(FileDisk::new(file, TEMPORARY_FILE)?);
                let len = description.trailer.data_fork.len.get();
                (
                    description,
                    throwaway.map_or(Ok(Arc::clone(&fork)), |keys| keys.decrypt(fork, len))?,
                )
            }
        };
        let split = match split {
            Split::Size(size) if encryption.is_some() => Split::Size(Keys::plaintext_within(size)),
            split => split,
        };
        let create = |path: &Path| file_sink(File::create_new(path)?, self.keys()?.as_ref());
        let file_size =
            description.write_segments(&fork, resources, (first, split), create, monitor)?;
        let trailer = &description.trailer;
        Ok(Summary {
            disk_size: trailer.sector_count.get() * SECTOR_SIZE,
            file_size,
            checksum: trailer.master_checksum.get(),
        })
    }
}
