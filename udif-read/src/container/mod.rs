//! Containers: each turns the bytes of a file into a disk.

mod cut_short;
mod foreign;
mod raw;
mod udif;

use std::ops::Range;
use std::sync::Arc;

use udif_core::{Disk, Error, Monitor, Resource, Result};

use crate::source::Source;
use crate::{Info, OpenOptions, Report, Table};

/// A decoded disk, with what its container says about it.
pub(crate) trait Container: Disk {
    fn info(&self) -> Info;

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
}

/// What a format's `open` returns: nothing if the source is not of that format.
type Opened = Result<Option<Arc<dyn Container>>>;

/// Every format, in the order of trying. What none claims is a raw disk.
const FORMATS: &[fn(&Source, &OpenOptions) -> Opened] = &[udif::open];

pub(crate) fn open(source: Source, options: &OpenOptions) -> Result<Arc<dyn Container>> {
    if source.disk.size() == 0 {
        return Err(Error::invalid_input("the file is empty"));
    }
    if !options.assume_raw {
        for open in FORMATS {
            if let Some(container) = open(&source, options)? {
                return Ok(container);
            }
        }
        cut_short::refuse(&source.disk)?;
        foreign::refuse(&source.disk)?;
    }
    Ok(raw::open(source, options))
}
