//! Volumes built from entries in memory.

mod any_format;
mod apfs;
mod apfs_dump;
mod fixtures;
mod hfs;
