//! Opening a UDIF image as a container.

use std::sync::Arc;

use udif_core::{Disk, Error, Format, Result, SECTOR_SIZE, Warning, WarningKind};

use super::image::Udif;
use super::parts::Parts;
use super::recover::recover;
use super::segments::Segments;
use crate::container::interface::{Container, Opened};
use crate::container::plain::{Plain, Unreadable};
use crate::info::Info;
use crate::options::Opening;
use crate::source::{Source, places_searched};

pub(in crate::container) fn open(source: &Source, opening: &Opening) -> Opened {
    match Parts::find(source) {
        Ok(parts) => parts.map(|parts| from_parts(parts, opening)).transpose(),
        Err(error) => recover(source, error, opening).map(Some),
    }
}

/// Opens an image that has a few foreign bytes after its trailer. This costs one small read.
pub(in crate::container) fn open_slightly_padded(source: &Source, opening: &Opening) -> Opened {
    open_padded(source, 64 << 10, opening)
}

/// Searches much further back for a trailer, before a file is said to be cut short.
pub(in crate::container) fn open_heavily_padded(source: &Source, opening: &Opening) -> Opened {
    open_padded(source, if source.is_remote() { 2 << 20 } else { 64 << 20 }, opening)
}

fn open_padded(source: &Source, search_len: u64, opening: &Opening) -> Opened {
    let Some((parts, padding)) = Parts::find_before_end(source, search_len)? else {
        return Ok(None);
    };
    let message = format!(
        "the file goes on for {padding} bytes after its trailer; they are ignored here, but \
         other programs may refuse it"
    );
    opening.monitor.report(Warning::new(WarningKind::Irregular, message).in_file(&source.name));
    from_parts(parts, opening).map(Some)
}

fn from_parts(parts: Parts, opening: &Opening) -> Result<Arc<dyn Container>> {
    let segments = Segments::gather(parts, opening)?;
    match segments.first.resources(&opening.limits) {
        Ok(Some(resources)) => Ok(Arc::new(Udif::new(segments, resources, opening)?)),
        Ok(None) => without_tables(&segments.first, opening),
        Err(error) => recover(&segments.first.source, error, opening),
    }
}

fn without_tables(parts: &Parts, opening: &Opening) -> Result<Arc<dyn Container>> {
    let (source, size) =
        (&parts.source, parts.trailer.sector_count.get().saturating_mul(SECTOR_SIZE));
    match parts.data_fork.size() {
        0 if opening.only_describes => {
            let checksum = parts.trailer.master_checksum.get();
            Ok(Unreadable::stub(Info { checksum, ..source.info(Format::Stub) }, size))
        }
        0 => Err(Error::unsupported(Unreadable::STUB)),
        // The disk itself, with a trailer after it.
        len if len == size => {
            Ok(Plain::unchecked(Arc::clone(&parts.data_fork), source.info(Format::Udrw)))
        }
        _ => Err(Error::unsupported(format!(
            "its block tables were in a resource fork, which is lost ({})",
            places_searched(source)
        ))
        .with_hint(
            "get it again in a form that keeps the fork, such as .bin, .hqx or a zip made on a Mac",
        )),
    }
}
