//! File modes, times and extended attributes, as Unix systems keep them.

use std::collections::HashSet;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use crate::support::read_whole;
use crate::{Attribute, EntryKind, Limits, Result};

/// The bits of a mode that are not its type.
pub const PERMISSIONS: u16 = 0o7777;
/// Any of the three execute bits.
pub const EXECUTABLE: u16 = 0o111;
/// The BSD flag of a file whose content is in `com.apple.decmpfs`.
pub const FLAG_COMPRESSED: u32 = 0x20;
/// The BSD flag of an item that Finder does not show.
#[doc(alias = "UF_HIDDEN")]
pub const FLAG_HIDDEN: u32 = 0x8000;

/// On Linux, the `user.` attribute that lists an item's Mac attributes whose names do not start
/// with `com.apple.`. Each name ends in a zero byte.
pub const ATTRIBUTE_LIST: &str = "udif.attributes";

/// Folders that every Mac has, so that a link to one needs nothing from the build machine.
const ON_EVERY_MAC: [&str; 13] = [
    "/Applications",
    "/Library",
    "/System",
    "/bin",
    "/sbin",
    "/usr/bin",
    "/usr/sbin",
    "/usr/lib",
    "/usr/libexec",
    "/usr/share",
    "/dev",
    "/etc",
    "/private/etc",
];

const TYPES: [(u16, EntryKind); 3] =
    [(0o100000, EntryKind::File), (0o040000, EntryKind::Folder), (0o120000, EntryKind::Link)];

/// The kind that a mode's type bits give, or `None` if they are zero.
pub fn kind_of(mode: u16) -> Option<EntryKind> {
    let bits = mode & !PERMISSIONS;
    let known = TYPES.iter().find(|(known, _)| *known == bits);
    (bits != 0).then_some(known.map_or(EntryKind::Special, |(_, kind)| *kind))
}

/// The `st_mode` of an item: its type bits and its permissions.
pub fn mode_of(kind: EntryKind, permissions: u16) -> u16 {
    let bits = TYPES.iter().find(|(_, known)| *known == kind).map_or(0, |(bits, _)| *bits);
    bits | permissions & PERMISSIONS
}

/// Whether `path` is one of `folders`, or lies below one.
pub fn is_within(path: &str, folders: &[&str]) -> bool {
    let mut rests = folders.iter().filter_map(|folder| path.strip_prefix(folder));
    rests.any(|rest| rest.is_empty() || rest.starts_with('/'))
}

/// Whether an absolute path leads into a folder that every Mac has.
pub fn is_on_every_mac(path: &str) -> bool {
    is_within(path, &ON_EVERY_MAC)
}

/// Whole seconds since 1970; 0 for anything earlier.
pub fn unix_seconds(time: SystemTime) -> u64 {
    time.duration_since(UNIX_EPOCH).map_or(0, |since| since.as_secs())
}

/// The time `since` after the start of 1970, or 1970 itself if the system cannot represent that.
pub fn unix_time(since: Duration) -> SystemTime {
    UNIX_EPOCH.checked_add(since).unwrap_or(UNIX_EPOCH)
}

/// The attributes that a Mac should get, of those that a Linux file or a tar archive has.
///
/// Linux's `user.` prefix is removed from `user.com.apple.*` and from the names in
/// [`ATTRIBUTE_LIST`]. Other names in Linux's namespaces describe the build machine, and are
/// dropped. Names in no such namespace come from a Mac, and are kept.
pub fn mac_attributes(stored: Vec<Attribute>) -> Result<Vec<Attribute>> {
    const SYSTEM_NAMESPACES: [&str; 4] = ["btrfs.", "security.", "system.", "trusted."];
    let list = stored.iter().find(|found| found.name.strip_prefix("user.") == Some(ATTRIBUTE_LIST));
    let list = match list {
        Some(list) => read_whole(&list.value, &Limits::default())?,
        None => Vec::new(),
    };
    let listed: HashSet<&[u8]> = list.split(|&byte| byte == 0).collect();
    let mut kept = Vec::new();
    for Attribute { name, value } in stored {
        if let Some(name) = name.strip_prefix("user.") {
            if name.starts_with("com.apple.") || listed.contains(name.as_bytes()) {
                kept.push(Attribute { name: name.into(), value });
            }
        } else if !SYSTEM_NAMESPACES.iter().any(|namespace| name.starts_with(namespace)) {
            kept.push(Attribute { name, value });
        }
    }
    Ok(kept)
}

/// Whether a file whose first 8 bytes are `head` is a script or Mach-O code. This stands in for the
/// execute bit where a source has no modes.
pub fn is_program(head: &[u8]) -> bool {
    use super::signature::program::{Start, start_of};
    start_of(head) != Start::Other
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn programs_are_told_by_their_first_bytes() {
        assert!(
            [&b"#!/bin/sh"[..], b"\xCF\xFA\xED\xFE", b"\xCA\xFE\xBA\xBE\0\0\0\x02"].map(is_program)
                == [true; 3]
        );
        assert!([&b""[..], b"# text", b"\xCA\xFE\xBA\xBE\0\0\0\x34"].map(is_program) == [false; 3]);
    }

    #[test]
    fn only_apples_and_listed_attributes_are_taken_from_linux() {
        let stored = [
            ("user.com.apple.a", ""),
            ("user.org.listed", ""),
            ("user.xdg.origin.url", ""),
            ("security.selinux", ""),
            ("org.from.a.mac", ""),
            ("user.udif.attributes", "org.listed\0"),
        ];
        let stored = stored.map(|(name, value)| Attribute::new(name, value.as_bytes().to_vec()));
        let kept = mac_attributes(stored.into()).unwrap();
        let names: Vec<&str> = kept.iter().map(|attribute| &*attribute.name).collect();
        assert_eq!(names, ["com.apple.a", "org.listed", "org.from.a.mac"]);
    }
}
