//! Zip and tar archives, as trees.

mod builder;
mod handle;
mod open;
mod read_ahead;
mod tar;
mod zip;

pub use self::handle::Archive;
pub use self::open::ImageOrArchive;
