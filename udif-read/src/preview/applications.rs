//! Telling the item that leads to the Applications folder.

use udif_core::formats::finder::scene::{Item, finder_info};
use udif_core::formats::finder::{alias, bookmark};
use udif_core::formats::resource_fork;
use udif_core::support::read_vec;
use udif_core::{Attribute, Disk, EntryKind, Result, Tree};

/// The Finder flag of an alias file (`kIsAlias`).
const IS_ALIAS: u16 = 0x8000;
/// The file type of an alias to that folder (`kApplicationsFolderAliasType`).
const APPLICATIONS_ALIAS: &[u8] = b"fapf";
/// An alias file can hold its target's icon, but it is never larger than this.
const LARGEST_ALIAS_FILE: u64 = 4 << 20;

/// Whether `item` is a symbolic link or a Finder alias to `/Applications`.
pub(super) fn is_target_of(tree: &dyn Tree, item: &Item) -> Result<bool> {
    let is_applications = |path: &str| path.trim_matches('/') == "Applications";
    let entry = &item.entry;
    if entry.kind == EntryKind::Link {
        return Ok(tree.link_target(entry)?.starts_with(b"/Applications"));
    }
    if entry.kind != EntryKind::File || item.finder_flags & IS_ALIAS == 0 {
        return Ok(false);
    }
    if finder_info(tree, entry)?.type_and_creator.starts_with(APPLICATIONS_ALIAS) {
        return Ok(true);
    }
    let read = |fork: &dyn Disk| read_vec(fork, 0, fork.size().min(LARGEST_ALIAS_FILE));
    let data = read(&tree.open(entry)?)?;
    if data.starts_with(bookmark::MAGIC) {
        return Ok(bookmark::target(&data).is_ok_and(|path| is_applications(&path)));
    }
    // Before Mac OS X 10.6, the target was in an `alis` resource.
    let attributes = tree.attributes(entry)?;
    let Some(fork) = attributes.iter().find(|found| found.name == Attribute::RESOURCE_FORK) else {
        return Ok(false);
    };
    let resources = resource_fork::parse(&read(&fork.value)?).unwrap_or_default();
    let mut records = resources.iter().filter(|resource| resource.kind == "alis");
    Ok(records.any(|record| alias::path(&record.data).is_ok_and(|path| is_applications(&path))))
}
