//! APFS, after Apple's *Apple File System Reference*. Each structure and field gives the name that
//! it has there.
//!
//! A *container* fills a partition and holds *volumes*. All metadata is in *objects*: blocks that
//! start with a checksum. A *physical* object's ID is its block number, a *virtual* one is found
//! through an object map, and an *ephemeral* one is listed by a checkpoint.

mod btree;
mod container;
#[cfg(feature = "encryption")]
pub mod keybag;
pub mod names;
mod object;
mod records;
mod seal;
mod space;
mod volume;

pub use self::btree::*;
pub use self::container::*;
pub use self::object::*;
pub use self::records::*;
pub use self::seal::*;
pub use self::space::*;
pub use self::volume::*;
