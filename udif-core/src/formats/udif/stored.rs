//! A UDIF image taken apart, to be put together again without decoding it.

use std::fmt;
use std::sync::Arc;

use super::trailer::Trailer;
use crate::{Disk, Resource};

/// The compressed chunks of a UDIF image, with their tables. A reader gives one to a writer, which
/// can then change resources, segments or encryption without recompressing.
#[derive(Clone)]
pub struct StoredImage {
    #[doc(hidden)]
    pub parts: StoredParts,
}

/// What a [`StoredImage`] holds.
#[derive(Clone)]
pub struct StoredParts {
    /// The data fork; all segments' forks, joined.
    pub data_fork: Arc<dyn Disk>,
    /// The resources that describe it.
    pub tables: Vec<Resource>,
    /// The first segment's trailer.
    pub trailer: Trailer,
    /// The decoded disk, through which the checksums of the data fork are checked.
    pub disk: Arc<dyn Disk>,
}

impl StoredImage {
    /// The resources that describe how its sectors are stored.
    pub fn tables(&self) -> &[Resource] {
        &self.parts.tables
    }

    /// The property list that it would have with these other resources.
    pub fn property_list(&self, resources: &[Resource]) -> String {
        super::xml::to_xml(&[self.tables(), resources].concat())
    }
}

impl fmt::Debug for StoredImage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "StoredImage({} bytes)", self.parts.data_fork.size())
    }
}
