//! Zip archives. The names of structures and fields are those of PKWARE's `APPNOTE.TXT`.
//!
//! The `zip` crate is not used: it trusts the count of items, which Apple's archiver lets wrap
//! round, it hides items that share a name, and its members cannot be read by several threads.

mod copies;
mod directory;
mod items;
mod large_member;
mod member;
mod record;
mod stream;

pub(super) use self::items::{is_start, paths, read};
