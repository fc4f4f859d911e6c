//! Untrusted property lists.

mod bounded;
mod core_foundation;

pub(super) use bounded::is_binary;
pub use bounded::parse;
pub use core_foundation::parse_as_macos;
