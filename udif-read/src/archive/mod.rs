//! Zip and tar archives and installer packages, as trees.
//!
//! A format is one module that fills a `TreeBuilder`, and one row in `table`.

mod builder;
mod handle;
mod nested;
pub(crate) mod package;
mod packed_files;
pub(crate) mod table;
mod tar;
mod zip;

pub use self::handle::Archive;
pub use self::nested::ImageOrArchive;
pub(crate) use self::nested::open_source;

pub use self::packed_files::{PackedFile, PackedFiles};
