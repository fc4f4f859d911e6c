//! Reading the host's folders.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use rayon::prelude::*;
use udif_core::formats::apple_double::{PREFIX, ZIP_FOLDER};
use udif_core::formats::udif::segment_path;
use udif_core::memory::{self, MemoryTree, Node, ROOT};
use udif_core::support::{Context, join_path, lock};
use udif_core::{EntryKind, Error, Limit, Limits, Remedy, Result};

use super::exclusions::Exclusions;
use super::file_tree::FileTree;
use super::host_item::{self, HostItem};
use super::links::{Resolution, Surroundings};
use super::platform;

/// Adds files from the host to a [`FileTree`].
///
/// Links are kept as links, except for the one path that is named. AppleDouble (`._`) files
/// become the attributes of their items, also those in a `__MACOSX` folder within or around the
/// source, unless a code signature lists them. On Linux, `user.com.apple.*` attributes are kept,
/// and any others that were extracted from an image. Anything that cannot be kept, such as a
/// socket, is an error.
#[derive(Clone, Debug, Default)]
pub struct Scanner {
    exclusions: Exclusions,
    skipped: Vec<PathBuf>,
    stays_on_file_system: bool,
    keeps_apple_double: bool,
    follows_links: bool,
    limits: Limits,
    /// The links that were kept though they lead to files of this machine. Clones share the list.
    links_leading_out: Arc<Mutex<Vec<String>>>,
}

/// A folder that is yet to be read.
struct PendingFolder {
    index: usize,
    host_path: PathBuf,
    path_from_source: String,
    surroundings: Surroundings,
}

/// An item of a folder.
struct Listed {
    name: String,
    item: HostItem,
    /// Where the item really is, if it was reached through a link.
    outside: Option<PathBuf>,
}

/// The files that have several hard links: what the links share, and each one's index.
type HardLinks = Vec<((u64, u64), usize)>;

impl FileTree {
    /// What a folder on the host holds. A [`Scanner`] has more options.
    pub fn from_folder(folder: impl AsRef<Path>) -> Result<Self> {
        let mut tree = Self::new();
        Scanner::new().add_contents(&mut tree, folder)?;
        Ok(tree)
    }
}

impl Scanner {
    /// A scanner that leaves nothing out.
    pub fn new() -> Self {
        Self::default()
    }

    /// Leaves out what matches `glob`: by name at any depth, or by path if it has a `/`.
    pub fn exclude(mut self, glob: &str) -> Result<Self> {
        self.exclusions.add(glob)?;
        Ok(self)
    }

    /// Leaves out one file or folder on the host, if it exists.
    #[must_use]
    pub fn skip(mut self, path: impl AsRef<Path>) -> Self {
        self.skipped.extend(fs::canonicalize(path));
        self
    }

    /// Leaves out the image at `path` and its segments (`.002.dmgpart` and so on), if they exist,
    /// so that the output of an earlier run is not packed into the next.
    #[must_use]
    pub fn skip_image(mut self, path: impl AsRef<Path>) -> Self {
        let path = path.as_ref();
        let segments = (2..).map(|number| segment_path(path, number));
        for segment in segments.take_while(|segment| segment.exists()) {
            self = self.skip(segment);
        }
        self.skip(path)
    }

    /// Bounds the depth of folders, and the attributes that are read into memory.
    #[must_use]
    pub fn limits(mut self, limits: Limits) -> Self {
        self.limits = limits;
        self
    }

    /// Leaves a folder empty if another file system is mounted on it.
    #[must_use]
    pub fn one_file_system(mut self, enabled: bool) -> Self {
        self.stays_on_file_system = enabled;
        self
    }

    /// Packs what the links that lead out of the source point to. Links within the source stay
    /// links, and so do those to places that every Mac has, such as `/Applications`.
    #[must_use]
    pub fn follow_links(mut self, enabled: bool) -> Self {
        self.follows_links = enabled;
        self
    }

    /// Takes the list of the links that following would have replaced, by their paths in the tree.
    #[cfg(feature = "jobs")]
    pub(crate) fn links_leading_out(&self) -> Vec<String> {
        let mut paths = std::mem::take(&mut *lock(&self.links_leading_out));
        paths.sort();
        paths
    }

    /// Takes AppleDouble (`._`) files as ordinary files, instead of turning them into attributes.
    #[must_use]
    pub fn keep_apple_double(mut self, enabled: bool) -> Self {
        self.keeps_apple_double = enabled;
        self
    }

    /// Adds what `folder` holds to the tree's root, which also gets the folder's attributes.
    pub fn add_contents(&self, tree: &mut FileTree, folder: impl AsRef<Path>) -> Result<()> {
        tree.host_inputs.push(folder.as_ref().into());
        let (tree, folder) = (&mut tree.items, folder.as_ref());
        let real = fs::canonicalize(folder).in_path(folder)?;
        host_item::add_attributes(&real, &mut tree.nodes[ROOT]).in_path(folder)?;
        let hard_links = self.scan(tree, ROOT, folder, "")?;
        if !self.keeps_apple_double {
            memory::merge_zip_folder(tree, &self.limits).in_path(folder)?;
            memory::merge_sidecars(tree, ROOT, &self.limits).in_path(folder)?;
            self.merge_outer_zip_folder(tree, ROOT, &real)?;
        }
        tree.join_hard_links_by_id(hard_links, &self.limits)
    }

    /// Adds the file or folder `source` itself, at `path` in the tree.
    pub fn add_item(
        &self,
        tree: &mut FileTree,
        path: &str,
        source: impl AsRef<Path>,
    ) -> Result<()> {
        let source = source.as_ref();
        let metadata = fs::metadata(source).in_path(source)?;
        // A pipe has no real path, and is refused below.
        let real = fs::canonicalize(source).unwrap_or_else(|_| source.into());
        let host_path = if source.is_symlink() { &real } else { source };
        let index = tree.insert(path, HostItem::read(host_path, &metadata)?.node)?;
        tree.host_inputs.push(source.into());
        let tree = &mut tree.items;
        let mut hard_links = HardLinks::new();
        if metadata.is_dir() {
            hard_links = self.scan(tree, index, host_path, path)?;
        }
        if !self.keeps_apple_double {
            merge_sidecar_of(&real, &mut tree.nodes[index])?;
            memory::merge_sidecars(tree, index, &self.limits).in_path(source)?;
            self.merge_outer_zip_folder(tree, index, &real)?;
        }
        tree.join_hard_links_by_id(hard_links, &self.limits)
    }

    /// Whether an item of the root would be left out if it had this name.
    #[cfg(feature = "layout")]
    pub(crate) fn excludes(&self, name: &str) -> bool {
        self.exclusions.matches("", "", name)
    }

    /// Whether the item at this path from the source would be left out.
    #[cfg(feature = "jobs")]
    pub(crate) fn excludes_path(&self, path: &str) -> bool {
        let mut ends = path.match_indices('/').map(|(end, _)| end).chain([path.len()]);
        ends.any(|end| {
            let (folder, name) = path[..end].rsplit_once('/').unwrap_or(("", &path[..end]));
            self.exclusions.matches("", folder, name)
        })
    }

    /// Removes the excluded items from the folder `base` of a tree that did not come from the host.
    #[cfg(feature = "jobs")]
    pub(crate) fn remove_excluded(&self, tree: &mut FileTree, base: &str) -> Result<()> {
        use udif_core::{Tree, Walk};

        let (_, folder) = tree.locate(base, false)?;
        let mut excluded = Vec::new();
        let mut walk = Walk::new(tree, "", folder, self.limits);
        while let Some(visit) = walk.next() {
            let path = visit?.path;
            let (folder, name) = path.rsplit_once('/').unwrap_or(("", &path));
            if self.exclusions.matches(base, folder, name) {
                excluded.push(join_path(base, &path));
                walk.skip_folder();
            }
        }
        for path in excluded {
            tree.remove(&path);
        }
        Ok(())
    }

    /// Warns of each path pattern that has matched nothing, in this scanner or its clones. The
    /// usual cause is a path that starts from the working folder.
    #[cfg(feature = "jobs")]
    pub(crate) fn warn_of_unmatched_paths(&self, monitor: &udif_core::Monitor) {
        use udif_core::{Warning, WarningKind};

        for pattern in self.exclusions.unmatched_paths() {
            let message = format!(
                "the pattern {pattern} left nothing out; a pattern with a / in it is a path that \
                 starts inside the source"
            );
            monitor.report(Warning::new(WarningKind::NoEffect, message));
        }
    }

    /// Unzipping leaves the attributes of `dist/My.app` in `__MACOSX/dist/My.app`, outside the
    /// source. This finds the nearest such folder, and merges it into the item at `index`.
    fn merge_outer_zip_folder(
        &self,
        tree: &mut MemoryTree,
        index: usize,
        source: &Path,
    ) -> Result<()> {
        for ancestor in source.ancestors().skip(1) {
            let Ok(relative) = source.strip_prefix(ancestor) else { continue };
            let mirror = ancestor.join(ZIP_FOLDER).join(relative);
            let has_sidecar = merge_sidecar_of(&mirror, &mut tree.nodes[index])?;
            if mirror.is_dir() {
                // The mirror is read into a folder that nothing lists, and its dates do not count.
                let (holder, newest) = (tree.nodes.len(), tree.newest);
                tree.nodes.push(Node::folder());
                Scanner::new().limits(self.limits).scan(tree, holder, &mirror, "")?;
                tree.newest = newest;
                return memory::merge_mirror(tree, holder, index, &self.limits).in_path(&mirror);
            }
            if has_sidecar {
                break;
            }
        }
        Ok(())
    }

    /// Adds what `source` holds to the folder at `index`, whose path in the tree is `base`. Each
    /// level of folders is read in parallel.
    fn scan(
        &self,
        tree: &mut MemoryTree,
        index: usize,
        source: &Path,
        base: &str,
    ) -> Result<HardLinks> {
        let real = fs::canonicalize(source).in_path(source)?;
        let skipped = self.skipped.iter().filter_map(|path| path.strip_prefix(&real).ok());
        let skipped: Vec<PathBuf> = skipped.map(|relative| source.join(relative)).collect();
        let mut hard_links = HardLinks::new();
        let mut level = vec![PendingFolder {
            index,
            host_path: source.into(),
            path_from_source: String::new(),
            surroundings: Surroundings::of_source(real),
        }];
        let mut depth = 0;
        while let Some(first) = level.first() {
            self.limits.check(Limit::TreeDepth, depth).in_path(&first.host_path)?;
            depth += 1;
            if self.stays_on_file_system {
                let device = platform::device(source);
                level.retain(|folder| platform::device(&folder.host_path) == device);
            }
            let listings: Vec<_> =
                level.par_iter().map(|folder| self.list(folder, base, &skipped)).collect();
            let mut next_level = Vec::new();
            for (folder, listing) in level.iter().zip(listings) {
                for Listed { name, item, outside } in listing? {
                    let is_folder = item.node.kind == EntryKind::Folder;
                    let index =
                        tree.attach(folder.index, &name, item.node).in_path(&folder.host_path)?;
                    hard_links.extend(item.hard_link_id.map(|id| (id, index)));
                    if is_folder {
                        next_level.push(PendingFolder {
                            index,
                            surroundings: folder.surroundings.of_subfolder(outside.as_deref()),
                            host_path: outside.unwrap_or_else(|| folder.host_path.join(&name)),
                            path_from_source: join_path(&folder.path_from_source, &name),
                        });
                    }
                }
            }
            level = next_level;
        }
        Ok(hard_links)
    }

    fn list(&self, folder: &PendingFolder, base: &str, skipped: &[PathBuf]) -> Result<Vec<Listed>> {
        let listing =
            fs::read_dir(&folder.host_path).and_then(Iterator::collect::<Result<Vec<_>, _>>);
        let mut listing = listing.in_path(&folder.host_path)?;
        listing.sort_by_cached_key(fs::DirEntry::file_name);
        let read = |item: &fs::DirEntry| {
            let (path, name) = (item.path(), item.file_name());
            if self.exclusions.matches(base, &folder.path_from_source, &name.to_string_lossy())
                || skipped.contains(&path)
                || self.skipped.contains(&path)
            {
                return Ok(None);
            }
            let name = name.into_string().map_err(|_| {
                Error::invalid_input("its name is not UTF-8")
                    .in_file(path.display())
                    .with_hint("rename it")
            })?;
            let metadata = fs::symlink_metadata(&path).in_path(&path)?;
            let mut listed =
                Listed { name, item: HostItem::read(&path, &metadata)?, outside: None };
            if metadata.is_symlink() {
                self.follow(folder, base, &path, &mut listed)?;
            }
            Ok(Some(listed))
        };
        let items: Vec<Result<_>> = listing.par_iter().with_min_len(64).map(read).collect();
        items.into_iter().filter_map(Result::transpose).collect()
    }

    /// Replaces the link at `path` by what it leads to, or else notes that it could have been.
    fn follow(
        &self,
        folder: &PendingFolder,
        base: &str,
        path: &Path,
        link: &mut Listed,
    ) -> Result<()> {
        match (folder.surroundings.resolve(path)?, self.follows_links) {
            (Resolution::Outside(_), false) => {
                let path = join_path(base, &join_path(&folder.path_from_source, &link.name));
                lock(&self.links_leading_out).push(path);
            }
            (_, false) => {}
            (Resolution::Link(target), true) => {
                link.item.node.content = Some(Arc::new(platform::link_bytes(target)));
            }
            (Resolution::Outside(real), true) => {
                folder.surroundings.refuse_circle(path, &real)?;
                if self.skipped.contains(&real) {
                    let cause = "it is a link to the output";
                    return Err(Error::invalid_input(cause).in_file(path.display()));
                }
                link.item = HostItem::read(&real, &fs::metadata(&real).in_path(path)?)?;
                link.outside = Some(real);
            }
            (Resolution::Nothing, true) => {
                return Err(Error::invalid_input(
                    "it is a link that leads out of the source, to nothing",
                )
                .in_file(path.display())
                .with_hint("build what it points to")
                .with_remedy(Remedy::Exclude));
            }
        }
        Ok(())
    }
}

/// Gives `item` the attributes in the `._` file that lies beside `path`. Returns whether there is
/// such a file.
fn merge_sidecar_of(path: &Path, item: &mut Node) -> Result<bool> {
    let Some(name) = path.file_name() else { return Ok(false) };
    let sidecar = path.with_file_name(format!("{PREFIX}{}", name.display()));
    match fs::metadata(&sidecar) {
        Ok(metadata) if metadata.is_file() => {
            let node = HostItem::read(&sidecar, &metadata)?.node;
            memory::apply_sidecar(&node, item).in_path(&sidecar)
        }
        _ => Ok(false),
    }
}
