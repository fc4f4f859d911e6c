//! Extended attributes, Finder info and resource forks, as the host's own attributes.

use std::path::Path;

use udif_core::formats::posix::ATTRIBUTE_LIST;
use udif_core::support::{Context, lock, read_whole};
use udif_core::{Attribute, Disk, EntryKind, Remedy, Result, Warning, WarningKind};

use super::items::Items;
use super::plan::ROOT;
use super::seals;
use crate::platform;

/// The attributes to keep for an item. The root's belong only to the whole tree.
pub(super) fn read(items: &Items<'_>, index: usize) -> Result<Vec<Attribute>> {
    if index == ROOT && !items.plan.is_everything {
        return Ok(Vec::new());
    }
    items.tree.attributes(items.entry(index)).at(|| items.plan.path(index))
}

/// Gives a new item its attributes if they were asked for, and then its time and mode.
pub(super) fn finish_item(items: &Items<'_>, index: usize) -> Result<()> {
    if items.settings.host_attributes {
        set(items, index, &items.staged_path(index), true)?;
    } else if !items.settings.apple_double && items.entry(index).kind == EntryKind::File {
        // Attributes that were not asked for may be unreadable without failing the extraction.
        let attributes = read(items, index).unwrap_or_default();
        if attributes.iter().any(is_resource_fork) {
            lock(&items.forks_left).push(index);
        }
        seals::keep_signature(items, index, &seals::signature_among(attributes))?;
    }
    items.set_time_and_mode(index)
}

/// A folder that already existed stays where it is, so it does not get its attributes by moving.
pub(super) fn set_on_merged_folders(items: &Items<'_>, folders: &[usize]) {
    if !items.settings.host_attributes {
        return;
    }
    for &index in folders.iter().filter(|&&index| items.is_made(index)) {
        // The files are in place by now, so this must not fail the extraction as a whole.
        if let Err(error) = set(items, index, &items.final_path(index), items.settings.overwrite) {
            items.skip(format!("{}, attributes", items.plan.path(index)), error.to_string(), None);
        }
    }
}

/// Old programs keep their code in the resource fork, and are empty files without it.
pub(super) fn warn_of_forks_left(items: &Items<'_>) {
    let files = lock(&items.forks_left);
    let Some(&first) = files.iter().min() else { return };
    let others = match files.len() - 1 {
        0 => String::new(),
        1 => ", and so is that of 1 other file".into(),
        count => format!(", and so are those of {count} other files"),
    };
    let warning = format!("{}: its resource fork is left behind{others}", items.plan.path(first));
    items
        .settings
        .monitor
        .report(Warning::new(WarningKind::Dropped, warning).with_remedy(Remedy::AppleDouble));
}

fn is_resource_fork(attribute: &Attribute) -> bool {
    attribute.name == Attribute::RESOURCE_FORK && attribute.value.size() > 0
}

/// Sets the item's attributes on `path`. Those that it has already stay, unless `replaces` is set.
fn set(items: &Items<'_>, index: usize, path: &Path, replaces: bool) -> Result<()> {
    let place = |name: &str| format!("{}, attribute {name}", items.plan.path(index));
    let store = |name: &str, value: &[u8], matters: bool| {
        let result = match platform::attribute(path, name) {
            Some(old) if !replaces && old != value => Err("the folder has another value".into()),
            _ => platform::set_attribute(path, name, value).map_err(|error| error.to_string()),
        };
        if let Err(reason) = result
            && matters
            && !items.settings.apple_double
        {
            items.skip(place(name), reason, Some(Remedy::AppleDouble));
        }
    };
    let mut listed = Vec::new();
    for attribute in read(items, index)? {
        let name = &attribute.name;
        let value = read_whole(&attribute.value, &items.settings.limits).at(|| place(name))?;
        // Recent images have `com.apple.provenance` even on links, where Linux takes no attribute.
        store(name, &value, !attribute.is_transient());
        if !name.starts_with("com.apple.") {
            listed.extend(name.bytes().chain([0]));
        }
    }
    // Without this list, a scan of the folder could not tell these from the host's own attributes.
    if !listed.is_empty() && platform::ATTRIBUTES_SHARE_A_NAMESPACE {
        store(ATTRIBUTE_LIST, &listed, items.entry(index).kind != EntryKind::Link);
    }
    Ok(())
}
