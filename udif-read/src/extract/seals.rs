//! Keeping the seals of signed bundles whole on the host, or saying that they are not.

use std::collections::BTreeSet;
use std::fs;

use udif_core::formats::apple_double::PREFIX;
use udif_core::formats::bundle::is_signed_bundle;
use udif_core::formats::finder::STORE_FILE;
use udif_core::formats::signature::seal::ATTRIBUTE_PREFIX;
use udif_core::support::{Context, lock, read_whole};
use udif_core::{Attribute, EntryKind, Result, Warning, WarningKind};

use super::items::Items;
use super::plan::ROOT;
use crate::platform;

/// Those of `attributes` that hold a signature, as a script's or a data file's is held.
pub(super) fn signature_among(mut attributes: Vec<Attribute>) -> Vec<Attribute> {
    attributes.retain(|attribute| attribute.name.starts_with(ATTRIBUTE_PREFIX));
    attributes
}

/// Sets a signature's attributes on a new file. If the host cannot hold them, as ext4 cannot hold
/// a certificate, the file is noted as needing a `._` file.
pub(super) fn keep_signature(
    items: &Items<'_>,
    index: usize,
    signature: &[Attribute],
) -> Result<()> {
    let path = items.staged_path(index);
    for Attribute { name, value, .. } in signature {
        let value = read_whole(value, &items.settings.limits).at(|| items.plan.path(index))?;
        if platform::set_attribute(&path, name, &value).is_err() {
            lock(&items.signatures_left).push(index);
            break;
        }
    }
    Ok(())
}

/// Warns of each signed bundle that is not on the host as it was sealed. `merged_folders` existed
/// before the extraction.
pub(super) fn warn_of_broken(items: &Items<'_>, merged_folders: &[usize]) {
    let (plan, mut warned) = (items.plan, BTreeSet::new());
    let mut warn = |index: usize, cause: &str| {
        if let Some(bundle) =
            outermost_signed_bundle(items, index).filter(|&bundle| warned.insert(bundle))
        {
            let message = format!("macOS would now call it damaged: {cause}");
            items
                .settings
                .monitor
                .report(Warning::new(WarningKind::App, message).in_file(plan.path(bundle)));
        }
    };
    for (index, item) in plan.items.iter().enumerate().skip(1) {
        if item.new_name.is_some() {
            warn(
                item.parent,
                &format!("{} has another name than was sealed", plan.host_path(index)),
            );
        } else if !items.is_made(index) && item.entry.kind != EntryKind::Special {
            warn(item.parent, &format!("{} is missing", plan.path(index)));
        }
    }
    for &folder in merged_folders {
        if let Some(name) = stray_in(items, folder) {
            warn(
                folder,
                &format!("{name} was in {} before; extract into a new folder", plan.path(folder)),
            );
        }
    }
    if let Some(&first) = lock(&items.signatures_left).iter().min() {
        let message = "this system cannot hold the attributes with its signature, so they are in a \
                       ._ file beside it; the app is damaged unless it is packed by a program that \
                       joins the two";
        items
            .settings
            .monitor
            .report(Warning::new(WarningKind::App, message).in_file(plan.path(first)));
    }
}

fn outermost_signed_bundle(items: &Items<'_>, folder: usize) -> Option<usize> {
    let parent = |&index: &usize| (index != ROOT).then(|| items.plan.items[index].parent);
    let is_signed =
        |&index: &usize| is_signed_bundle(items.tree, items.entry(index)).unwrap_or(false);
    std::iter::successors(Some(folder), parent).filter(is_signed).last()
}

/// An item of a merged folder that the tree does not have.
fn stray_in(items: &Items<'_>, folder: usize) -> Option<String> {
    let listing = fs::read_dir(items.final_path(folder)).ok()?.flatten();
    let names = listing.map(|item| item.file_name().to_string_lossy().into_owned());
    let is_stray = |name: &String| {
        let own_name = name.strip_prefix(PREFIX).unwrap_or(name);
        own_name != STORE_FILE && matches!(items.tree.find(items.entry(folder), own_name), Ok(None))
    };
    names.filter(is_stray).min()
}
