//! The catalog's records.

use udif_core::EntryKind;
use udif_core::formats::hfs::btree::{
    BIG_KEYS, COMPARE_BINARY, COMPARE_FOLDING, VARIABLE_INDEX_KEYS,
};
use udif_core::formats::hfs::catalog::{
    self, FILE, FILE_THREAD, FOLDER, FOLDER_THREAD, Forks, HAS_ATTRIBUTES, HAS_FOLDER_COUNT,
    HAS_LINK_CHAIN, HAS_SECURITY, HAS_THREAD, Key, ROOT_PARENT_ID, SECURITY_ATTRIBUTE, ThreadHead,
};
use udif_core::formats::hfs::names;
use udif_core::formats::posix;

use crate::volume::inventory::UNKNOWN_OWNER;
use zerocopy::{FromZeros, IntoBytes};

use super::allocator::Allocator;
use super::btree::{Builder, Shape};
use super::items::{Item, Items, Role, id_of};

/// The BSD flag `UF_IMMUTABLE`.
const IMMUTABLE: u8 = 2;

/// Builds the catalog, and allocates every fork's blocks. Forks follow the order of the items, which
/// keeps a folder's files together.
pub(super) fn build(
    Items { all: items, by_name }: &Items,
    is_case_sensitive: bool,
    allocator: &mut Allocator,
) -> Builder {
    let mut place = |fork: &Option<_>| {
        fork.as_ref().map_or_else(FromZeros::new_zeroed, |fork| allocator.place(fork))
    };
    let forks: Vec<_> =
        items.iter().map(|item| [&item.data, &item.resource_fork].map(&mut place)).collect();
    let mut counts = vec![Counts::default(); items.len()];
    for item in &items[1..] {
        counts[item.parent].items += 1;
        counts[item.parent].folders += u32::from(item.kind == EntryKind::Folder);
    }

    let mut tree = Builder::new(Shape {
        node_size: 4096,
        longest_key: (size_of::<Key>() + 2 * names::LONGEST_NAME) as u16,
        attributes: BIG_KEYS | VARIABLE_INDEX_KEYS,
        key_comparison: if is_case_sensitive { COMPARE_BINARY } else { COMPARE_FOLDING },
    });
    let key_of = |index: usize| {
        let parent_id = if index == 0 { ROOT_PARENT_ID } else { id_of(items[index].parent) };
        key(parent_id, &items[index].name)
    };
    let push_record = |tree: &mut Builder, index: usize| {
        let record = record(&items[index], id_of(index), counts[index], is_case_sensitive);
        let [data, resource] = forks[index].map(|extent| extent.to_fork());
        let forks = Forks { data, resource };
        let forks = if record.kind == FILE { forks.as_bytes() } else { &[] };
        tree.push(&[&key_of(index)], &[record.as_bytes(), forks]);
    };

    // Keys sort by parent ID and then name. A thread is keyed by its item's own ID and an empty
    // name, so it comes just before that item's children.
    push_record(&mut tree, 0);
    let mut by_name = by_name.iter().copied().peekable();
    for (index, item) in items.iter().enumerate() {
        let kind = if item.kind == EntryKind::Folder { FOLDER_THREAD } else { FILE_THREAD };
        let head = ThreadHead { kind: kind.into(), ..ThreadHead::new_zeroed() };
        tree.push(&[&key(id_of(index), &[])], &[head.as_bytes(), &key_of(index)]);
        while let Some(child) = by_name.next_if(|&child| items[child].parent == index) {
            push_record(&mut tree, child);
        }
    }
    tree
}

/// How many items a folder holds, and how many of those are folders.
#[derive(Clone, Copy, Default)]
struct Counts {
    items: u32,
    folders: u32,
}

fn key(parent_id: u32, name: &[u16]) -> Vec<u8> {
    let head = Key { parent_id: parent_id.into(), name_len: (name.len() as u16).into() };
    [head.as_bytes(), &names::bytes_of(name)].concat()
}

fn record(item: &Item, id: u32, counts: Counts, is_case_sensitive: bool) -> catalog::Item {
    let is_folder = item.kind == EntryKind::Folder;
    let counts_folders = is_folder && is_case_sensitive;
    let flags = [
        (HAS_THREAD, !is_folder),
        (HAS_FOLDER_COUNT, counts_folders),
        (HAS_ATTRIBUTES, !item.attributes.is_empty()),
        (
            HAS_SECURITY,
            item.attributes
                .iter()
                .any(|(name, _)| name.iter().copied().eq(SECURITY_ATTRIBUTE.encode_utf16())),
        ),
        (HAS_LINK_CHAIN, matches!(item.role, Role::Content { .. } | Role::Link { .. })),
    ];
    let (valence, [owner, group], owner_flags, special) = match item.role {
        Role::Plain => (counts.items, [UNKNOWN_OWNER; 2], 0, 1),
        Role::PrivateFolder => (counts.items, [0; 2], IMMUTABLE, 1),
        Role::Content { first_link, link_count } => (first_link, [UNKNOWN_OWNER; 2], 0, link_count),
        Role::Link { content, previous, next } => (0, [previous, next], IMMUTABLE, content),
    };
    catalog::Item {
        kind: if is_folder { FOLDER } else { FILE }.into(),
        flags: flags.iter().filter(|(_, is_set)| *is_set).map(|(bit, _)| bit).sum::<u16>().into(),
        valence: valence.into(),
        id: id.into(),
        created: item.date.into(),
        modified: item.date.into(),
        changed: item.date.into(),
        accessed: item.date.into(),
        owner: owner.into(),
        group: group.into(),
        owner_flags,
        mode: posix::mode_of(item.kind, item.mode).into(),
        special: special.into(),
        finder_info: item.finder_info,
        folder_count: if counts_folders { counts.folders } else { 0 }.into(),
        ..catalog::Item::new_zeroed()
    }
}
