//! Zip archives. The `zip` crate reads the directory; members are decoded here, so that any thread
//! can read any part of one.

mod directory;
mod large_member;
mod member;
mod metadata;
mod stream;

pub(super) use self::directory::{is_start, paths, read};
pub(super) use self::member::ZipMember;
