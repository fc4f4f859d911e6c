//! A numbered list of a tree's items, in a form that belongs to no file system.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::SystemTime;

use udif_core::formats::finder_info::FinderInfo;
use udif_core::support::{Context, read_padded};
use udif_core::{Attribute, Disk, Entry, EntryKind, Error, Result, Tree, Visit, Walk};
use zerocopy::FromZeros;

use super::settings::Settings;

/// The index of the root folder.
pub(super) const ROOT: usize = 0;
/// The owner and group of every item. macOS shows this ID as whichever user is looking.
pub(super) const UNKNOWN_OWNER: u32 = 99;
/// macOS cannot follow a link with a longer target.
const LONGEST_LINK_TARGET: u64 = 1023;

/// Everything that goes into a volume.
pub(super) struct Inventory {
    /// The root first, then each folder followed by its items in the order of their names. An
    /// item's index therefore depends on names alone.
    pub(super) items: Vec<Item>,
    /// For each file that has several names, the indexes of those names in rising order.
    pub(super) hard_links: Vec<Vec<usize>>,
}

/// A file, folder or symbolic link.
pub(super) struct Item {
    /// Its name as the tree spells it. The root has the volume's name.
    pub(super) name: String,
    /// The index of its folder.
    pub(super) parent: usize,
    pub(super) kind: EntryKind,
    /// The permission bits.
    pub(super) mode: u16,
    /// When it last changed, already capped by the latest date.
    pub(super) modified: SystemTime,
    /// Whether it has the BSD flag that hides it.
    pub(super) is_hidden: bool,
    /// All zeros if it has none.
    pub(super) finder_info: FinderInfo,
    /// A file's content, or a link's target.
    pub(super) data: Option<Arc<dyn Disk>>,
    pub(super) resource_fork: Option<Arc<dyn Disk>>,
    /// The other extended attributes, sorted by the bytes of their names.
    pub(super) attributes: Vec<Attribute>,
}

impl Inventory {
    /// Lists all of `tree`, and refuses what no Mac volume can hold. No file's content is read.
    pub(super) fn take(tree: &dyn Tree, settings: &Settings) -> Result<Self> {
        let root = tree.root()?;
        let walk = Walk::new(tree, "", root.clone(), settings.limits);
        let mut items = vec![Item::new(tree, root, ROOT, settings).at(|| "the root folder")?];
        items[ROOT].name.clone_from(&settings.name);

        let mut names_by_id = HashMap::<u64, Vec<usize>>::new();
        let mut open_folders = vec![ROOT];
        for visit in walk {
            settings.monitor.check_cancelled()?;
            let Visit { path, depth, entry, .. } = visit?;
            open_folders.truncate(depth + 1);
            let (index, parent) = (items.len(), open_folders[depth]);
            if entry.kind == EntryKind::Folder {
                open_folders.push(index);
            } else if entry.kind == EntryKind::File && entry.link_count > 1 {
                names_by_id.entry(entry.id).or_default().push(index);
            }
            items.push(Item::new(tree, entry, parent, settings).at(|| &path)?);
        }
        items.shrink_to_fit();

        let mut hard_links: Vec<_> =
            names_by_id.into_values().filter(|names| names.len() > 1).collect();
        hard_links.sort();
        Ok(Self { items, hard_links })
    }

    /// The path of the item with this index, for messages.
    pub(super) fn path_of(&self, mut index: usize) -> String {
        if index == ROOT {
            return "the root folder".into();
        }
        let mut names = Vec::new();
        while index != ROOT {
            names.push(self.items[index].name.as_str());
            index = self.items[index].parent;
        }
        names.reverse();
        names.join("/")
    }
}

impl Item {
    fn new(tree: &dyn Tree, entry: Entry, parent: usize, settings: &Settings) -> Result<Self> {
        let data = match entry.kind {
            EntryKind::Folder => None,
            EntryKind::File => Some(tree.open(&entry)?),
            EntryKind::Link => Some(link_target(tree, &entry)?),
            _ => {
                return Err(Error::unsupported("a socket, device or pipe cannot go into an image"));
            }
        };
        let mut attributes = tree.attributes(&entry)?;
        attributes.sort_by(|a, b| a.name.cmp(&b.name));
        if let Some([twin, _]) = attributes.array_windows().find(|[a, b]| a.name == b.name) {
            return Err(Error::invalid_input(format!("it has two attributes named {}", twin.name)));
        }
        let mut take = |name: &str| {
            let position = attributes.iter().position(|attribute| attribute.name == name)?;
            Some(attributes.remove(position).value)
        };
        let finder_info = match take(Attribute::FINDER_INFO) {
            Some(value) => read_padded(&value, 0)?,
            None => FinderInfo::new_zeroed(),
        };
        let resource_fork = take(Attribute::RESOURCE_FORK);
        if resource_fork.is_some() && entry.kind == EntryKind::Folder {
            return Err(Error::invalid_input("a folder cannot have a resource fork"));
        }
        Ok(Self {
            name: entry.name,
            parent,
            kind: entry.kind,
            mode: entry.mode,
            modified: settings.latest_date.map_or(entry.modified, |date| date.min(entry.modified)),
            is_hidden: entry.is_hidden,
            finder_info,
            data,
            resource_fork,
            attributes,
        })
    }
}

fn link_target(tree: &dyn Tree, link: &Entry) -> Result<Arc<dyn Disk>> {
    let target = tree.open(link)?;
    if !(1..=LONGEST_LINK_TARGET).contains(&target.size()) {
        return Err(Error::invalid_input(format!(
            "a link's target has 1 to {LONGEST_LINK_TARGET} bytes on macOS"
        )));
    }
    Ok(target)
}
