//! Turning AppleDouble files back into the attributes of their items.
//!
//! One that has no item, or lacks the magic, stays an ordinary file: nothing is dropped unseen.

use udif_core::formats::apple_double::{self, PREFIX};
use udif_core::support::Context;
use udif_core::{EntryKind, Error, ErrorKind, Result};

use super::{FileTree, Node, ROOT};

/// Where a zip archive from a Mac keeps them, in a copy of the folder structure.
const ZIP_FOLDER: &str = "__MACOSX";

/// Gives `item` the attributes in `sidecar`, and returns whether that was AppleDouble.
pub(super) fn apply(sidecar: &Node, item: &mut Node) -> Result<bool> {
    let Some(file) = sidecar.content.as_ref().filter(|_| sidecar.kind == EntryKind::File) else {
        return Ok(false);
    };
    let parsed = apple_double::parse(file).map_err(|error| match error.kind() {
        // It is the input that is at fault here, not an image.
        ErrorKind::Damaged => {
            Error::invalid_input(format!("the AppleDouble file is damaged: {}", error.message()))
        }
        _ => error,
    })?;
    let Some(contents) = parsed.filter(|contents| contents.data_fork.is_none()) else {
        return Ok(false);
    };
    contents.attributes.into_iter().try_for_each(|attribute| item.set_attribute(attribute))?;
    Ok(true)
}

/// Merges the `._` files of one folder into the items of another, usually the same.
pub(super) fn merge_folder(tree: &mut FileTree, sidecars: usize, items: usize) -> Result<()> {
    let names = tree.nodes[sidecars].children.range(PREFIX.to_string()..);
    let names = names.take_while(|(name, _)| name.starts_with(PREFIX));
    for (name, sidecar) in names.map(|(name, &node)| (name.clone(), node)).collect::<Vec<_>>() {
        if let Some(&item) = tree.nodes[items].children.get(&name[PREFIX.len()..])
            && apply(&tree.nodes[sidecar].clone(), &mut tree.nodes[item]).at(|| &name)?
        {
            tree.nodes[sidecars].children.remove(&name);
        }
    }
    Ok(())
}

pub(super) fn merge_zip_folder(tree: &mut FileTree) -> Result<()> {
    // Each is: the copy's folder, its name, the copy, and the real folder.
    let mut pairs = Vec::from_iter(
        tree.nodes[ROOT]
            .children
            .get(ZIP_FOLDER)
            .map(|&copy| (ROOT, ZIP_FOLDER.to_string(), copy, ROOT)),
    );
    let mut done = 0;
    while let Some(&(_, _, copy, real)) = pairs.get(done) {
        merge_folder(tree, copy, real).at(|| ZIP_FOLDER)?;
        for (name, &inner) in &tree.nodes[copy].children {
            let twin = tree.nodes[real].children.get(name);
            pairs.extend(twin.map(|&twin| (copy, name.clone(), inner, twin)));
        }
        done += 1;
    }
    for (parent, name, copy, _) in pairs.into_iter().rev() {
        if tree.nodes[copy].kind == EntryKind::Folder && tree.nodes[copy].children.is_empty() {
            tree.nodes[parent].children.remove(&name);
        }
    }
    Ok(())
}
