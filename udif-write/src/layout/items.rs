//! The items of a volume's root: finding them, adding them, and setting their Finder flags.

use std::path::Path;

use udif_core::formats::bundle::is_signed_bundle;
use udif_core::formats::finder::scene::finder_info;
use udif_core::formats::finder_info::HIDE_EXTENSION;
use udif_core::{Attribute, Entry, EntryKind, Error, Monitor, Result, Tree, Warning, WarningKind};
use zerocopy::IntoBytes;

use super::settings::{Addition, Layout};
use super::spelling;
use crate::tree::{FileTree, Scanner};

/// Whether `scanner` excludes the host item at `source`, by its own name or by its `name` in the
/// volume. The item was asked for too, so that gets a warning.
pub(super) fn is_excluded(scanner: &Scanner, name: &str, source: &Path, monitor: &Monitor) -> bool {
    let own_name = source.file_name().unwrap_or_default().to_string_lossy();
    let is_excluded = scanner.excludes(name) || scanner.excludes(&own_name);
    if is_excluded {
        let message = "it is left out, since it matches an exclusion";
        monitor.report(Warning::new(WarningKind::Dropped, message).in_file(source.display()));
    }
    is_excluded
}

/// Takes the excluded host items out of `layout`, with their places and flags.
pub(super) fn drop_excluded(layout: &mut Layout) {
    let Layout { additions, places, finder_flags, scanner, monitor, .. } = layout;
    additions.retain(|(name, addition)| match addition {
        Addition::HostItem(source) if is_excluded(scanner, name, source, monitor) => {
            places.retain(|(placed, _)| placed != name);
            finder_flags.retain(|(flagged, _)| flagged != name);
            false
        }
        _ => true,
    });
}

/// Adds the layout's links and host items. Returns the names that are new.
pub(super) fn add(layout: &Layout, tree: &mut FileTree) -> Result<Vec<String>> {
    let mut added = Vec::new();
    for (name, addition) in &layout.additions {
        match addition {
            Addition::Link(target) if has_link(tree, name, target)? => continue,
            Addition::Link(target) => tree.add_link(name, target.as_str())?,
            Addition::HostItem(source) => layout.scanner.add_item(tree, name, source)?,
        }
        added.push(name.clone());
    }
    Ok(added)
}

fn has_link(tree: &FileTree, name: &str, target: &str) -> Result<bool> {
    Ok(match tree.find(&tree.root()?, name)? {
        Some(old) if old.kind == EntryKind::Link => tree.link_target(&old)? == target.as_bytes(),
        _ => false,
    })
}

/// Hides the items and extensions that the layout names.
pub(super) fn hide(layout: &Layout, tree: &mut FileTree) -> Result<()> {
    for (name, flag) in &layout.finder_flags {
        let entry = match root_item(tree, name) {
            // Its name would hide it anyway.
            Err(_) if name.starts_with('.') => continue,
            found => found?,
        };
        if *flag == HIDE_EXTENSION && entry.name.to_lowercase().ends_with(".app") {
            continue;
        }
        if is_signed_bundle(tree, &entry)? {
            let what = if *flag == HIDE_EXTENSION { "its extension" } else { "it" };
            let message =
                format!("{what} is not hidden, because Finder info would break its signature");
            layout.monitor.report(Warning::new(WarningKind::Dropped, message).in_file(&entry.name));
        } else {
            set_finder_flag(tree, &entry, *flag)?;
        }
    }
    Ok(())
}

/// Sets a flag in the Finder info of the root, or of an item in it.
pub(super) fn set_finder_flag(tree: &mut FileTree, entry: &Entry, flag: u16) -> Result<()> {
    let mut info = finder_info(tree, entry)?;
    info.flags |= flag;
    let attribute = Attribute::new(Attribute::FINDER_INFO, info.as_bytes().to_vec());
    tree.set_attribute(&entry.name, attribute)
}

/// The item of the root that a layout calls `name`, or an error that suggests another name.
pub(super) fn root_item(tree: &FileTree, name: &str) -> Result<Entry> {
    let root = tree.root()?;
    let bare = name.trim_end_matches('/');
    if let Some(entry) = tree.find(&root, bare)? {
        return Ok(entry);
    }
    // Finder ignores case, and knows an app by the name that it shows.
    let items = tree.list(&root)?;
    let (lower, as_app) = (bare.to_lowercase(), format!("{}.app", bare.to_lowercase()));
    let mut alike =
        items.iter().filter(|item| [&lower, &as_app].contains(&&item.name.to_lowercase()));
    if let (Some(only), None) = (alike.next(), alike.next()) {
        return Ok(only.clone());
    }
    let error =
        Error::invalid_input(format!("the layout names {name}, which is not in the volume's root"));
    Err(match spelling::nearest(name, items.iter().map(|item| item.name.as_str())) {
        Some(nearest) => error.with_hint(format!("did you mean {nearest}?")),
        None => error,
    })
}

/// Adds a file, in place of whatever is at `path`.
pub(super) fn replace(tree: &mut FileTree, path: &str, bytes: Vec<u8>) -> Result<()> {
    tree.remove(path);
    tree.add_file(path, bytes)
}
