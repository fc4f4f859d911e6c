//! What every container provides.

use std::ops::Range;
use std::sync::Arc;

use udif_core::formats::udif::stored::StoredParts;
use udif_core::{Disk, Monitor, Resource, Result};

use super::signed::SignedBytes;
use crate::info::{Info, Table};
use crate::report::Report;

/// A decoded disk, with what its container says about it.
pub(crate) trait Container: Disk {
    fn info(&self) -> Info;

    /// The block tables. Only UDIF has any.
    fn tables(&self) -> Vec<Table> {
        Vec::new()
    }

    fn resources(&self) -> &[Resource] {
        &[]
    }

    /// Checks the checksums that cover any of `range`.
    fn verify(&self, _range: Range<u64>, _monitor: &Monitor) -> Result<Report> {
        Ok(Report::default())
    }

    /// Whether the input was taken as a disk only because no format claimed it.
    fn is_guess(&self) -> bool {
        false
    }

    /// What a code signature would cover. Only UDIF can be signed.
    fn signed_bytes(&self) -> Option<SignedBytes> {
        None
    }

    /// A UDIF image's chunks and tables as stored. `disk` is the image that holds this container.
    fn stored(&self, _disk: Arc<dyn Disk>) -> Option<StoredParts> {
        None
    }
}

/// What a format's `open` returns: nothing if the source is not of that format.
pub(super) type Opened = Result<Option<Arc<dyn Container>>>;
