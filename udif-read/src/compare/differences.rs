//! The result of comparing two trees.

use std::fmt::{self, Display};

/// How an item differs.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Change {
    /// Only the original has it.
    Missing,
    /// Only the volume has it.
    Extra,
    /// Both have it; the text says how they differ.
    Different(String),
}

/// One difference between a volume and its original.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct TreeDifference {
    /// The item's path.
    pub path: String,
    /// How it differs.
    pub change: Change,
}

impl Display for TreeDifference {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.change {
            Change::Missing => write!(f, "missing: {}", self.path),
            Change::Extra => write!(f, "extra: {}", self.path),
            Change::Different(how) => write!(f, "different: {}: {how}", self.path),
        }
    }
}

/// The outcome of [`compare_trees`](crate::compare_trees).
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
#[must_use = "the trees are the same only if `differences` is empty"]
pub struct TreeComparison {
    /// Every difference, by path.
    pub differences: Vec<TreeDifference>,
    /// Items of the root that the volume says its window layout added. They were not compared.
    pub added_by_layout: Vec<String>,
}
