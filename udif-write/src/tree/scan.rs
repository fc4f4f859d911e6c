//! Reading the host's folders.

use std::collections::HashMap;
use std::fs::{self, Metadata};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use globset::{GlobBuilder, GlobMatcher};
use rayon::prelude::*;
use udif_core::formats::apple_double::PREFIX;
use udif_core::formats::crc::Crc;
use udif_core::formats::udif::segment_path;
use udif_core::support::{Context, join_path, read_whole};
use udif_core::{EntryKind, Error, Limit, Limits, Remedy, Result};

use super::host_file::HostFile;
use super::{FileTree, Node, ROOT, platform, sidecars};

/// Adds files from the host to a [`FileTree`].
///
/// Links are never followed, except for the one path that is named. AppleDouble (`._`) files
/// become the attributes of their items, as do Linux attributes named `user.com.apple.*`.
/// Anything that cannot be kept, such as a socket, is an error.
#[derive(Clone, Debug, Default)]
pub struct Scanner {
    excluded: Vec<GlobMatcher>,
    skipped: Vec<PathBuf>,
    stays_on_file_system: bool,
    limits: Limits,
}

/// A folder that is yet to be read.
struct Pending {
    node: usize,
    host_path: PathBuf,
    /// Its path from the source.
    relative: String,
}

/// An item that has been read, and what its hard links share.
type Scanned = (Node, Option<(u64, u64)>);

impl Scanner {
    /// A scanner that leaves nothing out.
    pub fn new() -> Self {
        Self::default()
    }

    /// Leaves out what matches `glob`: by name at any depth, or by path if it has a `/`.
    pub fn exclude(mut self, glob: &str) -> Result<Self> {
        let trimmed = glob.trim_end_matches('/');
        let anchored = trimmed.trim_start_matches("./").trim_start_matches('/');
        let pattern = if trimmed.contains('/') { anchored.into() } else { format!("**/{trimmed}") };
        let built =
            GlobBuilder::new(&pattern).literal_separator(true).backslash_escape(true).build();
        let built = built
            .map_err(|error| Error::invalid_input(error.kind()).at(format!("pattern {glob}")))?;
        self.excluded.push(built.compile_matcher());
        Ok(self)
    }

    /// Leaves out one file or folder on the host, if it exists: the image's own output.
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

    /// Adds what `folder` holds to the tree's root.
    pub fn add_contents(&self, tree: &mut FileTree, folder: impl AsRef<Path>) -> Result<()> {
        self.scan(tree, ROOT, folder.as_ref(), "")?;
        sidecars::merge_zip_folder(tree)
    }

    /// Adds the file or folder `source` itself, at `path` in the tree.
    pub fn add_item(
        &self,
        tree: &mut FileTree,
        path: &str,
        source: impl AsRef<Path>,
    ) -> Result<()> {
        let source = source.as_ref();
        let real = if source.is_symlink() {
            fs::canonicalize(source).in_path(source)?
        } else {
            source.into()
        };
        let metadata = fs::metadata(&real).in_path(source)?;
        let (mut node, _) = read_item(&real, &metadata)?;
        let beside =
            real.file_name().map(|name| real.with_file_name(format!("{PREFIX}{}", name.display())));
        if let Some((beside, Ok(found))) = beside.map(|path| (path.clone(), fs::metadata(path))) {
            sidecars::apply(&read_item(&beside, &found)?.0, &mut node).in_path(&beside)?;
        }
        let index = tree.insert(path, node)?;
        if metadata.is_dir() { self.scan(tree, index, &real, path) } else { Ok(()) }
    }

    /// Adds what `folder` holds to `node`, whose path in the tree is `base`.
    fn scan(&self, tree: &mut FileTree, node: usize, folder: &Path, base: &str) -> Result<()> {
        let canonical = fs::canonicalize(folder).in_path(folder)?;
        let skipped: Vec<PathBuf> = self
            .skipped
            .iter()
            .filter_map(|path| Some(folder.join(path.strip_prefix(&canonical).ok()?)))
            .collect();
        let mut links = Vec::new();
        let mut level = vec![Pending { node, host_path: folder.into(), relative: String::new() }];
        let mut depth = 0;
        while let Some(first) = level.first() {
            self.limits.check(Limit::TreeDepth, depth).in_path(&first.host_path)?;
            depth += 1;
            if self.stays_on_file_system {
                level.retain(|pending| {
                    platform::device(&pending.host_path) == platform::device(folder)
                });
            }
            let listings: Vec<_> =
                level.par_iter().map(|folder| self.list(folder, base, &skipped)).collect();
            let mut next = Vec::new();
            for (folder, listing) in level.iter().zip(listings) {
                for (name, (item, identity)) in listing? {
                    let is_folder = item.kind == EntryKind::Folder;
                    let node = tree.attach(folder.node, &name, item).in_path(&folder.host_path)?;
                    links.extend(identity.map(|identity| (identity, node)));
                    if is_folder {
                        let (host_path, relative) =
                            (folder.host_path.join(&name), join_path(&folder.relative, &name));
                        next.push(Pending { node, host_path, relative });
                    }
                }
                sidecars::merge_folder(tree, folder.node, folder.node)
                    .in_path(&folder.host_path)?;
            }
            level = next;
        }
        join_hard_links(tree, links, &self.limits)
    }

    fn list(
        &self,
        folder: &Pending,
        base: &str,
        skipped: &[PathBuf],
    ) -> Result<Vec<(String, Scanned)>> {
        let listing =
            fs::read_dir(&folder.host_path).and_then(Iterator::collect::<Result<Vec<_>, _>>);
        let mut listing = listing.in_path(&folder.host_path)?;
        listing.sort_by_cached_key(fs::DirEntry::file_name);
        let read = |item: &fs::DirEntry| {
            let (path, name) = (item.path(), item.file_name());
            if skipped.contains(&path)
                || self.is_excluded(base, &folder.relative, &name.to_string_lossy())
            {
                return Ok(None);
            }
            let name = name.into_string().map_err(|_| {
                Error::invalid_input("its name is not UTF-8")
                    .in_file(path.display())
                    .with_hint("rename it")
            })?;
            Ok(Some((name, read_item(&path, &fs::symlink_metadata(&path).in_path(&path)?)?)))
        };
        let items: Vec<Result<_>> = listing.par_iter().with_min_len(64).map(read).collect();
        items.into_iter().filter_map(Result::transpose).collect()
    }

    /// Whether a pattern matches an item of the root that has this name.
    #[cfg(feature = "layout")]
    pub(crate) fn excludes(&self, name: &str) -> bool {
        self.is_excluded("", "", name)
    }

    /// A pattern may spell a path from the source or from the volume's root. A `._` file goes with
    /// its item.
    fn is_excluded(&self, base: &str, folder: &str, name: &str) -> bool {
        self.excluded.iter().any(|glob| {
            [Some(name), name.strip_prefix(PREFIX)].into_iter().flatten().any(|name| {
                let relative = join_path(folder, name);
                glob.is_match(&relative) || glob.is_match(join_path(base, &relative))
            })
        })
    }
}

fn read_item(path: &Path, metadata: &Metadata) -> Result<Scanned> {
    let read = || {
        let mut node = if metadata.is_dir() {
            Node::new(EntryKind::Folder, None)
        } else if metadata.is_file() {
            Node::new(EntryKind::File, Some(Arc::new(HostFile::new(path.into(), metadata)?)))
        } else if metadata.is_symlink() {
            Node::new(EntryKind::Link, Some(Arc::new(platform::link_bytes(fs::read_link(path)?))))
        } else {
            return Err(Error::unsupported("a socket, device or pipe cannot go into an image")
                .with_hint("remove it")
                .with_remedy(Remedy::Exclude));
        };
        if node.kind != EntryKind::Link {
            node.mode = platform::mode(path, metadata)?;
        }
        node.modified = Some(metadata.modified()?);
        platform::attributes(path)?
            .into_iter()
            .try_for_each(|attribute| node.set_attribute(attribute))?;
        Ok((node, platform::link_identity(metadata).filter(|_| metadata.is_file())))
    };
    read().in_path(path)
}

/// Names of one file stay one file, unless their `._` files gave them different attributes.
fn join_hard_links(
    tree: &mut FileTree,
    links: Vec<((u64, u64), usize)>,
    limits: &Limits,
) -> Result<()> {
    let mut groups = HashMap::<_, Vec<usize>>::new();
    for (identity, node) in links {
        let mut attributes = Vec::new();
        for attribute in &tree.nodes[node].attributes {
            let crc = Crc::of(&read_whole(&attribute.value, limits)?);
            attributes.push((attribute.name.clone(), crc.value, crc.len));
        }
        groups.entry((identity, attributes)).or_default().push(node);
    }
    for names in groups.values() {
        tree.join_hard_links(names);
    }
    Ok(())
}
