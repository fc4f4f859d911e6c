//! What a file system must supply for volumes of its kind to be written.

use std::sync::Arc;

use udif_core::support::Joined;
use udif_core::{Disk, Error, FileSystem, Result};

use super::inventory::Inventory;
use super::settings::Settings;

/// A file system that can be written.
///
/// Names are given as programs on a Mac see them: UTF-8, with `:` where Finder shows `/`.
pub(super) trait VolumeFormat: Sync {
    /// The file system that messages name, and whose partition type the map gets.
    fn file_system(&self) -> FileSystem;

    /// Fails if an item cannot have this name.
    fn check_name(&self, name: &str) -> Result<()>;

    /// Fails if the volume cannot have this name.
    fn check_volume_name(&self, name: &str) -> Result<()>;

    /// The name that programs will see for an item that was given this one.
    fn stored_name(&self, name: &str) -> String;

    /// A key that is equal for the names which one folder cannot hold side by side.
    fn name_key(&self, name: &str, is_case_sensitive: bool) -> String;

    /// The ID by which a Finder alias refers to the inventory's item with this index.
    fn alias_id(&self, index: usize) -> u32;

    /// Places the inventory in a volume. Its names have been checked.
    ///
    /// If the items do not fit in `room.size`, the result is the smallest volume that holds them,
    /// so that the caller can say how much is needed.
    fn plan(
        &self,
        inventory: Inventory,
        settings: &Settings,
        room: Room,
    ) -> Result<Joined<Arc<dyn Disk>>>;
}

/// The error for a name that holds a character which macOS does not allow.
pub(super) fn forbidden_character(character: char) -> Error {
    let code = u32::from(character);
    Error::invalid_input(format!(
        "the name holds U+{code:04X}, which macOS does not allow in a name"
    ))
    .with_hint("rename it")
}

/// The sizes that were asked for, in bytes.
#[derive(Clone, Copy)]
pub(super) struct Room {
    /// The size of the volume, without the partition map.
    pub(super) size: Option<u64>,
    /// The least free space.
    pub(super) free: Option<u64>,
}

/// What a Finder alias records to find an item again.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Identity {
    /// Its catalog node ID (CNID).
    pub(crate) id: u32,
    /// When it was made, in seconds from 1904.
    pub(crate) created: u32,
}
