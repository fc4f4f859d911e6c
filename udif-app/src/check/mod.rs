//! Judging from the bytes alone whether macOS will run the code in a tree.
//!
//! A `Survey` adds hashes and verified signatures to the model, in one pass over the files. The
//! table in `rules` then judges it.

pub mod causes;
pub mod checker;
pub mod code_signature;
pub mod codes;
pub mod finding;
mod judge;
pub(crate) mod loader;
pub mod package;
pub mod policy;
pub mod report;
mod rules;
pub mod slice;
pub mod survey;
mod verdict;
