//! Writing HFS+ and HFSX volumes.

mod allocator;
mod attributes;
mod btree;
mod catalog;
mod items;
mod plan;

use std::sync::Arc;

use udif_core::formats::hfs::names;
use udif_core::support::Joined;
use udif_core::{Disk, Error, FileSystem, Monitor, Result, Warning, WarningKind};

use self::items::Items;
use super::format::{Room, VolumeFormat, forbidden_character};
use super::inventory::Inventory;
use super::settings::Settings;

/// HFS+, which becomes HFSX when it is case-sensitive.
pub(super) struct HfsPlus;

impl VolumeFormat for HfsPlus {
    fn file_system(&self) -> FileSystem {
        FileSystem::HfsPlus
    }

    fn check_name(&self, name: &str) -> Result<()> {
        if let Some(character) = name.chars().find(|c| matches!(c, '\u{FFFE}' | '\u{FFFF}')) {
            return Err(forbidden_character(character));
        }
        let len = names::encode(name).len();
        if len > names::LONGEST_NAME {
            let cause = format!(
                "the name is too long: {len} UTF-16 units as HFS+ stores it, of at most 255"
            );
            return Err(Error::invalid_input(cause)
                .with_hint("shorten it; an accented letter counts as two"));
        }
        Ok(())
    }

    fn check_volume_name(&self, name: &str) -> Result<()> {
        self.check_name(name)
    }

    fn stored_name(&self, name: &str) -> String {
        names::decode(&names::encode(name))
    }

    fn name_key(&self, name: &str, is_case_sensitive: bool) -> String {
        names::lookup_key(name, is_case_sensitive)
    }

    fn alias_id(&self, index: usize) -> u32 {
        items::id_of(index)
    }

    fn plan(
        &self,
        inventory: Inventory,
        settings: &Settings,
        room: Room,
    ) -> Result<Joined<Arc<dyn Disk>>> {
        self.warn_if_signed_names_change(&inventory, &settings.monitor);
        plan::plan(&Items::new(inventory, settings.is_case_sensitive)?, settings, room)
    }
}

impl HfsPlus {
    /// An app's signature lists its files by name, and HFS+ changes some names.
    fn warn_if_signed_names_change(&self, inventory: &Inventory, monitor: &Monitor) {
        if !inventory.items.iter().skip(1).any(|item| item.name == "_CodeSignature") {
            return;
        }
        let renamed_in_app = (inventory.items.iter().enumerate())
            .filter(|(_, item)| !item.name.is_ascii() && self.stored_name(&item.name) != item.name)
            .map(|(index, _)| inventory.path_of(index))
            .find(|path| path.contains(".app/"));
        if let Some(path) = renamed_in_app {
            let message = "HFS+ stores this name decomposed; if the app was signed with the composed \
                 name, check its signature on a Mac";
            monitor.report(Warning::new(WarningKind::Changed, message).in_file(&path));
        }
    }
}
