//! Containers: each turns the bytes of a file into a disk.

mod asif;
pub(crate) mod bundle;
mod cut_short;
mod disk_copy;
mod foreign;
mod ndif;
mod plain;
mod signed;
mod sparse;
mod udif;

use std::ops::Range;
use std::sync::Arc;

use udif_core::formats::udif::stored::StoredParts;
use udif_core::support::Joined;
use udif_core::{Disk, Error, Format, Monitor, Resource, Result};

use self::plain::{Plain, Unreadable};
pub(crate) use self::signed::SignedBytes;
use crate::source::Source;
use crate::{Info, OpenOptions, Report, Table, wrapper};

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

    /// Whether the input was taken as a disk only because no format claimed it.
    fn is_guess(&self) -> bool {
        false
    }

    /// What a code signature would cover. Only UDIF can be signed.
    fn signed_bytes(&self) -> Option<SignedBytes> {
        None
    }

    /// A UDIF image's parts. `disk` is this container, as its user knows it.
    fn stored(&self, _disk: Arc<dyn Disk>) -> Option<StoredParts> {
        None
    }
}

/// What a format's `open` returns: nothing if the source is not of that format.
type Opened = Result<Option<Arc<dyn Container>>>;

/// Every format, in the order of trying. What none claims is a raw disk.
const FORMATS: &[fn(&Source, &OpenOptions) -> Opened] =
    &[sparse::open, asif::open, udif::open, disk_copy::open, ndif::open];

pub(crate) fn open(source: Source, options: &OpenOptions) -> Result<Arc<dyn Container>> {
    if options.only_describes
        && options.password.is_none()
        && let Some(encryption) = wrapper::encrypted::inspect(&source.disk)?
    {
        return Ok(Unreadable::locked(Info {
            encryption: Some(encryption),
            ..Info::new(Format::Locked, &source)
        }));
    }
    let source = match options.assume_raw {
        false => wrapper::unwrap_all(source, options)?,
        true if options.password.is_some() => {
            wrapper::encrypted::open(&source, options)?.unwrap_or(source)
        }
        true => source,
    };
    if source.disk.size() == 0 {
        return Err(Error::invalid_input("the file is empty"));
    }
    if !options.assume_raw {
        if let Some(opened) = FORMATS.iter().find_map(|open| open(&source, options).transpose()) {
            return opened;
        }
        cut_short::refuse(&source)?;
        foreign::refuse(&source.disk)?;
    }
    let info = Info::new(Format::Udrw, &source);
    let disk = Joined::whole_sectors(source.disk, &source.name, &options.monitor);
    if options.assume_raw || source.encryption.is_some() {
        return Ok(Plain::unchecked(disk, info));
    }
    Ok(Plain::guessed(disk, info))
}
