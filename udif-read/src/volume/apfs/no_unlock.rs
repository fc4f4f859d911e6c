//! Stands in for `unlock` in a build without ciphers.

use udif_core::formats::apfs::Volume;
use udif_core::{Error, Result};

use super::blocks::Unlocked;
use super::checkpoint::Checkpoint;
use crate::OpenOptions;

pub(super) fn unlock(_: &Checkpoint, volume: &Volume, _: &OpenOptions) -> Result<Unlocked> {
    Err(Error::unsupported(format!(
        "{} is encrypted, and this build lacks the `encryption` feature",
        volume.name()
    )))
}
