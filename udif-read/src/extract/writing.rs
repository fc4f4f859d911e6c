//! Filling the private folder.
//!
//! Every item is created exclusively, so two names that the host takes for one show up as a
//! collision. Symbolic links come last, and so nothing is ever written through one.

use std::collections::{HashMap, HashSet};
use std::fs::{self, File};

use udif_core::formats::apple_double;
use udif_core::support::{Buffer, Context, NewFile, lock};
use udif_core::{Disk, EntryKind, Result, Warning, WarningKind};

use super::items::Items;
use super::names::Naming;
use super::plan::ROOT;
use super::{attributes, content, links, seals};

/// The root's AppleDouble file lies inside it, under the name that macOS uses on a FAT volume.
const ROOT_SIDECAR: &str = "._.";

pub(super) fn write_all(items: &Items<'_>, naming: &Naming) -> Result<()> {
    let plan = items.plan;
    let make_folder = |index| items.make(index, |path| fs::create_dir(path)).map(drop);
    for level in plan.folder_levels() {
        plan.for_each_by_folder(level, make_folder)?;
    }
    write_files(items)?;
    if items.settings.apple_double {
        let all = ROOT..plan.items.len();
        plan.for_each_by_folder(all, |index| write_sidecar(items, naming, index))?;
    }
    for index in with_other_names(items, lock(&items.signatures_left).clone()) {
        write_sidecar(items, naming, index)?;
    }
    let links = plan.of_kind(EntryKind::Link);
    plan.for_each_by_folder(links, |index| links::write(items, naming, index))?;
    // Only now, since making an item changes the time of its folder.
    let folders = items.made(EntryKind::Folder).chain([ROOT]);
    plan.for_each_by_folder(folders, |index| attributes::finish_item(items, index))?;
    for index in plan.of_kind(EntryKind::Special) {
        let path = plan.path(index);
        let message = "a device, pipe or socket; left out";
        items.settings.monitor.report(Warning::new(WarningKind::Dropped, message).in_file(&path));
    }
    Ok(())
}

/// `files`, and their hard links, which share their attributes but not their `._` files.
fn with_other_names(items: &Items<'_>, files: Vec<usize>) -> Vec<usize> {
    let ids: HashSet<u64> = files.iter().map(|&index| items.entry(index).id).collect();
    items.made(EntryKind::File).filter(|&index| ids.contains(&items.entry(index).id)).collect()
}

/// Writes each file once, and makes its other names hard links, or copies where the host has none.
fn write_files(items: &Items<'_>) -> Result<()> {
    let mut first_names = HashMap::new();
    let (firsts, others): (Vec<usize>, Vec<usize>) =
        items.plan.of_kind(EntryKind::File).partition(|&index| {
            let entry = items.entry(index);
            entry.link_count < 2 || *first_names.entry(entry.id).or_insert(index) == index
        });
    content::write(items, firsts.into_iter().chain(links::to_read_early(items)).collect())?;
    let mut copies = Vec::new();
    for index in others {
        let first = first_names[&items.entry(index).id];
        if items.is_made(first)
            && items.has_folder(index)
            && fs::hard_link(items.staged_path(first), items.staged_path(index)).is_ok()
        {
            items.mark_made(index);
        } else {
            copies.push(index);
        }
    }
    content::write(items, copies)
}

/// Writes an item's attributes, if it has any, to a `._` file.
fn write_sidecar(items: &Items<'_>, naming: &Naming, index: usize) -> Result<()> {
    let item = &items.plan.items[index];
    let is_coming_link = item.entry.kind == EntryKind::Link && items.has_folder(index);
    if !items.is_made(index) && !is_coming_link {
        return Ok(());
    }
    let mut attributes = attributes::read(items, index)?;
    if !items.settings.apple_double {
        attributes = seals::signature_among(attributes);
    }
    if attributes.is_empty() {
        return Ok(());
    }
    let sidecar = apple_double::build(&attributes).at(|| items.plan.path(index))?;
    let name = match index {
        ROOT if naming.allows_final_dot() => ROOT_SIDECAR.into(),
        ROOT => {
            let warning = "the root's Finder info is left behind: no file here can be named `._.`";
            items.settings.monitor.report(Warning::new(WarningKind::Dropped, warning));
            return Ok(());
        }
        _ => [apple_double::PREFIX, item.host_name()].concat(),
    };
    let file = match File::create_new(items.staged_path(item.parent).join(name)) {
        Ok(file) => NewFile::new(file),
        Err(error) => {
            items.skip(format!("{}, attributes", items.plan.path(index)), error.to_string(), None);
            return Ok(());
        }
    };
    content::copy(items, index, &sidecar, 0..sidecar.size(), &file, &mut Buffer::default())?;
    let closed = file.set_len(sidecar.size()).and_then(|()| file.close());
    closed.map_err(|error| items.host_error(index, error))
}
