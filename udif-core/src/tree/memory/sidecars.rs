//! Turning AppleDouble (`._`) files, or sidecars, back into the attributes of their items.
//!
//! A `._` file stays an ordinary file if it has no item, if it is not in AppleDouble format, or if
//! a code signature lists it.

use std::sync::Arc;

use super::nodes::{MemoryTree, Node, ROOT};
use crate::formats::apple_double::{self, PREFIX, ZIP_FOLDER};
use crate::formats::signature::seal::{SEAL_FILE, SIGNATURE_FOLDER, Seal};
use crate::support::{Context, ReadWatch, join_path, read_whole};
use crate::{Disk, EntryKind, Error, ErrorKind, Limit, Limits, Result};

/// Gives `item` the attributes in `sidecar`, and returns whether that was an AppleDouble file.
pub fn apply_sidecar(sidecar: &Node, item: &mut Node) -> Result<bool> {
    let Some(file) = sidecar.content.as_ref().filter(|_| sidecar.kind == EntryKind::File) else {
        return Ok(false);
    };
    let parse = |file| apple_double::parse(&(Arc::new(file) as Arc<dyn Disk>));
    let parsed = ReadWatch::run(file.clone(), parse)?.map_err(|error| match error.kind() {
        ErrorKind::Damaged => {
            Error::invalid_input(format!("the AppleDouble file is damaged: {}", error.message()))
        }
        _ => error,
    })?;
    let Some(contents) = parsed.filter(|contents| contents.data_fork.is_none()) else {
        return Ok(false);
    };
    for attribute in contents.attributes {
        item.set_attribute(attribute)?;
    }
    Ok(true)
}

/// Merges every `._` file below `top` into the item beside it. `._.` belongs to its own folder.
pub fn merge_sidecars(tree: &mut MemoryTree, top: usize, limits: &Limits) -> Result<()> {
    let mut merger = Merger { tree, limits, attribute_count: 0 };
    // The signed bundles around the current folder, outermost first.
    let mut bundles: Vec<SignedBundle> = Vec::new();
    let mut walk = FolderWalk::new((top, top));
    while let Some((folder, _)) = walk.next() {
        bundles.retain(|bundle| bundle.depth < walk.depth);
        bundles.extend(SignedBundle::at(merger.tree, folder, &walk));
        for (name, sidecar) in sidecars_in(merger.tree, folder) {
            let path = join_path(&walk.path, &name);
            if !bundles.iter_mut().any(|bundle| bundle.seals(merger.tree, &path, limits)) {
                merger.merge(&name, sidecar, folder, folder).at(|| &path)?;
            }
        }
        for (name, &inner) in merger.tree.nodes[folder].children.iter().rev() {
            if merger.tree.nodes[inner].kind == EntryKind::Folder {
                walk.push(name, (inner, inner));
            }
        }
    }
    Ok(())
}

/// Merges the `._` files below `mirror` into the items at the same paths below `folder`. The
/// folders of `mirror` that this empties are removed.
pub fn merge_mirror(
    tree: &mut MemoryTree,
    mirror: usize,
    folder: usize,
    limits: &Limits,
) -> Result<()> {
    let mut merger = Merger { tree, limits, attribute_count: 0 };
    let mut visited = Vec::new();
    let mut walk = FolderWalk::new((mirror, folder));
    while let Some((mirror, folder)) = walk.next() {
        for (name, sidecar) in sidecars_in(merger.tree, mirror) {
            merger.merge(&name, sidecar, mirror, folder).at(|| join_path(&walk.path, &name))?;
        }
        for (name, &inner) in merger.tree.nodes[mirror].children.iter().rev() {
            if let Some(real) = merger.tree.child(folder, name) {
                walk.push(name, (inner, real));
                visited.push((mirror, name.clone(), inner));
            }
        }
    }
    for (parent, name, inner) in visited.into_iter().rev() {
        remove_if_empty(tree, parent, &name, inner);
    }
    Ok(())
}

/// Merges the `._` files in the root's `__MACOSX` folder, and removes the folder if that empties it.
///
/// Call this before [`merge_sidecars`], which would give a folder's attributes to its mirror.
pub fn merge_zip_folder(tree: &mut MemoryTree, limits: &Limits) -> Result<()> {
    if let Some(mirror) = tree.child(ROOT, ZIP_FOLDER) {
        merge_mirror(tree, mirror, ROOT, limits).at(|| ZIP_FOLDER)?;
        remove_if_empty(tree, ROOT, ZIP_FOLDER, mirror);
    }
    Ok(())
}

fn remove_if_empty(tree: &mut MemoryTree, parent: usize, name: &str, folder: usize) {
    if tree.nodes[folder].kind == EntryKind::Folder && tree.nodes[folder].children.is_empty() {
        tree.nodes[parent].children.remove(name);
    }
}

fn sidecars_in(tree: &MemoryTree, folder: usize) -> Vec<(String, usize)> {
    let from_prefix = tree.nodes[folder].children.range(PREFIX.to_string()..);
    let sidecars = from_prefix.take_while(|(name, _)| name.starts_with(PREFIX));
    sidecars.map(|(name, &index)| (name.clone(), index)).collect()
}

struct Merger<'a> {
    tree: &'a mut MemoryTree,
    limits: &'a Limits,
    /// A small archive can hold millions of attributes, and each takes memory.
    attribute_count: u64,
}

impl Merger<'_> {
    /// Merges `sidecar`, which is called `name` in the folder `holder`, into its item in `folder`.
    fn merge(&mut self, name: &str, sidecar: usize, holder: usize, folder: usize) -> Result<()> {
        let item = match &name[PREFIX.len()..] {
            "." => Some(folder),
            item_name => self.tree.child(folder, item_name),
        };
        let Some(item) = item else { return Ok(()) };
        if apply_sidecar(&self.tree.nodes[sidecar].clone(), &mut self.tree.nodes[item])? {
            self.tree.nodes[holder].children.remove(name);
            self.attribute_count += self.tree.nodes[item].attribute_count();
        }
        self.limits.check(Limit::TableEntries, self.attribute_count)
    }
}

/// A depth-first walk over pairs of folders. It borrows nothing, so the tree can change meanwhile.
struct FolderWalk {
    pending: Vec<PendingFolder>,
    /// The path of the current folder, from where the walk began.
    path: String,
    depth: usize,
}

struct PendingFolder {
    folders: (usize, usize),
    name: String,
    parent_path_len: usize,
    depth: usize,
}

impl FolderWalk {
    fn new(folders: (usize, usize)) -> Self {
        let first = PendingFolder { folders, name: String::new(), parent_path_len: 0, depth: 0 };
        Self { pending: vec![first], path: String::new(), depth: 0 }
    }

    /// Adds a subfolder of the current folder.
    fn push(&mut self, name: &str, folders: (usize, usize)) {
        let (parent_path_len, depth) = (self.path.len(), self.depth + 1);
        self.pending.push(PendingFolder { folders, name: name.into(), parent_path_len, depth });
    }

    fn next(&mut self) -> Option<(usize, usize)> {
        let next = self.pending.pop()?;
        self.path = join_path(&self.path[..next.parent_path_len], &next.name);
        self.depth = next.depth;
        Some(next.folders)
    }
}

/// A folder that holds a seal. The seal is parsed only if a `._` file turns up below it.
struct SignedBundle {
    depth: usize,
    /// The length of the folder's path. The seal's paths start after it.
    base_len: usize,
    seal_file: usize,
    seal: Option<Seal>,
}

impl SignedBundle {
    fn at(tree: &MemoryTree, folder: usize, walk: &FolderWalk) -> Option<Self> {
        let seal_file = tree.child(tree.child(folder, SIGNATURE_FOLDER)?, SEAL_FILE)?;
        Some(Self { depth: walk.depth, base_len: walk.path.len(), seal_file, seal: None })
    }

    /// Whether the seal lists the file at `path`. A seal that cannot be read lists nothing: checking
    /// the bundle is what reports that.
    fn seals(&mut self, tree: &MemoryTree, path: &str, limits: &Limits) -> bool {
        let parse = || {
            let bytes = read_whole(tree.nodes[self.seal_file].content.as_ref()?, limits).ok()?;
            Seal::parse(&bytes, limits).ok()
        };
        let seal = self.seal.get_or_insert_with(|| parse().unwrap_or_default());
        seal.contains(path[self.base_len..].trim_start_matches('/'))
    }
}
