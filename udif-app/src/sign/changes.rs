//! What signing does to a tree.

use std::fmt;
use std::sync::Arc;

use udif_core::formats::signature::seal::ATTRIBUTE_PREFIX;
use udif_core::{Attribute, Disk};

/// The outcome of signing a tree. Paths start from its root.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
#[must_use = "nothing is signed until the changes are applied"]
pub struct Signatures {
    /// What must change, from the inside out. What is right already is left out.
    pub changes: Vec<Change>,
    /// The bundles and files that were signed.
    pub signed: Vec<String>,
    /// The bundles and files that keep the intact signatures they had, with all that is in them.
    pub kept: Vec<String>,
}

/// One change to a tree.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Change {
    /// The item's path, spelt as in the tree.
    pub path: String,
    /// What happens to it.
    pub edit: Edit,
}

/// What a [`Change`] does.
#[derive(Clone)]
pub enum Edit {
    /// The file gets this content. If it is new, so may its folder be.
    Write(Arc<dyn Disk>),
    /// The item goes, with all that is in it.
    Remove,
    /// The item loses the attributes that [`Edit::clears`] names, and gets these.
    Attributes(Vec<Attribute>),
}

impl Edit {
    /// Whether an attribute of this name is an old signature, or is not allowed in a signed bundle.
    pub fn clears(attribute: &str) -> bool {
        attribute.starts_with(ATTRIBUTE_PREFIX)
            || [Attribute::FINDER_INFO, Attribute::RESOURCE_FORK].contains(&attribute)
    }

    /// This edit, for the item at `path`.
    pub fn at(self, path: String) -> Change {
        Change { path, edit: self }
    }
}

impl fmt::Debug for Edit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Edit::Write(content) => write!(f, "Write({} bytes)", content.size()),
            Edit::Remove => f.write_str("Remove"),
            Edit::Attributes(added) => f.debug_tuple("Attributes").field(added).finish(),
        }
    }
}
