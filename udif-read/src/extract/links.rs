//! Symbolic links, which must lead where they led in the volume.

use udif_core::support::{Context, lock};
use udif_core::{EntryKind, Remedy, Result, Warning, WarningKind};

use super::attributes::finish_item;
use super::items::Items;
use super::names::Naming;
use super::settings::NameForm;
use crate::platform;

/// A target that is read early stays in memory, so it may be about as long as a name.
const LONGEST_EARLY_TARGET: u64 = 256;

/// The links whose targets are read along with the files. On HFS+ a target lies among the files'
/// bytes, and reading it later would decode a whole chunk again.
pub(super) fn to_read_early(items: &Items<'_>) -> impl Iterator<Item = usize> {
    let links = items.plan.of_kind(EntryKind::Link);
    links.filter(|&index| items.entry(index).size <= LONGEST_EARLY_TARGET)
}

pub(super) fn read_early(items: &Items<'_>, index: usize) -> Result<()> {
    let target = read_target(items, index)?;
    lock(&items.link_targets).insert(index, target);
    Ok(())
}

fn read_target(items: &Items<'_>, index: usize) -> Result<Vec<u8>> {
    items.tree.link_target(items.entry(index)).at(|| items.plan.path(index))
}

pub(super) fn write(items: &Items<'_>, naming: &Naming, index: usize) -> Result<()> {
    let early = lock(&items.link_targets).remove(&index);
    let mut target = early.map_or_else(|| read_target(items, index), Ok)?;
    if items.settings.name_form == NameForm::Composed
        && !target.is_ascii()
        && let Ok(text) = str::from_utf8(&target)
        && works_in_volume(items, index)
    {
        let names: Vec<String> = text.split('/').map(|name| naming.in_wanted_form(name)).collect();
        target = names.join("/").into_bytes();
    }
    if items.make(index, |path| platform::make_link(&target, path))?.is_some() {
        finish_item(items, index)?;
    }
    Ok(())
}

/// A volume may ignore differences of case and Unicode form that the host does not. Call this when
/// the items are in place, where a link can also lead to a file that was there before.
pub(super) fn warn_of_dangling(items: &Items<'_>) {
    let monitor = &items.settings.monitor;
    for index in items.made(EntryKind::Link) {
        if items.final_path(index).exists() {
            continue;
        }
        let path = items.plan.path(index);
        let Ok((destination, _)) = items.tree.locate(&path, true) else { continue };
        let warning =
            format!("{path}: the link leads to {destination} in the volume, but dangles here");
        if items.settings.name_form == NameForm::Stored && !destination.is_ascii() {
            monitor.report(
                Warning::new(WarningKind::Suspicious, warning).with_remedy(Remedy::ComposeNames),
            );
        } else {
            monitor.report(Warning::new(WarningKind::Suspicious, warning));
        }
    }
}

fn works_in_volume(items: &Items<'_>, index: usize) -> bool {
    items.tree.locate(&items.plan.path(index), true).is_ok()
}
