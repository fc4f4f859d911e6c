//! Names and attributes for file systems that were not made for Unix.

use std::collections::HashSet;
use std::sync::{Arc, Mutex};

use udif_core::formats::finder_info::FinderInfo;
use udif_core::support::lock;
use udif_core::{Attribute, Disk, Entry, EntryKind, Monitor, Warning, WarningKind};
use unicode_normalization::UnicodeNormalization;

/// What macOS shows for an item that has no mode of its own, so that programs can be run.
const DEFAULT_MODE: u16 = 0o755;
/// How macOS shows a zero byte in a name.
const VISIBLE_NUL: &str = "\u{2400}";

/// Makes entries whose names can be parts of a path.
pub(in crate::volume) struct Namer {
    monitor: Monitor,
    /// Stored names that were already warned of.
    reported: Mutex<HashSet<String>>,
}

impl Namer {
    pub(in crate::volume) fn new(monitor: &Monitor) -> Self {
        Self { monitor: monitor.clone(), reported: Mutex::default() }
    }

    /// An entry for the item with this stored name. A `/` becomes `:`, as on macOS. What no path
    /// can hold is escaped, with a warning.
    pub(in crate::volume) fn entry(&self, stored: &str, kind: EntryKind, id: u64) -> Entry {
        let swapped = stored.replace('/', ":");
        let name = match stored {
            "" => VISIBLE_NUL.into(),
            "." | ".." => stored.replace('.', "%2E"),
            _ => swapped.replace('\0', VISIBLE_NUL),
        };
        if name != swapped && lock(&self.reported).insert(swapped) {
            let message = format!("no path can hold the name {stored:?}; it is escaped as {name}");
            self.monitor.report(Warning::new(WarningKind::Changed, message));
        }
        let mut entry = Entry::new(name, kind, id);
        entry.mode = DEFAULT_MODE;
        entry
    }
}

/// A key that is equal for names which differ only in case or Unicode form.
pub(in crate::volume) fn folded(name: &str) -> String {
    name.nfc().flat_map(char::to_lowercase).collect()
}

/// Finder info from its two halves.
pub(in crate::volume) fn finder_info(first: [u8; 16], second: [u8; 16]) -> FinderInfo {
    zerocopy::transmute!([first, second])
}

/// The attributes that macOS shows for an item's Finder info and resource fork.
pub(in crate::volume) fn mac_attributes(
    finder_info: FinderInfo,
    resource_fork: Arc<dyn Disk>,
) -> Vec<Attribute> {
    let mut attributes = Vec::new();
    if let Some(bytes) = finder_info.shown() {
        attributes.push(Attribute::new(Attribute::FINDER_INFO, bytes));
    }
    if resource_fork.size() > 0 {
        attributes.push(Attribute::new(Attribute::RESOURCE_FORK, resource_fork));
    }
    attributes
}
