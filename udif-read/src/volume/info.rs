//! What a volume says about itself.

use udif_core::FileSystem;

/// What a volume says about itself.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct VolumeInfo {
    /// Its name; empty if it has none, or is too damaged to tell.
    pub name: String,
    /// Its file system.
    pub file_system: FileSystem,
    /// The number of the [`Piece`](crate::Piece) that holds it; 0 if it
    /// [spans the disc](Self::spans_disc).
    pub partition: usize,
    /// Whether it is the ISO 9660 or UDF side of a hybrid disc, which lies across all partitions.
    pub spans_disc: bool,
    /// Whether names that differ only in case are different.
    pub is_case_sensitive: bool,
    /// Whether the file system itself is encrypted, as APFS can be.
    pub is_encrypted: bool,
    /// Its size in bytes; for APFS, its container's.
    pub size: u64,
    /// Bytes not in use; for APFS, those that no volume of the container uses.
    pub free: u64,
    /// Files and links, hidden ones included.
    pub file_count: u64,
    /// Folders, hidden ones included.
    pub folder_count: u64,
    /// Whether the two counts are known; if not, they are 0. ISO 9660, FAT and exFAT store no
    /// counts, so their items are counted, unless that would mean reading all over the disk.
    pub has_counts: bool,
}

impl VolumeInfo {
    /// An empty, case-insensitive volume in partition 0, for an opener to fill in.
    pub(super) fn new(name: String, file_system: FileSystem) -> Self {
        Self {
            name,
            file_system,
            partition: 0,
            spans_disc: false,
            is_case_sensitive: false,
            is_encrypted: false,
            size: 0,
            free: 0,
            file_count: 0,
            folder_count: 0,
            has_counts: true,
        }
    }
}
