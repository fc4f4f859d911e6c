//! Mending the modes that copying loses. No signature covers them.

use udif_core::formats::signature::program::{START_LEN, Start, start_of};
use udif_core::support::read_padded;
use udif_core::{Entry, EntryKind, Limits, Monitor, Result, Tree, Walk};

use crate::tree::FileTree;

const ALL_READ: u16 = 0o444;
const ALL_EXECUTE: u16 = 0o111;
const GROUP_AND_OTHERS_WRITE: u16 = 0o022;

/// Makes everything readable, programs executable, and nothing writable but by its owner.
pub(in crate::jobs) fn fix_modes(
    tree: &mut FileTree,
    limits: Limits,
    monitor: &Monitor,
) -> Result<()> {
    let mut changes = Vec::new();
    let items = Walk::new(tree, "", tree.root()?, limits).map(|visit| Ok(visit?.entry));
    for entry in std::iter::once(tree.root()).chain(items) {
        monitor.check_cancelled()?;
        let entry = entry?;
        let mode = fixed_mode(tree, &entry)?;
        if mode != entry.mode {
            changes.push((entry, mode));
        }
    }
    for (entry, mode) in changes {
        tree.set_entry_mode(&entry, mode);
    }
    Ok(())
}

fn fixed_mode(tree: &FileTree, entry: &Entry) -> Result<u16> {
    let is_executable = match entry.kind {
        EntryKind::Folder => true,
        EntryKind::File if entry.mode & ALL_EXECUTE != 0 => true,
        EntryKind::File => {
            let head: [u8; START_LEN] = read_padded(&tree.open(entry)?, 0)?;
            start_of(&head) != Start::Other
        }
        _ => return Ok(entry.mode),
    };
    let readable = entry.mode & !GROUP_AND_OTHERS_WRITE | ALL_READ;
    Ok(if is_executable { readable | ALL_EXECUTE } else { readable })
}
