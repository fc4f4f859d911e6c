//! Writing an APFS container that holds one volume.
//!
//! The container has one checkpoint, and every object belongs to transaction 1. The blocks in use
//! are one extent from block 0: the checkpoint areas, the space manager's pool, the volume's
//! metadata, and then all content.

mod allocator;
mod btree;
mod checkpoint;
mod geometry;
mod items;
mod object;
mod object_map;
mod plan;
mod records;
mod space_manager;

use std::sync::Arc;

use udif_core::formats::apfs::names;
use udif_core::support::Joined;
use udif_core::{Disk, Error, FileSystem, Result};

use self::items::Items;
use super::format::{Room, VolumeFormat, forbidden_character};
use super::inventory::Inventory;
use super::settings::Settings;

/// The most bytes of UTF-8 in a volume's name.
const LONGEST_VOLUME_NAME: usize = 255;

pub(super) struct Apfs;

impl VolumeFormat for Apfs {
    fn file_system(&self) -> FileSystem {
        FileSystem::Apfs
    }

    fn check_name(&self, name: &str) -> Result<()> {
        if let Some(character) = name.chars().find(|&character| !names::is_allowed(character)) {
            return Err(forbidden_character(character));
        }
        let len = name.encode_utf16().count();
        if len > names::LONGEST_NAME {
            let cause = format!("the name is too long: {len} UTF-16 units, of at most 255");
            return Err(Error::invalid_input(cause).with_hint("shorten it"));
        }
        Ok(())
    }

    fn check_volume_name(&self, name: &str) -> Result<()> {
        if !(1..=LONGEST_VOLUME_NAME).contains(&name.len()) {
            return Err(Error::invalid_input(format!(
                "it has {} bytes of UTF-8, and APFS takes 1 to {LONGEST_VOLUME_NAME}",
                name.len()
            )));
        }
        self.check_name(name)
    }

    fn stored_name(&self, name: &str) -> String {
        name.into()
    }

    fn name_key(&self, name: &str, is_case_sensitive: bool) -> String {
        names::lookup_key(name, is_case_sensitive)
    }

    /// On APFS, Finder's aliases give no ID, and find their target by its path.
    fn alias_id(&self, _index: usize) -> u32 {
        u32::MAX
    }

    fn plan(
        &self,
        inventory: Inventory,
        settings: &Settings,
        room: Room,
    ) -> Result<Joined<Arc<dyn Disk>>> {
        plan::plan(Items::new(inventory, settings.is_case_sensitive)?, settings, room)
    }
}
