//! UDIF images, read a chunk at a time.

mod block;
mod image;
mod index;
mod open;
mod parts;
mod placement;
mod reader;
mod rebuild;
mod recover;
mod segments;
#[cfg(feature = "volumes")]
mod used_blocks;
mod verify;

pub(super) use self::open::{open, open_heavily_padded, open_slightly_padded};
pub(super) use self::recover::recover;
