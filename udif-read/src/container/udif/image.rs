//! A UDIF image as a container: its chunks, with its resources and checksums.

use std::ops::Range;
use std::sync::Arc;

use udif_core::formats::codec::Codec;
use udif_core::formats::signature::super_blob::{self, slot};
use udif_core::formats::udif::stored::StoredParts;
use udif_core::formats::udif::table::ChunkType;
use udif_core::formats::udif::{LICENCE_RESOURCE, describes_storage};
use udif_core::{Checksum, Disk, Format, Monitor, Resource, Result, Span};

use super::index::Index;
use super::reader::ChunkReader;
use super::segments::Segments;
use super::verify::verify;
use crate::container::interface::Container;
use crate::container::signed::SignedBytes;
use crate::info::{Info, Table};
use crate::options::Opening;
use crate::report::Report;

pub(super) struct Udif {
    chunks: ChunkReader,
    /// The resources that describe how the sectors are stored.
    storage: Vec<Resource>,
    resources: Vec<Resource>,
}

impl Udif {
    pub(super) fn new(
        segments: Segments,
        resources: Vec<Resource>,
        opening: &Opening,
    ) -> Result<Self> {
        let index = Index::new(&resources, &segments, opening)?;
        let (storage, resources) =
            resources.into_iter().partition(|resource| describes_storage(&resource.kind));
        Ok(Self { chunks: ChunkReader::new(segments, index, opening), storage, resources })
    }

    fn format(&self) -> Format {
        let codec = self.chunks.index.blocks.iter().find_map(|block| match block.kind {
            ChunkType::Compressed(codec) => Some(codec),
            _ => None,
        });
        let is_md5 = matches!(
            self.chunks.segments.first.trailer.master_checksum.get(),
            Some(Checksum::Md5(_))
        );
        match (codec, self.chunks.segments.first.is_obsolete) {
            (Some(Codec::Adc), true) => Format::ObsoleteUdco,
            (Some(codec), _) => codec.format(),
            (None, _) if is_md5 => Format::Ufbi,
            (None, true) => Format::ObsoleteUdro,
            (None, false) => Format::Udro,
        }
    }
}

impl Disk for Udif {
    fn size(&self) -> u64 {
        self.chunks.size()
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        self.chunks.read_at(offset, buffer)
    }

    fn span_at(&self, offset: u64) -> Result<Span> {
        self.chunks.span_at(offset)
    }
}

impl Container for Udif {
    fn info(&self) -> Info {
        Info {
            checksum: self.chunks.segments.first.trailer.master_checksum.get(),
            data_checksum: self.chunks.segments.first.trailer.data_checksum.get(),
            has_licence: self.resources.iter().any(|resource| resource.kind == LICENCE_RESOURCE),
            has_signature: super_blob::is_signature(&self.chunks.segments.first.super_blob_head),
            has_ticket: super_blob::has_slot(
                &self.chunks.segments.first.super_blob_head,
                slot::TICKET,
            ),
            file_size: self.chunks.segments.total_size,
            segments: self.chunks.segments.files.len() as u32,
            ..self.chunks.segments.first.source.info(self.format())
        }
    }

    fn tables(&self) -> Vec<Table> {
        self.chunks.index.describe()
    }

    fn resources(&self) -> &[Resource] {
        &self.resources
    }

    fn verify(&self, range: Range<u64>, monitor: &Monitor) -> Result<Report> {
        verify(&self.chunks, range, monitor)
    }

    fn signed_bytes(&self) -> Option<SignedBytes> {
        Some(self.chunks.segments.first.signed_bytes())
    }

    fn stored(&self, disk: Arc<dyn Disk>) -> Option<StoredParts> {
        let (data_fork, trailer) =
            (Arc::clone(&self.chunks.segments.data_fork), self.chunks.segments.first.trailer);
        Some(StoredParts { data_fork, tables: self.storage.clone(), trailer, disk })
    }
}
