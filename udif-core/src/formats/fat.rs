//! FAT12, FAT16 and FAT32, after Microsoft's FAT specification, whose names are given in brackets.

use zerocopy::little_endian::{U16, U32};

/// The number of the first cluster, in exFAT too.
pub const FIRST_CLUSTER: u32 = 2;
/// A volume with fewer clusters than this is FAT12.
pub const FEWEST_FAT16_CLUSTERS: u32 = 4085;
/// The first byte of a directory entry that was deleted.
pub const DELETED: u8 = 0xE5;

/// Attribute, in exFAT too: the item is not to be shown (`ATTR_HIDDEN`).
pub const HIDDEN: u8 = 0x02;
/// Attribute: the entry holds the volume's name (`ATTR_VOLUME_ID`).
pub const LABEL: u8 = 0x08;
/// Attribute, in exFAT too: the item is a folder (`ATTR_DIRECTORY`).
pub const FOLDER: u8 = 0x10;

on_disk! {
    /// What only FAT32 has in its boot sector, from byte 36.
    pub struct Fat32Fields: 28 {
        /// Sectors in one allocation table (`BPB_FATSz32`).
        pub table_sectors: U32,
        flags: U16,
        _version: U16,
        /// The first cluster of the root folder (`BPB_RootClus`).
        pub root_cluster: U32,
        /// The sector of the [`FreeSpace`] record (`BPB_FSInfo`).
        pub free_space_sector: U16,
        _backup_sector_and_reserved: [u8; 14],
    }
}

impl Fat32Fields {
    /// Which allocation table is kept up to date (`BPB_ExtFlags`).
    pub fn active_table(&self) -> u8 {
        const NOT_MIRRORED: u16 = 0x80;
        if self.flags.get() & NOT_MIRRORED == 0 { 0 } else { self.flags.get() as u8 & 0x0F }
    }
}

on_disk! {
    /// The end of the boot sector's fields, after any [`Fat32Fields`].
    pub struct BootLabel: 18 {
        _drive_and_reserved: [u8; 2],
        signature: u8,
        _serial_number: U32,
        label: [u8; 11],
    }
}

impl BootLabel {
    /// The volume's name when it was formatted, if it had one (`BS_VolLab`).
    pub fn name(&self) -> Option<String> {
        const HAS_LABEL: u8 = 0x29;
        (self.signature == HAS_LABEL && self.label != *b"NO NAME    ").then(|| decode(&self.label))
    }
}

on_disk! {
    /// FAT32's record of its free space (`FSInfo`).
    pub struct FreeSpace: 492 {
        lead_signature: [u8; 4],
        _reserved: [u8; 480],
        signature: [u8; 4],
        free_clusters: U32,
    }
}

impl FreeSpace {
    /// The last known number of free clusters, which is `u32::MAX` if none is (`FSI_Free_Count`).
    pub fn free_clusters(&self) -> Option<u32> {
        (self.lead_signature == *b"RRaA" && self.signature == *b"rrAa")
            .then_some(self.free_clusters.get())
    }
}

on_disk! {
    /// A file's or folder's directory entry.
    pub struct ShortEntry: 32 {
        /// Eight bytes of name and three of extension, padded with spaces (`DIR_Name`).
        pub name: [u8; 11],
        /// Bits such as [`FOLDER`] (`DIR_Attr`).
        pub attributes: u8,
        case_flags: u8,
        _created_and_accessed: [u8; 7],
        /// The upper half of the first cluster, in FAT32 alone (`DIR_FstClusHI`).
        pub cluster_high: U16,
        /// The date above the time, in local time (`DIR_WrtDate`, `DIR_WrtTime`).
        pub modified: U32,
        /// The lower half of the first cluster (`DIR_FstClusLO`).
        pub cluster_low: U16,
        /// Bytes of content (`DIR_FileSize`).
        pub size: U32,
    }
}

impl ShortEntry {
    /// Whether this is a [`LongEntry`] instead.
    pub fn is_long(&self) -> bool {
        self.attributes & 0x3F == 0x0F
    }

    /// The name as `NAME.EXT`, with either part in lower case if Windows marked it so (`DIR_NTRes`).
    pub fn short_name(&self) -> String {
        const LOWER_CASE_BASE: u8 = 0x08;
        const LOWER_CASE_EXTENSION: u8 = 0x10;
        const STANDS_FOR_DELETED: u8 = 0x05;
        let mut name = self.name;
        if name[0] == STANDS_FOR_DELETED {
            name[0] = DELETED;
        }
        let part = |bytes: &[u8], flag: u8| match self.case_flags & flag {
            0 => decode(bytes),
            _ => decode(bytes).to_lowercase(),
        };
        let base = part(&name[..8], LOWER_CASE_BASE);
        let extension = part(&name[8..], LOWER_CASE_EXTENSION);
        if extension.is_empty() { base } else { format!("{base}.{extension}") }
    }

    /// The volume's name, in an entry that has the [`LABEL`] attribute.
    pub fn label(&self) -> String {
        decode(&self.name)
    }

    /// What the [`LongEntry::checksum`] of this item's long name must be.
    pub fn name_checksum(&self) -> u8 {
        self.name.iter().fold(0, |sum: u8, &byte| sum.rotate_right(1).wrapping_add(byte))
    }
}

on_disk! {
    /// Thirteen UTF-16 units of a long name. Such entries precede the [`ShortEntry`], last first.
    pub struct LongEntry: 32 {
        /// Its place in the name from 1, with [`LongEntry::LAST`] on the last (`LDIR_Ord`).
        pub order: u8,
        first_units: [U16; 5],
        _attributes_and_kind: [u8; 2],
        /// Ties it to its short entry (`LDIR_Chksum`).
        pub checksum: u8,
        middle_units: [U16; 6],
        _cluster: U16,
        last_units: [U16; 2],
    }
}

impl LongEntry {
    /// Marks the entry that holds the end of the name (`LAST_LONG_ENTRY`).
    pub const LAST: u8 = 0x40;

    /// Its part of the name.
    pub fn units(&self) -> impl Iterator<Item = u16> {
        let all = self.first_units.iter().chain(&self.middle_units).chain(&self.last_units);
        all.map(|unit| unit.get())
    }
}

/// A volume does not say which code page its short names use.
fn decode(padded: &[u8]) -> String {
    super::code_page::decode(padded).trim_end_matches([' ', '\0']).into()
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_code_page_is_whole() {
        assert_eq!(super::decode(b"\x80\x9A\xBF\xC0\xE1\xFF  "), "ÇÜ┐└ß\u{A0}");
    }
}
