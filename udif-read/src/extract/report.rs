//! The result of an extraction.

use udif_core::Remedy;

/// What an [`Extractor`](crate::Extractor) wrote.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
#[must_use = "some items may have been skipped"]
pub struct Extracted {
    /// Files, each hard link counted.
    pub files: u64,
    /// Folders.
    pub folders: u64,
    /// Symbolic links.
    pub links: u64,
    /// Bytes in the files.
    pub bytes: u64,
    /// What the host could not hold. All the rest was written.
    pub skipped: Vec<Skipped>,
    /// Items that were written under another name, because the host could not hold their own.
    pub renamed: Vec<Renamed>,
    /// Files whose resource fork was not written, because no attributes were asked for.
    pub resource_forks_left: u64,
}

/// An item, or one of its attributes, that the host could not hold.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Skipped {
    /// Its path in the tree.
    pub path: String,
    /// Why it was not written.
    pub reason: String,
    /// The setting that would have kept it.
    pub remedy: Option<Remedy>,
}

/// An item whose name the host could not hold.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Renamed {
    /// Its path in the tree.
    pub path: String,
    /// Its path below the folder on the host, with `/` between the names.
    pub host_path: String,
    /// What was wrong with its name.
    pub reason: String,
}
