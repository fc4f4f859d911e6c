//! Judging from the bytes alone whether macOS will open an image and run the code in it.
//!
//! `signature/` parses and verifies one signature, `tree/` judges the bundles and programs of a
//! tree, and `image.rs` a disk image's own signature. `checker.rs` puts them together.

mod checker;
mod codes;
mod finding;
mod image;
#[cfg(feature = "archives")]
mod packed;
mod policy;
mod report;
mod signature;
mod tree;
mod watched;

pub use checker::Checker;
pub use codes::{FindingCode, Severity};
pub use finding::Finding;
pub use report::{CheckReport, CheckedCode, Signature, SignatureKind, Ticket};
