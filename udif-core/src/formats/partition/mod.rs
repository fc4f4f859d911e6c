//! Partition maps: GPT, Apple's and MBR.

mod apm;
mod frame;
pub mod gpt;
mod mbr;
mod pieces;
mod stored;

pub use self::frame::Frame;
pub(crate) use self::pieces::{bare_volume_kind, into_pieces};
pub use self::stored::{MapEntry, StoredMap};
use crate::{Disk, Result};

/// Reads whichever map `disk` has.
pub fn read(disk: &dyn Disk) -> Result<Option<StoredMap>> {
    for read in [gpt::read, apm::read, mbr::read] {
        if let Some(map) = read(disk)? {
            return Ok(Some(map));
        }
    }
    Ok(None)
}
