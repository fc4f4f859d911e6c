//! Containers: each turns a disk into the bytes of a file, or of several.

mod bundle;
mod disk_copy;
pub(crate) mod raw;
pub(crate) mod settings;
mod sparse;
pub(crate) mod table;
pub(crate) mod udif;
