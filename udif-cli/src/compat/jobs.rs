//! Starting the library's jobs from a stand-in, and naming their outputs as Apple's tools do.

use std::path::{Path, PathBuf};

use udif_core::{Format, Result};
use udif_read::Image;
use udif_write::{Convert, Create, Source};

use crate::commands::delegation;
use crate::session::Session;

/// A job that makes an image of `source`, with the session's limits and monitor. It signs if
/// `udif exec` was asked to.
pub(super) fn creating(session: &Session, source: impl Into<Source>) -> Result<Create> {
    let job = Create::new(source).limits(session.limits).monitor(session.monitor.clone());
    Ok(match delegation::inherited()? {
        Some(signing) => job.sign(signing),
        None => job,
    })
}

/// A job that converts `image`, with the session's limits and monitor.
pub(super) fn converting(session: &Session, image: Image) -> Convert {
    Convert::from(image).limits(session.limits).monitor(session.monitor.clone())
}

/// `path` with the format's extension appended, unless it is there.
pub(super) fn with_extension(path: &Path, format: Format) -> PathBuf {
    let extension = match format {
        Format::Udto => "cdr",
        Format::Udsp => "sparseimage",
        Format::Udsb => "sparsebundle",
        Format::Dc42 => "img",
        _ => "dmg",
    };
    if path.extension().is_some_and(|found| found.eq_ignore_ascii_case(extension)) {
        path.into()
    } else {
        path.with_added_extension(extension)
    }
}
