//! Tar archives, in the ustar, GNU and pax formats.
//!
//! The `tar` crate decodes each header. Its iterator is not used: it cuts pax records at line
//! breaks, which binary attributes such as code signatures contain, and it reads extended headers
//! of any size into memory.

mod items;
mod members;
mod pax;
mod sparse;

pub(super) use self::items::{paths, read};
pub(super) use self::members::{BLOCK_LEN, is_header};
