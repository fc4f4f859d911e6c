//! File modes and times, as both of Apple's file systems keep them.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use crate::EntryKind;

/// The bits of a mode that are not its type.
pub const PERMISSIONS: u16 = 0o7777;
/// Any of the three execute bits.
pub const EXECUTABLE: u16 = 0o111;
/// The BSD flag of a file whose content is in `com.apple.decmpfs`.
pub const FLAG_COMPRESSED: u32 = 0x20;
/// The BSD flag of an item that Finder does not show.
#[doc(alias = "UF_HIDDEN")]
pub const FLAG_HIDDEN: u32 = 0x8000;

const TYPES: [(u16, EntryKind); 3] =
    [(0o100000, EntryKind::File), (0o040000, EntryKind::Folder), (0o120000, EntryKind::Link)];

/// The kind that a mode gives, unless it was never set.
pub fn kind_of(mode: u16) -> Option<EntryKind> {
    let bits = mode & !PERMISSIONS;
    let known = TYPES.iter().find(|(known, _)| *known == bits);
    (bits != 0).then_some(known.map_or(EntryKind::Special, |(_, kind)| *kind))
}

/// A whole mode.
pub fn mode_of(kind: EntryKind, permissions: u16) -> u16 {
    let bits = TYPES.iter().find(|(_, known)| *known == kind).map_or(0, |(bits, _)| *bits);
    bits | permissions & PERMISSIONS
}

/// Whole seconds since 1970; 0 for anything earlier.
pub fn unix_seconds(time: SystemTime) -> u64 {
    time.duration_since(UNIX_EPOCH).map_or(0, |since| since.as_secs())
}

/// The time so long after 1970, or 1970 if the system has no such time.
pub fn unix_time(since: Duration) -> SystemTime {
    UNIX_EPOCH.checked_add(since).unwrap_or(UNIX_EPOCH)
}
