//! What differs between systems.

pub(crate) mod files;
mod open_file;

pub(crate) use self::open_file::{read_at, reserving, span_at, write_all_at};
