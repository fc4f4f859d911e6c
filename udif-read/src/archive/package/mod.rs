//! Flat installer packages: a xar archive, in which each `Payload` and `Scripts` is a cpio archive.
//!
//! The tree is the one that `pkgutil --expand-full` writes. Scripts are files like any others, and
//! are never run.

mod cpio;
mod expanded;
mod heap;
mod items;
mod payload;
pub(crate) mod xar;
pub(crate) mod xml;

pub(super) use self::items::read;
